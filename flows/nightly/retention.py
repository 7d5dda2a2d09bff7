"""Deleting a site's old plans, runs and logs. Off unless a number of days is given; history always stays."""

import logging
import shutil
import time
from datetime import date

import pandas as pd

from morrow.data.clock import DAY
from morrow.flows.nightly import journal
from morrow.flows.nightly.scoring import WINDOW_DAYS
from morrow.flows.outputs.publishing import withdraw_before
from morrow.flows.runtime.credentials import describe
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import site_folder, workspace
from morrow.flows.site.definition import Site
from morrow.flows.tracking import store


@step("tidy")
def delete_old(site: Site, day: date, keep_days: int) -> None:
    """Days count back from today, or from the night's own day if that is earlier."""
    first_kept = min(day, site.clock.day_of(pd.Timestamp.now("UTC"))) - keep_days * DAY
    before = _moment_before(keep_days)
    try:
        withdraw_before(site.name, first_kept)
        _delete_entries(journal.nights(site.name), first_kept)
        _delete_entries(journal.scores(site.name), min(first_kept, day - (WINDOW_DAYS + 1) * DAY))
        for folder in (site_folder(site.name) / "runs").glob("*-*"):
            if folder.is_dir() and folder.stat().st_mtime < before:
                shutil.rmtree(folder)
        for log in (workspace() / "logs").glob("*.log"):
            if log.stat().st_mtime < before:
                log.unlink(missing_ok=True)
    except OSError as error:
        _warn(error)


@step("tidy MLflow")
def delete_old_runs(site: Site, keep_days: int) -> None:
    try:
        store.delete_runs(site.name, _moment_before(keep_days))
    except store.TrackingError as error:
        _warn(error)


def _moment_before(days: int) -> float:
    return time.time() - days * DAY.total_seconds()


def _warn(error: Exception) -> None:
    logging.getLogger("morrow").warning("Old results could not all be deleted (%s).", describe(error))


def _delete_entries(book: journal.Journal, first_kept: date) -> None:
    for day in book.days():
        if day < first_kept:
            book.path(day).unlink(missing_ok=True)
