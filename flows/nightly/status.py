"""What a monitor needs to know of a site, from the workspace alone: no server has to be up."""

import json
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.flows.nightly import journal
from morrow.flows.outputs.files import FORMAT, SUMMARY, plain
from morrow.flows.outputs.publishing import FURTHEST_DAYS, plan_folder, published_days
from morrow.flows.runtime.locks import is_held
from morrow.flows.site.definition import Site, load_site
from morrow.flows.site.schedule import day_for, last_due, next_due

GRACE = timedelta(minutes=10)  # after this, a run that has not started counts as missed
_PLAN_FILES = ("plan.json", "schedule.csv")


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
    """`status` is the last night's: ok, degraded, failed, running, killed, missed or never run."""
    night = journal.nights(site.name).last() or {"status": "never run"}
    if night["status"] == "running" and not is_held(journal.night_lock(site.name)):
        night = journal.nights(site.name).last() or night  # it may have finished just now
        if night["status"] == "running":
            night |= {
                "status": "killed",
                "error": f"The run that started at {night['started_at']} never ended.",
            }
    due = last_due(site, now - GRACE)
    if "day" in night and date.fromisoformat(night["day"]) < (day := day_for(site.clock, due)):
        local = due.tz_convert(site.clock.timezone)
        reason = "is held up by an earlier one" if night["status"] == "running" else "never started"
        night = {"status": "missed", "day": day, "error": f"The run due at {local:%Y-%m-%d %H:%M} {reason}."}
    plan = covering_plan(site, now)
    return {
        "name": site.name,
        **{key: night.get(key) for key in ("status", "day", "finished_at", "error")},
        "warnings": night.get("warnings", []),
        "covered": plan is not None,
        "plan": plan,
        "next_run": next_due(site, now).tz_convert(site.clock.timezone),
    }


def covering_plan(site: Site, now: pd.Timestamp) -> dict[str, Any] | None:
    """The newest published plan that has begun and is still valid. `latest` may not have begun."""
    for day in published_days(site.name)[:FURTHEST_DAYS]:
        if now < site.clock.midnight(day):
            continue
        folder = plan_folder(site.name, day)
        try:
            summary = json.loads((folder / SUMMARY).read_bytes())
            whole = all((folder / name).stat().st_size for name in _PLAN_FILES)
            if whole and now < pd.Timestamp(summary["valid_until"]):
                return {"folder": folder, **{key: summary[key] for key in ("day", "valid_until", "degraded")}}
        except (OSError, ValueError, LookupError, TypeError):
            continue
    return None
