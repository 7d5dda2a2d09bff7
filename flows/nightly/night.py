"""One night: ingest, score, forecast, plan, publish, and tell someone if it went wrong."""

import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import pandas as pd
from filelock import FileLock

from morrow.data.clock import DAY, HOUR
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError, MorrowError
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.outcome import Outcome, conclude
from morrow.flows.jobs.plan import issue_forecast, make_plan, require_plant
from morrow.flows.jobs.state import starting_state
from morrow.flows.nightly import journal, webhook
from morrow.flows.nightly.records import failure_record, night_record, recent_figures
from morrow.flows.nightly.scoring import Review, review
from morrow.flows.orchestration.running import log_to_mlflow, session, with_faults
from morrow.flows.outputs.publishing import plan_folder, publish
from morrow.flows.outputs.results import write_outputs
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site
from morrow.flows.site.schedule import day_for
from morrow.optimization.results import Plan

STALE = timedelta(hours=48)  # measurements older than this at the issue time degrade the night


def nightly(site: Site, *, day: date | None = None, solver: str = "auto", track: bool) -> Outcome[Plan]:
    """Run a night now, outside `morrow serve`. By default it plans the day that is due."""
    day = day or day_for(site.clock, pd.Timestamp.now("UTC"))
    if not track:
        return run_night(site, day, solver, track=False)
    with session() as current:
        return current.run_flow(
            "nightly",
            f"{site.name} {day}",
            {"site": site.path, "overrides": site.overrides, "day": day, "solver": solver},
            lambda: run_night(site, day, solver, track=True, faults=current.faults),
        )


def run_night(
    site: Site, day: date, solver: str, *, track: bool, faults: Sequence[str] = ()
) -> Outcome[Plan]:
    _refuse_far_future(site, day)
    book = journal.nights(site.name)
    with FileLock(journal.night_lock(site.name)):
        started = time.time()
        entry = {"day": day, "started_at": _now(site)}
        book.write(day, {**entry, "status": "running"})
        try:
            outcome, past = _plan_night(site, day, solver)
            outcome = _publish(with_faults(outcome, faults))
            # The plan is out before MLflow is asked, so that a server that stalls cannot delay it.
            if track and (lost := log_to_mlflow(site.name, night_record(outcome, past), started)):
                outcome = _publish(with_faults(outcome, lost))
        except Exception as error:
            message = hide_credentials(str(error)) if isinstance(error, MorrowError) else describe(error)
            _finish(site, day, {**entry, "status": "failed", "error": message})
            if track:
                log_to_mlflow(site.name, failure_record(site, day, message), started)
            raise
        warnings = [hide_credentials(warning) for warning in outcome.summary["warnings"]]
        status = "degraded" if outcome.summary["degraded"] else "ok"
        _finish(site, day, {**entry, "status": status, "warnings": warnings, "folder": outcome.out})
    return outcome


def _plan_night(site: Site, day: date, solver: str) -> tuple[Outcome[Plan], Review]:
    require_plant(site)
    dataset = ingest(site)
    past = review(site, dataset, day)
    start = step("starting state")(starting_state)(site, dataset, day)
    outlook = issue_forecast(site, dataset, day)
    plan = make_plan(site, dataset, outlook, start, solver, least_shortfall=True)
    plan = replace(plan, warnings=(*plan.warnings, *past.drift_warnings()))
    findings = {**plan.summary(), "state": start.summary(), "recent": recent_figures(past)}
    outcome = conclude("plan", site, dataset, plan, findings, out=None)
    return with_faults(outcome, _stale_series(site, dataset, day)), past


@step("publish")
def _publish(outcome: Outcome[Plan]) -> Outcome[Plan]:
    site, plan = outcome.site, outcome.result
    folder = plan_folder(site.name, plan.day)
    summary = {**outcome.summary, "folder": str(folder)}
    summary = publish(site.name, plan.day, lambda version: write_outputs(version, site, summary, plan))
    return replace(outcome, summary=summary, out=folder)


def _finish(site: Site, day: date, entry: dict[str, Any]) -> None:
    entry = {**entry, "finished_at": _now(site)}
    try:
        journal.nights(site.name).write(day, entry)
    finally:  # a full disk is worth an alarm too
        if entry["status"] != "ok":
            webhook.notify(site.name, entry)


def _stale_series(site: Site, dataset: Dataset, day: date) -> list[str]:
    issued_at, stale = site.clock.issue_time(day), []
    for name in site.plant.series_names:
        if name in dataset.frame and site.series[name].known == "never":
            last = dataset.frame[name][:issued_at].last_valid_index()
            if last is not None and (age := issued_at - last - site.clock.step) >= STALE:
                stale.append(
                    f"series.{name} is stale: its last measurement is from {site.clock.day_of(last)}, "
                    f"{age / HOUR:,.0f} h before the issue time. Check its meter and its file."
                )
    return stale


def _refuse_far_future(site: Site, day: date) -> None:
    """`latest` never moves backwards, so a mistyped year would hide every real plan."""
    due = day_for(site.clock, pd.Timestamp.now("UTC"))
    if day > due + DAY:
        raise InputError(
            f"{day} is too far ahead to publish: the day now due is {due}. "
            "`morrow plan --day` looks further without publishing."
        )


def _now(site: Site) -> pd.Timestamp:
    return pd.Timestamp.now("UTC").floor("s").tz_convert(site.clock.timezone)
