"""The demo: the main job, from measured PV to a plan and its realised cost."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from datetime import date
from pathlib import Path
from typing import Any

from morrow.data.clock import DAY
from morrow.data.demo import CREDIT
from morrow.flows.jobs.init import init_from_template
from morrow.flows.jobs.outcome import Progress
from morrow.flows.jobs.requests import BacktestRequest, ForecastRequest, PlanRequest
from morrow.flows.orchestration.running import run, session
from morrow.flows.outputs.files import REPORT, write_folder
from morrow.flows.outputs.results import report, summarise
from morrow.flows.site.definition import load_site
from morrow.optimization.choices import Method, SolverName

Stage = Callable[[str], AbstractContextManager[Progress]]

MODELS = ("persistence", "sma", "lasso", "ffnn", "svr", "auto")
METHODS: tuple[Method, ...] = ("deterministic", "interval", "aaro")
SCORED_FROM, TESTED_FROM, LAST = date(2013, 5, 1), date(2013, 5, 18), date(2013, 5, 31)


def demo(
    out: Path, *, overrides: Sequence[str], solver: SolverName, track: bool, stage: Stage
) -> dict[str, Any]:
    """Write the site and each job's folder into `out`. `stage` is entered with a label for each job."""
    site = load_site(init_from_template(out / "site", "demo", force=True), overrides)
    requests = [
        ForecastRequest(first=SCORED_FROM, last=LAST, series=["pv"], models=MODELS),
        BacktestRequest(first=TESTED_FROM, last=LAST, methods=METHODS, solver=solver),
        PlanRequest(day=LAST + DAY, solver=solver),
    ]
    outcomes = {}
    with session():
        for number, request in enumerate(requests, start=1):
            job = request.job
            with stage(f"{number}/{len(requests)} {job}") as progress:
                outcomes[job] = run(site, request, track=track, out=out / job, progress=progress)

    summaries = {job: outcome.summary for job, outcome in outcomes.items()}
    findings = {
        "credit": CREDIT,
        "scores": summaries["forecast"]["scores"],
        "results": summaries["backtest"]["results"],
        "warnings": _once_for_each_cause(
            warning for each in summaries.values() for warning in each["warnings"]
        ),
        **summaries,
    }
    summary = summarise("demo", site, findings)
    page = report(site, summary, *(outcome.result for outcome in outcomes.values()))
    return write_folder(out, summary, {REPORT: page})


def _once_for_each_cause(warnings: Iterable[str]) -> list[str]:
    """Each job words what follows from a cause in its own way."""
    return list({warning.partition(", so ")[0]: warning for warning in warnings}.values())
