"""Putting a site's exports on its grid of whole local days, cleaned, and with their sums."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
from morrow.data.dataset import Dataset, Provenance
from morrow.data.errors import InputError, MorrowError
from morrow.data.flags import Flag
from morrow.data.loading.summing import Part, added_up, notes_on
from morrow.data.quality.cleaning import Cleaned, clean
from morrow.data.quality.plausibility import check_unit
from morrow.data.reading.export import Export
from morrow.data.reading.series import check_steps, step_edges
from morrow.data.samples import Samples, micros, to_micros, to_moment
from morrow.data.settings import SeriesSettings


@contextmanager
def named_errors(name: str) -> Iterator[None]:
    try:
        yield
    except MorrowError as error:
        error.args = (f"series.{name}: {error}",)
        raise


def as_used(export: Export, series: SeriesSettings, is_level: bool, clock: Clock) -> Export:
    """With `counter`, `step` and `scale` applied, which the history is free of."""
    notes = list(export.notes)
    samples = export.means(series.counter and not is_level, notes)
    if _is_direction(series):  # so that 350° and 10° are averaged as 350° and 370°
        samples = replace(samples.present(), value=np.unwrap(samples.present().value, period=360))
    export = replace(export, samples=samples.scaled(series.scale), notes=tuple(notes))
    return export if is_level else _averaged(export, series.step, clock)


def on_grid(
    empty: Dataset,
    exports: Mapping[str, Export],
    sums: Mapping[str, Mapping[str, float]],
    levels: Collection[str],
    currency: str | None,
) -> Dataset:
    """`empty` with values in its columns. `sums` has the factor of each part of each sum."""
    grid = _Grid(empty, exports, currency)
    frame = pd.DataFrame(np.nan, grid.index, empty.frame.columns)
    flags = pd.DataFrame(Flag.MISSING, grid.index, frame.columns, dtype=np.int8)
    units, cleaned, provenance = {}, {}, {}
    for name, export in exports.items():
        provenance[name] = Provenance(export.understood, export.notes, export.duplicates, name in levels)
        if name in levels:
            frame[name] = export.samples.levels(grid.edges)
            flags[name] = np.where(frame[name].isna(), Flag.MISSING, Flag.MEASURED).astype(np.int8)
            units[name] = "kWh" if export.unit.quantity == "energy" else export.unit.text
        else:
            cleaned[name], units[name] = grid.cleaned(name, export.samples, export.step), grid.unit(export)
    for name, factors in sums.items():
        with named_errors(name):
            if stores := [each for each in (name, *factors) if each in levels]:
                raise InputError(f"a `sum` adds powers or prices, but {stores[0]} is a store's level")
            if lacking := [part for part in factors if part not in frame]:
                raise InputError(f"its part {lacking[0]} has no values: give it a `file`, `feed` or `link`")
            if factors.keys() <= exports.keys():
                cleaned[name], units[name], provenance[name] = grid.summed(name, factors, cleaned)
    for name, each in cleaned.items():
        frame[name], flags[name] = each.values, each.flags
    revisions = {name: each.revisions for name, each in cleaned.items()}
    return replace(empty, frame=frame, flags=flags, units=units, revisions=revisions, provenance=provenance)


class _Grid:
    def __init__(self, site: Dataset, exports: Mapping[str, Export], currency: str | None) -> None:
        self.site, self.exports, self.currency = site, exports, currency
        self.index = _whole_days([export.samples for export in exports.values()], site.clock)
        self.edges = to_micros(self.index.append(self.index[-1:] + site.clock.step))
        self.local = self.index.tz_convert(site.clock.timezone)

    def unit(self, export: Export) -> str:
        is_price = export.unit.quantity == "price"
        return f"{self.currency}/kWh" if is_price and self.currency else export.unit.converted

    def cleaned(self, name: str, samples: Samples, source_step: int) -> Cleaned:
        settings, capacity_kw = self.site.settings[name], self.site.capacity_kw(name, self.index)
        cleaned = clean(
            samples, source_step, self.local, self.edges, settings, capacity_kw, self.site.place.latitude
        )
        if not _is_direction(settings):
            return cleaned
        revisions = replace(cleaned.revisions, value=cleaned.revisions.value % 360)
        return replace(cleaned, values=cleaned.values % 360, revisions=revisions)

    def summed(
        self, name: str, factors: Mapping[str, float], cleaned: Mapping[str, Cleaned]
    ) -> tuple[Cleaned, str, Provenance]:
        """The sum, its unit, and how it came about."""
        settings, step = self.site.settings[name], micros(self.site.clock.step)
        parts = {}
        for part, factor in factors.items():
            export = _averaged(self.exports[part], settings.step, self.site.clock)
            is_as_before = export is self.exports[part]
            values = cleaned[part] if is_as_before else self._averaged_part(part, export, cleaned[part])
            parts[part] = Part(factor, export, values, self.unit(export))
        check_unit(export, settings, None, is_level=False)
        total = added_up(parts, self.edges, lambda samples: self.cleaned(name, samples, step))
        terms = " ".join(f"{factor:+g} {part}" for part, factor in factors.items())
        notes = notes_on(parts, total.values, settings, step)
        return total, self.unit(export), Provenance({"format": "a sum", "parts": terms}, notes)

    def _averaged_part(self, name: str, export: Export, fine: Cleaned) -> Cleaned:
        """A mean over a longer step is left out if any value in it was."""
        is_false = Samples(self.edges[:-1], self.edges[1:], (fine.flags >= Flag.STUCK).astype(float))
        edges = np.append(export.samples.start, export.samples.end[-1])
        sound = replace(
            export.samples, value=np.where(is_false.means(edges) > 0, np.nan, export.samples.value)
        )
        return self.cleaned(name, sound, export.step)


def _averaged(export: Export, step: timedelta | None, clock: Clock) -> Export:
    if step is None or step <= clock.step:
        return export
    edges = step_edges(export.samples, micros(step), ZoneInfo(clock.timezone))
    return replace(
        export, samples=Samples(edges[:-1], edges[1:], export.samples.means(edges)), step=micros(step)
    )


def _is_direction(series: SeriesSettings) -> bool:
    return "direction" in (series.variable or "")


def _whole_days(series: list[Samples], clock: Clock) -> pd.DatetimeIndex:
    if not series:
        return pd.DatetimeIndex([], dtype="datetime64[us, UTC]", name="time")
    # A level belongs to the step that ends with it.
    first = min(min(each.start[0], each.end[0] - 1) for each in series)
    last = max(each.end[-1] - 1 for each in series)
    check_steps(first, last, micros(clock.step))
    return clock.days(clock.day_of(to_moment(first)), clock.day_of(to_moment(last)))
