"""The plan for one day."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.evaluation.prospects import prospects
from morrow.flows.jobs.ingest import ingest, warned_until
from morrow.flows.jobs.intraday import UNCOMMITTED, commitments, first_step, outlook_at, plan_of_day
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.requests import PlanRequest
from morrow.flows.jobs.state import Start, starting_state
from morrow.flows.outputs.files import require_writable
from morrow.flows.runtime.credentials import describe
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import Outlook
from morrow.optimization.control.verify import verify
from morrow.optimization.model.export import require_model_suffix
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

FURTHEST_AFTER_DATA = timedelta(days=14)


def plan(
    site: Site, request: PlanRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Plan]:
    """Raises InputError for a day far from the data, and InfeasibleError if the plant cannot cope."""
    day, export = request.day, request.export
    if request.method is not None:
        site = site.with_overrides({"plan.method": request.method})
    require_plant(site)
    if export is not None:
        require_model_suffix(export)
        require_writable(export.parent)
    at = first_step(site, request.at, day)
    dataset = ingest(site)
    warnings: list[str] = []
    day = day if at is None else site.clock.day_of(at)
    if day is None:
        day, warnings = _default_day(site, dataset)
    _require_day_near_data(site, dataset, day)
    dataset = warned_until(dataset, at or site.clock.issue_time(day))
    start = starting_state(site, dataset, day, request.state, at)
    outlook = issue_forecast(site, dataset, day, at)
    kept = None if at is None else commitments(site, plan_of_day(site, at), at)
    warnings += [UNCOMMITTED] * (kept == {} and site.plant.commits)
    made = make_plan(site, dataset, outlook, start, request.solver, request.least_shortfall, export, kept)
    made = replace(made, warnings=(*warnings, *made.warnings))
    findings = findings_of(made, start, with_prospects=out is not None)
    if request.verify:
        findings["verify"] = step("verify")(verify)(made, request.verify)
    return conclude("plan", site, dataset, made, findings, out)


def findings_of(made: Plan, start: Start, with_prospects: bool = True) -> dict[str, Any]:
    """A plan's summary. If its prospects cannot be worked out, the plan still stands."""
    findings = {**made.summary(), "control": made.control, "state": start.summary()}
    try:
        return findings | step("prospects")(prospects)(made) if with_prospects else findings
    except Exception as error:
        findings["warnings"].append(f"The saving and the range of cost are left out ({describe(error)}).")
        return findings


def require_plant(site: Site) -> None:
    if not site.plant.components:
        raise InputError(
            f"{site.path}: there is nothing to schedule. Add a [source], [demand], [storage] or [market] "
            "table, or use `morrow forecast`."
        )


@step("forecast")
def issue_forecast(site: Site, dataset: Dataset, day: date, at: pd.Timestamp | None = None) -> Outlook:
    forecaster = Forecaster(dataset, site.plant.series_names, site.regressors or None)
    return forecaster.issue(day, site.plan.horizon) if at is None else outlook_at(site, forecaster, at)


@step("plan")
def make_plan(
    site: Site,
    dataset: Dataset,
    outlook: Outlook,
    start: Start,
    solver: str = "auto",
    least_shortfall: bool = False,
    export: Path | None = None,
    positions: dict[str, Floats] | None = None,
) -> Plan:
    """The plan, carrying also the warnings about its data and its starting state."""
    planner = Planner(site.plant, site.plan, site.clock, solver)
    made = planner.plan(outlook, start.state, least_shortfall, export, positions)
    warnings = dict.fromkeys([*dataset.degraded, *dataset.warnings, *start.warnings, *made.warnings])
    units = {name: dataset.units[name] for name in site.plant.measured.values() if name in dataset.units}
    made = replace(made, meter_units=units)
    degraded = made.degraded or bool(dataset.degraded or outlook.degraded)
    return replace(made, warnings=tuple(warnings), degraded=degraded)


def _default_day(site: Site, dataset: Dataset) -> tuple[date, list[str]]:
    today = site.clock.day_of(pd.Timestamp.now("UTC"))
    measured = _span(dataset, _measured_series(site))
    day = (measured[1] if measured else today) + DAY
    if day >= today:
        return day, []
    return day, [f"The measurements end on {day - DAY}, so this plan is for {day}, which is past."]


def _require_day_near_data(site: Site, dataset: Dataset, day: date) -> None:
    span = _span(dataset, _measured_series(site)) or _span(dataset, site.plant.series_names)
    if span and not span[0] <= day <= span[1] + FURTHEST_AFTER_DATA:
        raise InputError(
            f"{site.path}: {day} is outside the data, which runs from {span[0]} to {span[1]}. "
            f"Choose a --day from then, or at most {FURTHEST_AFTER_DATA.days} days later."
        )


def _measured_series(site: Site) -> list[str]:
    return [name for name in site.plant.series_names if site.series[name].known == "never"]


def _span(dataset: Dataset, names: list[str]) -> tuple[date, date] | None:
    """The first and the last day on which any of these series has a value."""
    present = dataset.frame.filter(names).dropna(how="all").index
    return (dataset.clock.day_of(present[0]), dataset.clock.day_of(present[-1])) if len(present) else None
