"""Filling short gaps and masking false values, with a record of when each such decision became possible."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.flags import NEVER, Flag, Revisions
from morrow.data.samples import HOUR, Micros, Samples, to_micros
from morrow.data.settings import SeriesSettings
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


def runs(mask: Mask) -> tuple[Positions, Positions]:
    """Where each run of true values starts, and the position after it."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]


def clean(
    samples: Samples,
    source_step: int,
    local: pd.DatetimeIndex,
    edges: Micros,
    settings: SeriesSettings,
    capacity_kw: Floats | None,
) -> Cleaned:
    """A series on the grid of `edges`, whose steps start at the times `local`."""
    step = int(edges[1] - edges[0])
    values = samples.means(edges)
    flags = np.where(np.isnan(values), Flag.MISSING, Flag.MEASURED).astype(np.int8)
    since, until = _measured_by(samples, edges), np.full(len(values), NEVER)
    if capacity_kw is not None:
        impossible = (np.abs(values) > IMPOSSIBLE_SHARE * capacity_kw) & (capacity_kw > 0)
        values[impossible], flags[impossible] = np.nan, Flag.IMPOSSIBLE

    if settings.known == "never" and settings.kind != "price":
        for begin, end in _stuck_runs(values, step):
            flags[begin:end] = Flag.STUCK
            until[begin:end] = since[begin + _steps_in(STUCK_AFTER, step) - 1]

    first, stop = runs(np.isnan(values))
    inner = (first > 0) & (stop < len(values))
    first, stop = first[inner], stop[inner]
    short = (stop - first) * step <= max(LONGEST_FILLED_GAP, min(source_step, 3 * HOUR))
    night = _are_nights(values, first, stop, local, step) if settings.kind == "pv" else np.zeros_like(short)
    for begin, end, is_short in zip(*(each[short | night] for each in (first, stop, short)), strict=True):
        values[begin:end] = (
            np.linspace(values[begin - 1], values[end], end - begin + 2)[1:-1] if is_short else 0
        )
        flags[begin:end] = np.where(flags[begin:end] == Flag.MISSING, Flag.FILLED, flags[begin:end])
        since[begin:end] = since[end]
    values[flags == Flag.IMPOSSIBLE] = np.nan

    revised = ~np.isnan(values) & ((since > edges[1:]) | (until != NEVER))
    revisions = Revisions(to_micros(local)[revised], values[revised], since[revised], until[revised])
    return Cleaned(np.where(flags == Flag.STUCK, np.nan, values), flags, revisions)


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
