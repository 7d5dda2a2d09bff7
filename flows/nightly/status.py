"""What a monitor needs to know of a site, from the workspace alone: no server has to be up."""

import json
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.flows.nightly import journal
from morrow.flows.outputs.files import FORMAT, SUMMARY, plain
from morrow.flows.outputs.integrity import ESSENTIAL, damaged_files
from morrow.flows.outputs.publishing import FURTHEST_DAYS, latest_is_astray, plan_folder, published_days
from morrow.flows.runtime.locks import is_held
from morrow.flows.runtime.workspace import site_folder, storage_problem
from morrow.flows.site.definition import Site, load_site
from morrow.flows.site.ownership import command_for, name_is_taken, other_owner
from morrow.flows.site.schedule import day_for, last_due, next_due

GRACE = timedelta(minutes=10)  # after this, a run that has not started counts as missed
_SOUND = ("ok", "degraded", "running")

Night = dict[str, Any]


def status_of_sites(paths: Sequence[Path], overrides: Sequence[str] = ()) -> dict[str, Any]:
    """Among several sites, a bad site file is that site's status. Alone, it is bad input."""
    now, sites = pd.Timestamp.now("UTC"), []
    for path in paths:
        try:
            sites.append(status_of(load_site(path, overrides), now))
        except InputError as error:
            if len(paths) == 1:
                raise
            sites.append({"name": str(path), "status": "failed", "error": str(error), "covered": False})
    return plain({"format": FORMAT, "command": "status", "time": now.floor("s"), "sites": sites})


def status_of(site: Site, now: pd.Timestamp) -> dict[str, Any]:
    """`status` is ok, degraded, failed, running, killed, missed, damaged or never run.

    `remedies` are the commands that make each missing or damaged plan anew, in the order to run them.
    """
    plan, redo = None, set()
    if (other := other_owner(site)) is not None:
        night = {"status": "failed", "error": name_is_taken(site, other)}
    else:
        night, plan = _last_night(site, now), covering_plan(site, now)
        if "day" in night and night["status"] not in _SOUND:
            redo.add(date.fromisoformat(night["day"]))
        damage = dict(_damage(site, night, plan))
        redo |= damage.keys() | ({site.clock.day_of(now)} if plan is None else set())
        if night["status"] == "never run":
            redo.add(max(site.clock.day_of(now), day_for(site.clock, last_due(site, now))))
        night = _with_error(night, "damaged", " ".join(damage.values()))
        night = _with_error(night, "failed", storage_problem(site_folder(site.name)))
    return {
        "name": site.name,
        **{key: night.get(key) for key in ("status", "day", "finished_at", "error")},
        "warnings": night.get("warnings", []),
        "covered": plan is not None,
        "plan": plan,
        "next_run": next_due(site, now).tz_convert(site.clock.timezone),
        "remedies": [command_for("nightly", site, "--day", str(day)) for day in sorted(redo)],
    }


def covering_plan(site: Site, now: pd.Timestamp) -> dict[str, Any] | None:
    """The newest published plan that is whole, has begun and is still valid. `latest` may not have begun."""
    for day in published_days(site.name)[:FURTHEST_DAYS]:
        folder = plan_folder(site.name, day)
        if now < site.clock.midnight(day) or set(damaged_files(folder)) & set(ESSENTIAL):
            continue
        try:
            summary = json.loads((folder / SUMMARY).read_bytes())
        except OSError:  # deleted just now
            continue
        if now < pd.Timestamp(summary["valid_until"]):
            return {"folder": folder, **{key: summary[key] for key in ("day", "valid_until", "degraded")}}
    return None


def _last_night(site: Site, now: pd.Timestamp) -> Night:
    night = _recorded_night(site)
    if night["status"] == "running" and not is_held(journal.night_lock(site.name)):
        night = _recorded_night(site)  # it may have finished just now
        if night["status"] == "running" and "started_at" in night:
            error = f"The run that started at {night['started_at']} never ended."
            night |= {"status": "killed", "error": error}
        elif night["status"] == "running":
            folder = journal.nights(site.name).folder
            error = f"The last run could write nothing to {folder}. The disk was probably full."
            night |= {"status": "failed", "error": error}
    due = last_due(site, now - GRACE)
    if "day" in night and date.fromisoformat(night["day"]) < (day := day_for(site.clock, due)):
        local = due.tz_convert(site.clock.timezone)
        reason = "is held up by an earlier one" if night["status"] == "running" else "never started"
        error = f"The run due at {local:%Y-%m-%d %H:%M} {reason}."
        return {"status": "missed", "day": str(day), "error": error}
    return night


def _recorded_night(site: Site) -> Night:
    """The latest day that a night has left any trace of."""
    book, unfinished = journal.nights(site.name), journal.unfinished_days(site.name)
    day = max([*book.days(), *unfinished, *published_days(site.name)], default=None)
    if day is None:
        return {"status": "never run"}
    entry = book.read(day)
    if day in unfinished and (entry is None or entry["status"] != "running"):
        return {"status": "running", "day": str(day)}
    error = f"{book.path(day)} is damaged or missing, so the outcome of that night is unknown."
    return entry or {"status": "damaged", "day": str(day), "error": error}


def _damage(site: Site, night: Night, plan: dict[str, Any] | None) -> Iterator[tuple[date, str]]:
    """Each day whose plan is in force, or should be, or is still to come, and is not as it was published."""
    published = published_days(site.name)
    days = {day for day in published if str(day) >= plan["day"]} if plan else set(published[:1])
    if night["status"] in ("ok", "degraded"):
        days.add(date.fromisoformat(night["day"]))
    for day in sorted(days):
        folder = plan_folder(site.name, day)
        if day not in published:
            yield day, f"{folder} is missing."
        elif names := damaged_files(folder):
            yield day, f"{', '.join(names)} in {folder} {'is' if len(names) == 1 else 'are'} damaged."
        elif day == published[0] and night["status"] != "running" and latest_is_astray(site.name):
            yield day, f"`latest` in {folder.parent} does not lead to the plan for {day}."


def _with_error(night: Night, status: str, error: str | None) -> Night:
    """A night that already failed keeps its own status."""
    if not error:
        return night
    errors = " ".join(dict.fromkeys(filter(None, [night.get("error"), error])))
    return night | {"status": status if night["status"] in _SOUND else night["status"], "error": errors}
