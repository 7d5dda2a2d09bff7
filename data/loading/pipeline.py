"""From the `[series]` tables of a site to its dataset: fetch, read, keep, clean, and put on the grid."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Dataset, Place
from morrow.data.links.contract import Surroundings
from morrow.data.links.series import LinkedSeries
from morrow.data.loading.acquisition import Acquisition
from morrow.data.loading.fetching import Fetcher, planes_of
from morrow.data.loading.grid import as_used, named_errors, on_grid
from morrow.data.quality.findings import warnings_about
from morrow.data.reading.export import Context, Export
from morrow.data.reading.sources import Sources
from morrow.data.samples import to_moment
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings
from morrow.data.store.answers import SharedAnswers
from morrow.data.sums import parts_of, with_sums_settled

# How far back a feed is asked for: as far as the site's other series go, within these bounds.
_FEED_DAYS = (60, 730)


def load_dataset(
    settings: Mapping[str, SeriesSettings],
    clock: Clock,
    place: Place,
    folder: Path,
    history: Path | None = None,
    *,
    currency: str | None = None,
    levels: Collection[str] = (),
    given: Mapping[str, pd.Series] | None = None,
    links: Mapping[str, LinkSettings] | None = None,
    read_only: Collection[str] = (),
    answers: SharedAnswers | None = None,
    now: pd.Timestamp | None = None,
) -> Dataset:
    """Read, check and clean every series that has a source, onto the grid of whole local days.

    Files are relative to `folder`. Histories are in `history`; those named in `read_only` are not written.
    The series named in `levels` are a store's energy, in kWh or %, at each step's end. A `given` Series
    stands in for its series' source. Feeds are asked through `answers`, or else directly, as of `now`.
    """
    settings, given = with_sums_settled(settings, clock), given or {}
    answers = answers or SharedAnswers(None, "", (now or pd.Timestamp.now("UTC")).tz_convert("UTC"))
    acquisition = Acquisition(Sources(folder), Fetcher(clock, place, currency, answers), history, read_only)
    names = [name for name, series in settings.items() if name in given or series.has_source]
    sums = {
        name: parts_of(name, settings, given) for name in names if settings[name].sum and name not in given
    }
    added = {part for parts in sums.values() for part in parts}
    inputs = {name for series in settings.values() for name in series.all_inputs} - added

    exports: dict[str, Export] = {}
    with LinkedSeries(
        links or {}, settings, Surroundings(folder, clock.timezone), history, read_only
    ) as linked:
        # Feeds come last, since the others say how far back to ask.
        for name in sorted(names, key=lambda name: settings[name].feed is not None):
            series, export = settings[name], None
            context = Context(clock.timezone, name in levels, name in inputs and series.kind == "other")
            with named_errors(name):
                if name in given:
                    export = acquisition.given(given[name], series, context)
                elif series.file or series.feed:
                    since, planes = (
                        _feeds_since(exports, clock, answers.now),
                        planes_of(name, settings, place),
                    )
                    export = acquisition.series(name, series, context, since, planes)
                if series.link and name not in given and (export := linked.joined(name, context, export)):
                    acquisition.check(export, series, context)
                if export is not None:
                    exports[name] = as_used(export, series, name in levels, clock)

    degraded = (*acquisition.degraded, *linked.degraded)
    empty = Dataset(
        clock,
        settings,
        pd.DataFrame(columns=names),
        place,
        degraded=degraded,
        issues=acquisition.issues,
        folder=folder,
    )
    dataset = on_grid(empty, exports, sums, levels, currency)
    return replace(dataset, warnings=warnings_about(dataset))


def _feeds_since(exports: Mapping[str, Export], clock: Clock, now: pd.Timestamp) -> date:
    latest, earliest = (clock.day_of(now) - days * DAY for days in _FEED_DAYS)
    starts = (clock.day_of(to_moment(export.samples.start[0])) for export in exports.values())
    return max(earliest, min([latest, *starts]))
