"""Closed-loop costs over a period."""

from pathlib import Path

from morrow.data.clock import DAY
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.backtest.run import backtest as run_backtest
from morrow.flows.jobs.ingest import ingest, warned_until
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.plan import require_plant
from morrow.flows.jobs.requests import BacktestRequest
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import site_folder
from morrow.flows.site.definition import Site


def backtest(
    site: Site, request: BacktestRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Backtest]:
    """Run every pair of method and control. Raises InputError for a period outside the data."""
    first, last, methods, controls = request.first, request.last, request.methods, request.controls
    require_plant(site)
    for key, values in (("method", methods), ("control", controls), ("level", request.levels)):
        for value in values:
            site.with_overrides({f"plan.{key}": value})  # refuses whatever the site file would refuse
    dataset = warned_until(ingest(site), site.clock.midnight(last + DAY))
    result = step("backtest")(run_backtest)(
        dataset,
        site.plant,
        site.plan,
        first,
        last,
        methods=tuple(dict.fromkeys(methods)),
        controls=tuple(dict.fromkeys(controls)),
        levels=tuple(dict.fromkeys(request.levels)),
        solver=request.solver,
        checkpoints=site_folder(site.name) / "checkpoints" if request.resume else None,
        workers=request.workers,
        progress=progress,
        currency=site.currency,
        models=site.regressors or None,
    )
    return conclude("backtest", site, dataset, result, {"from": first, "to": last, **result.summary()}, out)
