"""The plans that a site's controller reads: a dated folder for each night, and `latest`.

Both are symbolic links into `.versions`, because a link can be replaced in one step and a folder cannot.
"""

import logging
import os
import re
import shutil
import uuid
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from filelock import FileLock

from morrow.data.errors import InputError
from morrow.flows.outputs.results import read_plan
from morrow.flows.runtime.workspace import site_folder

if TYPE_CHECKING:
    import pandas as pd

    from morrow.optimization.results import Plan

Result = TypeVar("Result")
LATEST = "latest"
FURTHEST_DAYS = 31  # no horizon is longer, so an older plan covers nothing


def plans_folder(site_name: str) -> Path:
    return site_folder(site_name) / "plans"


def plan_folder(site_name: str, day: date) -> Path:
    return plans_folder(site_name) / day.isoformat()


def published_days(site_name: str) -> list[date]:
    """Newest first."""
    folders = plans_folder(site_name).glob("????-??-??")
    names = [each.name for each in folders if re.fullmatch(r"[\d-]+", each.name) and each.is_dir()]
    return sorted(map(date.fromisoformat, names), reverse=True)


def publish(site_name: str, day: date, write: Callable[[Path], Result]) -> Result:
    """Let `write` fill a new folder, and only then show it as the day's plan."""
    plans, dated = plans_folder(site_name), plan_folder(site_name, day)
    versions = plans / ".versions"
    versions.mkdir(parents=True, exist_ok=True)
    with FileLock(versions / "lock"):
        replaced = dated.resolve().name
        version = versions / f"{day}.{uuid.uuid4().hex[:8]}"
        version.mkdir()
        result = write(version)
        for path in (*version.iterdir(), version, versions):
            _sync(path)
        _link(dated, version.relative_to(plans))
        _link(plans / LATEST, Path(published_days(site_name)[0].isoformat()))
        # The version just replaced stays, for a reader that is half-way through it.
        for old in versions.glob(f"{day}.*"):
            if old.name not in (version.name, replaced):
                shutil.rmtree(old, ignore_errors=True)
    return result


def published_plan(site_name: str, covering: "pd.Timestamp", before: date) -> "Plan | None":
    """The newest plan of a day before `before` whose horizon holds a moment, its end included."""
    for day in published_days(site_name):
        if 0 < (before - day).days <= FURTHEST_DAYS and (plan := read_published(site_name, day)) is not None:
            steps = plan.schedule.index
            if steps[0] <= covering <= steps[-1] + plan.clock.step:
                return plan
    return None


def read_published(site_name: str, day: date) -> "Plan | None":
    """None for a plan that is damaged: one bad folder must not stop every night after it."""
    try:
        return read_plan(plan_folder(site_name, day))
    except InputError as error:
        logging.getLogger("morrow").warning("The published plan for %s is passed over. %s", day, error)
        return None


def _link(link: Path, target: Path) -> None:
    if link.is_dir() and not link.is_symlink():  # a copy of the workspace made its links into folders
        link.rename(link.parent / ".versions" / f"copy-of-{link.name}.{uuid.uuid4().hex[:8]}")
    temporary = link.with_name(".next")
    temporary.unlink(missing_ok=True)
    temporary.symlink_to(target, target_is_directory=True)
    temporary.replace(link)
    _sync(link.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
