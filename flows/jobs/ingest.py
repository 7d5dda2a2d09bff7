"""Reading a site's series."""

from dataclasses import replace

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.quality.findings import warnings_about
from morrow.flows.runtime.steps import step
from morrow.flows.runtime.workspace import site_folder
from morrow.flows.site.definition import Site


@step("ingest")
def ingest(site: Site) -> Dataset:
    try:
        _require_sources(site)
        return load_dataset(
            site.series,
            site.clock,
            site.place,
            site.path.parent,
            site_folder(site.name) / "history",
            currency=site.currency,
            levels=set(site.plant.measured.values()),
            given=site.given,
        )
    except InputError as error:
        raise InputError(f"{site.path}: {error}") from None


def warned_until(dataset: Dataset, moment: pd.Timestamp) -> Dataset:
    """The same data, without the warnings about what came after `moment`."""
    return replace(dataset, warnings=warnings_about(dataset.known_at(moment)))


def _require_sources(site: Site) -> None:
    for name, series in site.series.items():
        if not (
            name in site.given or series.file or series.feed or series.point or series.lower or series.upper
        ):
            raise InputError(f"series.{name} has no data. Give it a `file`, a `feed`, or a `point` value.")
