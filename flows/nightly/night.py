"""One night: ingest, score, forecast, plan, publish, and tell someone if it went wrong."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd
from filelock import FileLock

from morrow.data.clock import DAY
from morrow.data.errors import InputError, MorrowError
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.outcome import Outcome, conclude
from morrow.flows.jobs.plan import findings_of, issue_forecast, make_plan, require_plant
from morrow.flows.jobs.state import starting_state
from morrow.flows.nightly import journal, webhook
from morrow.flows.nightly.metered import with_metered_cost
from morrow.flows.nightly.readiness import faults_of_inputs
from morrow.flows.nightly.records import failure_record, night_record, recent_figures
from morrow.flows.nightly.retention import delete_old, delete_old_runs
from morrow.flows.nightly.scoring import Review, review
from morrow.flows.orchestration.running import log_to_mlflow, with_faults
from morrow.flows.orchestration.session import session
from morrow.flows.outputs.publishing import plan_folder, publish
from morrow.flows.outputs.results import write_outputs
from morrow.flows.runtime.credentials import describe, hide_credentials
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import keep_days, site_folder, writing_to_workspace
from morrow.flows.site.definition import Site
from morrow.flows.site.ownership import require_own_name
from morrow.flows.site.schedule import day_for
from morrow.optimization.results import Plan
from morrow.optimization.solvers.choice import production_solver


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
    """Raises InputError if another site file has the name, and WorkspaceError if nothing can be written."""
    _refuse_far_future(site, day)
    retention, started = keep_days(), time.time()
    with _in_journal(site, day) as entry:
        try:
            if retention:  # first, so that it can make room on a disk that is nearly full
                delete_old(site, day, retention)
            outcome, past = _plan_night(site, day, production_solver(solver))
            outcome = _publish(with_faults(outcome, faults))
        except Exception as error:
            if track:
                log_to_mlflow(site.name, failure_record(site, day, _message(error)), started)
            raise
        if track:  # only now, so that a server that stalls cannot delay the plan
            record = with_metered_cost(night_record(outcome, past), site.name, day)
            logged = log_to_mlflow(site.name, record, started)
            outcome = replace(outcome, links=logged.links)
            if logged.faults:
                outcome = _publish(with_faults(outcome, logged.faults))
            elif retention:
                delete_old_runs(site, retention)
        entry |= _account_of(outcome)
    return outcome


@contextmanager
def _in_journal(site: Site, day: date) -> Iterator[dict[str, Any]]:
    """Hold the site's night, and yield its entry to be completed. Any end but `ok` goes to the webhook."""
    entry: dict[str, Any] = {"day": day, "started_at": _now(site)}
    folder = site_folder(site.name)
    try:
        require_own_name(site)
        with writing_to_workspace(folder), FileLock(journal.night_lock(site.name)):
            try:
                with writing_to_workspace(folder):
                    _begin(site, day, entry)
                    yield entry
            except Exception as error:
                with suppress(OSError):  # then the mark stays, and `status` reads it
                    _finish(site, day, entry | {"status": "failed", "error": _message(error)})
                raise
            _finish(site, day, entry)
    except Exception as error:
        entry |= {"status": "failed", "error": _message(error)}
        raise
    finally:
        if entry.get("status", "ok") != "ok":
            webhook.notify(site.name, {**entry, "finished_at": _now(site)})


def _message(error: Exception) -> str:
    return hide_credentials(str(error)) if isinstance(error, MorrowError) else describe(error)


def _plan_night(site: Site, day: date, solver: str) -> tuple[Outcome[Plan], Review]:
    require_plant(site)
    dataset = ingest(site)
    past = review(site, dataset, day)
    start = step("starting state")(starting_state)(site, dataset, day)
    outlook = issue_forecast(site, dataset, day)
    plan = make_plan(site, dataset, outlook, start, solver, least_shortfall=True)
    plan = replace(plan, warnings=(*plan.warnings, *past.drift_warnings()))
    findings = {**findings_of(plan, start), "recent": recent_figures(past)}
    outcome = conclude("plan", site, dataset, plan, findings, out=None)
    return with_faults(outcome, faults_of_inputs(site, dataset, day)), past


@step("publish")
def _publish(outcome: Outcome[Plan]) -> Outcome[Plan]:
    site, plan = outcome.site, outcome.result
    folder = plan_folder(site.name, plan.day)
    summary = {**outcome.summary, "folder": str(folder)}
    summary = publish(site.name, plan.day, lambda version: write_outputs(version, site, summary, plan))
    return replace(outcome, summary=summary, out=folder)


def _begin(site: Site, day: date, entry: dict[str, Any]) -> None:
    book = journal.nights(site.name)
    book.folder.mkdir(exist_ok=True)
    journal.begun_mark(site.name, day).touch()
    book.write(day, {**entry, "status": "running"})
    for left_by_a_kill in (*book.folder.glob(".*"), *journal.scores(site.name).folder.glob(".*")):
        left_by_a_kill.unlink()


def _account_of(outcome: Outcome[Plan]) -> dict[str, Any]:
    return {
        "status": "degraded" if outcome.summary["degraded"] else "ok",
        "warnings": [hide_credentials(warning) for warning in outcome.summary["warnings"]],
        "folder": outcome.out,
    }


def _finish(site: Site, day: date, entry: dict[str, Any]) -> None:
    journal.nights(site.name).write(day, {**entry, "finished_at": _now(site)})
    for begun in journal.unfinished_days(site.name):
        if begun <= day:
            journal.begun_mark(site.name, begun).unlink()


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
