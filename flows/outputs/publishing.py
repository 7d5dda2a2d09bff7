"""The plans that a site's controller reads: a dated folder for each night, and `latest`.

Both are symbolic links into `.versions`, because a link can be replaced in one step and a folder cannot.
Where links are not allowed, as on Windows, they are folders, which are absent for a moment when replaced.
"""

import logging
import os
import shutil
import sys
import uuid
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from filelock import FileLock

from morrow.data.errors import InputError
from morrow.flows.outputs.integrity import CHECKSUMS, damaged_files, seal
from morrow.flows.outputs.results import PLAN, read_plan
from morrow.flows.runtime.workspace import days_in, site_folder, writing_to_workspace

if TYPE_CHECKING:
    import pandas as pd

    from morrow.optimization.results import Plan

Result = TypeVar("Result")
LATEST = "latest"
_VERSIONS = ".versions"
FURTHEST_DAYS = 31  # no horizon is longer, so an older plan covers nothing


def plans_folder(site_name: str) -> Path:
    return site_folder(site_name) / "plans"


def plan_folder(site_name: str, day: date) -> Path:
    return plans_folder(site_name) / day.isoformat()


def published_days(site_name: str) -> list[date]:
    """Newest first."""
    return [day for day in days_in(plans_folder(site_name)) if plan_folder(site_name, day).is_dir()]


def publish(site_name: str, day: date, write: Callable[[Path], Result]) -> Result:
    """Let `write` fill a new folder, and only then show it as the day's plan."""
    plans, dated = plans_folder(site_name), plan_folder(site_name, day)
    versions = plans / _VERSIONS
    with writing_to_workspace(plans), _lock(site_name):
        replaced = Path(os.path.realpath(dated)).name
        version = versions / f"{day}.{uuid.uuid4().hex[:8]}"
        result = _fill(version, write)
        _show(dated, version.relative_to(plans))
        _show(plans / LATEST, Path(published_days(site_name)[0].isoformat()))
        # The version just replaced stays, for a reader that is half-way through it.
        in_use = (version.name, replaced) if dated.is_symlink() else ()
        for old in versions.glob(f"{day}.*"):
            if old.name not in in_use:
                _remove(old)
    return result


def withdraw_before(site_name: str, first_kept: date) -> None:
    """Delete the plans of earlier days, though never the latest."""
    plans = plans_folder(site_name)
    with _lock(site_name):
        first_kept = min([first_kept, *published_days(site_name)[:1]])
        for path in (*plans.glob("????-??-??"), *(plans / _VERSIONS).glob("????-??-??.*")):
            if path.name < str(first_kept):
                _remove(path)


def latest_is_astray(site_name: str) -> bool:
    """Whether `latest` fails to show the newest plan. Only a plan with checksums can tell."""
    newest, latest = plan_folder(site_name, published_days(site_name)[0]), plans_folder(site_name) / LATEST
    if not (newest / CHECKSUMS).exists() or os.path.realpath(newest) == os.path.realpath(latest):
        return False
    try:
        is_a_copy = (latest / CHECKSUMS).read_bytes() == (newest / CHECKSUMS).read_bytes()
    except OSError:
        return True
    return not is_a_copy or bool(damaged_files(latest))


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
    folder = plan_folder(site_name, day)
    try:
        if (folder / CHECKSUMS).exists() and PLAN in damaged_files(folder):
            raise InputError(f"{folder / PLAN} is damaged.")
        return read_plan(folder)
    except InputError as error:
        logging.getLogger("morrow").warning("The published plan for %s is passed over. %s", day, error)
        return None


def _lock(site_name: str) -> FileLock:
    versions = plans_folder(site_name) / _VERSIONS
    versions.mkdir(parents=True, exist_ok=True)
    return FileLock(versions / "lock")


def _fill(version: Path, write: Callable[[Path], Result]) -> Result:
    """A version gets its name when it is whole, so whatever a killed run leaves is found by the next."""
    draft = version.with_name("draft")
    _remove(draft)
    try:
        draft.mkdir()
        result = write(draft)
        seal(draft)
        for path in (*draft.iterdir(), draft):
            _sync(path)
        draft.rename(version)
    finally:
        _remove(draft)
    _sync(version.parent)
    return result


def _show(place: Path, target: Path) -> None:
    """Make `place` show the folder `target`, which is relative to it."""
    temporary, aside = place.with_name(".next"), place.parent / _VERSIONS / "replaced"
    _remove(temporary)
    _remove(aside)
    try:
        try:
            temporary.symlink_to(target, target_is_directory=True)
        except (OSError, NotImplementedError):
            shutil.copytree(place.parent / target, temporary)
        in_one_step = temporary.is_symlink() and place.is_symlink() and sys.platform != "win32"
        if os.path.lexists(place) and not in_one_step:
            place.rename(aside)
        temporary.replace(place)
    finally:
        _remove(temporary)
    _remove(aside)
    _sync(place.parent)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _sync(path: Path) -> None:
    if sys.platform == "win32":  # it opens no folder, and each file was flushed as it was written
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
