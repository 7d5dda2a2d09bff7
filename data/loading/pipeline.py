"""From the `[series]` tables of a site to its dataset: fetch, read, keep, clean, and put on the grid."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Dataset, Place, Provenance
from morrow.data.errors import MorrowError
from morrow.data.flags import Flag
from morrow.data.loading.acquisition import Acquisition
from morrow.data.quality.cleaning import clean
from morrow.data.quality.findings import warnings_about
from morrow.data.reading.export import Context, Export
from morrow.data.reading.series import check_steps, step_edges
from morrow.data.reading.sources import Sources
from morrow.data.samples import Samples, micros, to_micros, to_moment
from morrow.data.settings import SeriesSettings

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
    now: pd.Timestamp | None = None,
) -> Dataset:
    """Read, check and clean every series that has a source, onto the grid of whole local days.

    Files are relative to `folder`, and histories are kept in `history`. The series named in `levels` are a
    store's energy, in kWh or %, at each step's end. A `given` Series stands in for its series' source.
    """
    given, now = given or {}, (now or pd.Timestamp.now("UTC")).tz_convert("UTC")
    acquisition = Acquisition(clock, place, Sources(folder), history, currency, now)
    inputs = {name for series in settings.values() for name in series.inputs}
    exports: dict[str, Export] = {}
    names = [name for name, series in settings.items() if name in given or series.file or series.feed]
    for name in sorted(names, key=lambda name: settings[name].feed is not None):
        series = settings[name]
        context = Context(clock.timezone, name in levels, name in inputs and series.kind == "other")
        try:
            if name in given:
                export: Export | None = acquisition.given(given[name], series, context)
            else:
                export = acquisition.series(
                    name, series, context, _feeds_since(exports, clock, acquisition.now)
                )
            if export is not None:
                exports[name] = _as_used(export, series, name in levels, clock)
        except MorrowError as error:
            error.args = (f"series.{name}: {error}",)
            raise

    index = _grid([export.samples for export in exports.values()], clock)
    empty = Dataset(
        clock, settings, pd.DataFrame(np.nan, index, names), place, degraded=tuple(acquisition.degraded)
    )
    dataset = _filled(empty, exports, levels, currency)
    return replace(dataset, warnings=warnings_about(dataset))


def _as_used(export: Export, series: SeriesSettings, is_level: bool, clock: Clock) -> Export:
    """With `counter`, `step` and `scale` applied, which the history is free of."""
    notes = list(export.notes)
    samples, step = export.means(series.counter and not is_level, notes), export.step
    if series.step is not None and series.step > clock.step and not is_level:
        step = micros(series.step)
        edges = step_edges(samples, step, ZoneInfo(clock.timezone))
        samples = Samples(edges[:-1], edges[1:], samples.means(edges))
    return replace(export, samples=samples.scaled(series.scale), step=step, notes=tuple(notes))


def _feeds_since(exports: Mapping[str, Export], clock: Clock, now: pd.Timestamp) -> date:
    latest, earliest = (clock.day_of(now) - days * DAY for days in _FEED_DAYS)
    starts = (clock.day_of(to_moment(export.samples.start[0])) for export in exports.values())
    return max(earliest, min([latest, *starts]))


def _grid(series: list[Samples], clock: Clock) -> pd.DatetimeIndex:
    if not series:
        return pd.DatetimeIndex([], dtype="datetime64[us, UTC]", name="time")
    # A level belongs to the step that ends with it.
    first = min(min(each.start[0], each.end[0] - 1) for each in series)
    last = max(each.end[-1] - 1 for each in series)
    check_steps(first, last, micros(clock.step))
    return clock.days(clock.day_of(to_moment(first)), clock.day_of(to_moment(last)))


def _filled(
    empty: Dataset, exports: Mapping[str, Export], levels: Collection[str], currency: str | None
) -> Dataset:
    index, clock = empty.frame.index, empty.clock
    edges = to_micros(index.append(index[-1:] + clock.step))
    local = index.tz_convert(clock.timezone)
    frame, flags = empty.frame.copy(), pd.DataFrame(Flag.MISSING, index, empty.frame.columns, dtype=np.int8)
    units, revisions, provenance = {}, {}, {}
    for name, export in exports.items():
        provenance[name] = Provenance(export.understood, export.notes, export.duplicates, name in levels)
        unit = export.unit
        if name in levels:
            frame[name] = export.samples.levels(edges)
            flags[name] = np.where(frame[name].isna(), Flag.MISSING, Flag.MEASURED).astype(np.int8)
            units[name] = "kWh" if unit.quantity == "energy" else unit.text
            continue
        capacity_kw = empty.capacity_kw(name, index)
        cleaned = clean(export.samples, export.step, local, edges, empty.settings[name], capacity_kw)
        frame[name], flags[name], revisions[name] = cleaned.values, cleaned.flags, cleaned.revisions
        units[name] = f"{currency}/kWh" if unit.quantity == "price" and currency else unit.converted
    return replace(empty, frame=frame, flags=flags, units=units, revisions=revisions, provenance=provenance)
