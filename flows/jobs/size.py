"""Which units to build, and how large."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.requests import SizeRequest
from morrow.flows.runtime.steps import step
from morrow.flows.site.definition import Site
from morrow.flows.site.design_file import design_file, withheld
from morrow.optimization.sizing import study
from morrow.optimization.sizing.results import Sizing

DESIGN_FILES = {"design.toml": "robust", "design-nominal.toml": "nominal"}


def size(
    site: Site, request: SizeRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[Sizing]:
    if not site.candidates:
        example = next(iter([*site.plant.storage, *site.plant.converter, *site.plant.source]), "NAME")
        raise InputError(
            f"{site.path}: there is nothing to size. Add a table [candidate.{example}] with max_size and "
            "unit_cost. `morrow init DIR --template campus` shows a whole catalogue."
        )
    if out is not None and site.path.resolve() in [(out / name).resolve() for name in DESIGN_FILES]:
        raise InputError(f"{site.path} would be replaced by a design. Choose another --out.")
    dataset = dataset_for(site)
    try:
        sizing = step("size")(study.size)(
            dataset, site.plant, site.candidates, site.size, request.solver, progress
        )
    except InputError as error:
        raise InputError(f"{site.path}: {error}") from None
    files = {
        name: design_file(site, sizing.offers, sizing.designs[label].units, label)
        for name, label in DESIGN_FILES.items()
    }
    sizing = replace(sizing, site_files=files, warnings=(*sizing.warnings, *withheld(site)))
    return conclude("size", site, dataset, sizing, sizing.summary(), out)


def dataset_for(site: Site) -> Dataset:
    """Load cases need no measurements."""
    if not site.size.cases:
        return ingest(site).at_latest_capacity()
    return Dataset(site.clock, site.series, pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC")), site.place)
