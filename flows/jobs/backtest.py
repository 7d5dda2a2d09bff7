"""Closed-loop costs over a period."""

from dataclasses import replace
from pathlib import Path

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.backtest.run import compare
from morrow.evaluation.backtest.runs import Variant
from morrow.flows.jobs.ingest import ingest, warned_until
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.plan import require_plant
from morrow.flows.jobs.requests import BacktestRequest
from morrow.flows.jobs.sweep import parse_sweeps, site_file_lines, swept_sites, variants_of
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import site_folder
from morrow.flows.site.definition import Site


def backtest(
    site: Site, request: BacktestRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Backtest]:
    """Run every pair of method and control, for each value of a sweep.

    Raises InputError for a period outside the data, or a value that the site file could not have.
    """
    first, last, sweeps = request.first, request.last, parse_sweeps(request.sweep)
    require_plant(site)
    for key, values in (
        ("method", request.methods),
        ("control", request.controls),
        ("level", request.levels),
    ):
        if values and f"plan.{key}" in sweeps:
            raise InputError(f"--{key} and --sweep plan.{key} both choose the {key}. Give only one of them.")
        for value in values:
            site.with_overrides({f"plan.{key}": value})  # refuses whatever the site file would refuse
    variants = (
        variants_of(swept_sites(site, sweeps)) if sweeps else [Variant(ingest(site), site.plant, site.plan)]
    )
    result = step("backtest")(compare)(
        variants,
        first,
        last,
        methods=tuple(dict.fromkeys(request.methods)),
        controls=tuple(dict.fromkeys(request.controls)),
        levels=tuple(dict.fromkeys(request.levels)),
        solver=request.solver,
        checkpoints=site_folder(site.name) / "checkpoints" if request.resume else None,
        workers=request.workers,
        progress=progress,
        currency=site.currency,
        models=site.regressors or None,
    )
    unused = [
        f"No run depends on {key}, so its values share their runs."
        for key in sweeps
        if key not in ("plan.method", "plan.control")
        and not any(key in each["sweep"] for each in result.results)
    ]
    lines = site_file_lines(site, result.verdict["settings"])
    result = replace(result, verdict=result.verdict | {"lines": lines}, warnings=(*result.warnings, *unused))
    datasets = {id(each.dataset): each.dataset for each in variants}.values()
    dataset, *others = (warned_until(each, each.clock.midnight(last + DAY)) for each in datasets)
    findings = {"from": first, "to": last, **result.summary()}
    findings["warnings"] += [warning for each in others for warning in (*each.degraded, *each.warnings)]
    return conclude("backtest", site, dataset, result, findings, out)
