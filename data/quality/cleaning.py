"""Filling short gaps and masking false values, with a record of when each such decision became possible."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.flags import NEVER, Flag, Revisions
from morrow.data.quality import zeros
from morrow.data.quality.runs import runs
from morrow.data.quality.solar import latitude_of
from morrow.data.quality.spikes import Spikes, find_spikes
from morrow.data.samples import DAY, HOUR, Micros, Samples, to_micros
from morrow.data.settings import SeriesSettings
from morrow.data.settings.forecast import Days
from morrow.data.values import Floats

LONGEST_FILLED_GAP = HOUR
"""Or one step of the source, if that is longer."""
LONGEST_NIGHT = 20 * HOUR
STUCK_AFTER = 20 * HOUR
IMPOSSIBLE_SHARE = 3.0
"""Of `capacity_kw`. Smaller excesses are kept, since the plant may have grown."""

_LIVELY_CHANGES, _LIVELY_WITHIN = 10, 48 * HOUR
_DUSK_SHARE = 0.03

Mask = NDArray[np.bool_]
Positions = NDArray[np.int64]


@dataclass(frozen=True)
class Cleaned:
    values: Floats
    flags: NDArray[np.int8]
    revisions: Revisions


def clean(
    samples: Samples,
    source_step: int,
    local: pd.DatetimeIndex,
    edges: Micros,
    settings: SeriesSettings,
    capacity_kw: Floats | None,
    latitude: float | None = None,
) -> Cleaned:
    """A series on the grid of `edges`, whose steps start at the times `local`.

    Without a `latitude`, the season of snow is that of the time zone's city.
    """
    grid = _Grid(samples, local, edges, _among(local, settings.trust))
    grid.set_aside(_among(local, settings.set_aside), Flag.SET_ASIDE, overrule=True)
    if capacity_kw is not None:
        grid.set_aside(
            (np.abs(grid.raw) > IMPOSSIBLE_SHARE * capacity_kw) & (capacity_kw > 0), Flag.IMPOSSIBLE
        )
    if settings.kind != "price":  # any price may be real
        largest_kw = 0.0 if capacity_kw is None else float(capacity_kw.max())
        grid.set_aside_spikes(samples, find_spikes(samples, settings, largest_kw))
        for flag, first, stop, decided in _false_runs(grid.kept, grid, settings, latitude):
            grid.set_aside(slice(first, stop), flag, grid.since[decided])
    grid.fill(min(source_step, 3 * HOUR), settings.kind == "pv")

    revised = ~np.isnan(grid.raw) & ((grid.since > edges[1:]) | (grid.until != NEVER))
    revisions = Revisions(*(each[revised] for each in (to_micros(local), grid.raw, grid.since, grid.until)))
    return Cleaned(grid.kept, grid.flags, revisions)


class _Grid:
    """A series being cleaned. Each step shows its `raw` value while the data end in [since, until)."""

    def __init__(self, samples: Samples, local: pd.DatetimeIndex, edges: Micros, trusted: Mask) -> None:
        self.local, self.edges, self.step = local, edges, int(edges[1] - edges[0])
        self.raw, self._trusted = samples.means(edges), trusted
        self.flags = np.where(np.isnan(self.raw), Flag.MISSING, Flag.MEASURED).astype(np.int8)
        self.since, self.until = _measured_by(samples, edges), np.full(len(self.raw), NEVER)

    @property
    def kept(self) -> Floats:
        return np.where(self.flags < Flag.STUCK, self.raw, np.nan)

    def set_aside(
        self, steps: Mask | slice, flag: Flag, decided: int | None = None, overrule: bool = False
    ) -> None:
        """By default, the decision needs nothing but the step itself."""
        rows = np.arange(len(self.raw))[steps]
        rows = rows[(self.flags[rows] == Flag.MEASURED) & (overrule | ~self._trusted[rows])]
        self.flags[rows], self.until[rows] = flag, self.since[rows] if decided is None else decided

    def set_aside_spikes(self, samples: Samples, spikes: Spikes) -> None:
        for row in np.flatnonzero(spikes.doubted < spikes.confirmed):
            first = max(int(self.edges.searchsorted(samples.start[row], "right")) - 1, 0)
            steps = slice(first, int(self.edges.searchsorted(samples.end[row])))
            if spikes.confirmed[row] == NEVER:
                self.set_aside(steps, Flag.SPIKE, spikes.doubted[row])
            else:
                waits = (self.flags[steps] == Flag.MEASURED) & ~self._trusted[steps]
                self.since[steps] = np.maximum(self.since[steps], waits * spikes.confirmed[row])

    def fill(self, source_step: int, is_pv: bool) -> None:
        """Short gaps by a straight line, and an inverter's silent nights with zeros."""
        values = np.where(np.isin(self.flags, (Flag.STUCK, Flag.ZEROS)), self.raw, self.kept)
        first, stop = runs(np.isnan(values))
        inner = (first > 0) & (stop < len(values))
        first, stop = first[inner], stop[inner]
        short = (stop - first) * self.step <= max(LONGEST_FILLED_GAP, source_step)
        night = _are_nights(values, first, stop, self.local, self.step) if is_pv else np.zeros_like(short)
        for begin, end, is_short in zip(*(each[short | night] for each in (first, stop, short)), strict=True):
            line = np.linspace(values[begin - 1], values[end], end - begin + 2)[1:-1] * is_short
            rows = begin + np.flatnonzero(self.flags[begin:end] == Flag.MISSING)
            self.raw[rows], self.flags[rows], self.since[rows] = (
                line[rows - begin],
                Flag.FILLED,
                self.since[end],
            )
            if self.flags[begin - 1] == self.flags[end] == Flag.ZEROS:
                self.flags[rows], self.until[rows] = Flag.ZEROS, self.until[end]


def _among(local: pd.DatetimeIndex, periods: tuple[Days, ...]) -> Mask:
    among = np.zeros(len(local), bool)
    for period in periods:
        days = local.tz_localize(None).to_numpy().astype("M8[D]")
        among |= (days >= np.datetime64(period.first)) & (days <= np.datetime64(period.last))
    return among


def _false_runs(
    values: Floats, grid: _Grid, settings: SeriesSettings, latitude: float | None
) -> Iterator[tuple[Flag, int, int, int]]:
    """Each run's flag, first position and stop, and the step with which it could be told."""
    local, steps_per_day = grid.local, max(1, DAY // grid.step)
    found: list[zeros.Run] = []
    if settings.known == "never":
        for first, stop in _stuck_runs(values, grid.step):
            yield Flag.STUCK, first, stop, first + _steps_in(STUCK_AFTER, grid.step) - 1
        if settings.kind == "load":
            found = zeros.dead_logger(values, local, steps_per_day)
        elif settings.kind == "pv":
            latitude = latitude_of(str(local.tz)) if latitude is None else latitude
            found = zeros.outages(values, local, steps_per_day, latitude)
    elif settings.known == "day" and settings.kind != "load" and not _is_direct_light(settings):
        found = zeros.failed_days(values, local)
    yield from ((Flag.ZEROS, *run) for run in found)


def _is_direct_light(settings: SeriesSettings) -> bool:
    """Which is truly zero all through an overcast day."""
    return bool(re.search("dire[ck]t|dni|beam", f"{settings.column} {settings.variable}".lower()))


def _steps_in(duration: int, step: int) -> int:
    return -(-duration // step)


def _measured_by(samples: Samples, edges: Micros) -> Micros:
    """When each step is known: an hour's mean, or a counter's rise over a gap, only once that is over."""
    known = samples.present()
    count = np.searchsorted(known.start, edges[1:], "left")
    return np.maximum(edges[1:], np.append(edges[0], known.end)[count])


def _stuck_runs(values: Floats, step: int) -> list[tuple[int, int]]:
    """Long runs of one value other than zero, in a series that was lively before. A flat load is no fault."""
    change = np.abs(np.diff(values))
    tolerance = 1e-9 * np.abs(values[1:])
    first, stop = runs((change <= tolerance) & (values[1:] != 0))
    long = stop + 1 - first >= _steps_in(STUCK_AFTER, step)
    present = np.flatnonzero(~np.isnan(change))
    changes_so_far = np.append(0, np.cumsum((change > tolerance)[present]))
    seen = np.searchsorted(present, first)
    recent_changes = changes_so_far[seen] - changes_so_far[(seen - _steps_in(_LIVELY_WITHIN, step)).clip(0)]
    stuck = long & (recent_changes >= _LIVELY_CHANGES)
    return list(zip(first[stuck].tolist(), (stop[stuck] + 1).tolist(), strict=True))


def _are_nights(
    values: Floats, first: Positions, stop: Positions, local: pd.DatetimeIndex, step: int
) -> Mask:
    """Which gaps run from dusk to dawn, as those of an inverter that logs nothing while it sleeps."""
    dim = _DUSK_SHARE * np.fmax.accumulate(values)[first - 1]
    hour_before, hour_after = (np.asarray(local[rows].hour) for rows in (first - 1, stop))
    return np.asarray(
        ((stop - first) * step <= LONGEST_NIGHT)
        & (np.maximum(values[first - 1], values[stop]) <= dim)
        & ((hour_before >= 14) | (hour_before < 4))
        & ((hour_after <= 10) | ((hour_after >= hour_before) & (hour_before >= 18)))
    )
