"""Reading a site's series."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.quality.findings import warnings_about
from morrow.data.store.answers import SharedAnswers
from morrow.data.store.history import HistoryWriteError
from morrow.flows.jobs.keeping import not_kept
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import WorkspaceError, cannot_write, site_folder, workspace
from morrow.flows.site.definition import Site


@step("ingest")
def ingest(site: Site, *, read_only: bool = False, reuse: timedelta = timedelta(0)) -> Dataset:
    """The site's data. Only the site itself adds to its histories, and with `read_only` not even that.

    A feed's answer is used again for `reuse`, which spares the services when a loop reads every minute.
    Raises InputError for a series that cannot be read, and WorkspaceError if a history cannot be written.
    """
    try:
        _require_sources(site)
        reasons = {} if read_only else not_kept(site)
        dataset = load_dataset(
            site.series,
            site.clock,
            site.place,
            site.path.parent,
            site_folder(site.name) / "history",
            currency=site.currency,
            levels=site.plant.levels,
            given=site.given,
            links=site.links,
            read_only=site.series if read_only else reasons,
            answers=SharedAnswers(workspace() / "answers", site.name, pd.Timestamp.now("UTC"), reuse),
        )
    except InputError as error:
        raise InputError(f"{site.path}: {error}") from None
    except HistoryWriteError as error:
        raise WorkspaceError(cannot_write(error.folder, error.cause)) from None
    if site.cache:
        dataset = replace(dataset, cache=site_folder(site.name) / "forecasts.sqlite")
    return _noted(dataset, reasons) if reasons else dataset


def warned_until(dataset: Dataset, moment: pd.Timestamp) -> Dataset:
    """The same data, without the warnings about what came after `moment`."""
    return replace(dataset, warnings=warnings_about(dataset.known_at(moment)))


def _noted(dataset: Dataset, notes: dict[str, str]) -> Dataset:
    provenance = {
        name: replace(each, notes=(*each.notes, notes[name])) if name in notes else each
        for name, each in dataset.provenance.items()
    }
    dataset = replace(dataset, provenance=provenance)
    return replace(dataset, warnings=warnings_about(dataset))


def _require_sources(site: Site) -> None:
    for name, series in site.series.items():
        is_forecast = series.point or series.lower or series.upper or series.has_assumptions
        if not (name in site.given or series.has_source or is_forecast):
            raise InputError(
                f"series.{name} has no data. Give it a `file`, `feed`, `link`, `sum` or a `point` value."
            )
