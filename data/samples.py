"""Values at the times a file gives them, and their means on a regular grid."""

from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.values import Floats

Micros = NDArray[np.int64]
"""Microseconds: since 1970 for a moment, else a duration."""

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# A step counts as measured if values cover this share of it.
MIN_COVERAGE = 0.5


def micros(duration: timedelta) -> int:
    return duration // timedelta(microseconds=1)


def to_micros(index: pd.DatetimeIndex) -> Micros:
    return np.asarray(index.as_unit("us").asi8)


def to_index(moments: Micros) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(moments.view("M8[us]"), name="time").tz_localize("UTC")


def to_moment(moment: int | np.integer) -> pd.Timestamp:
    return pd.Timestamp(int(moment), unit="us", tz="UTC")


@dataclass(frozen=True)
class Samples:
    """Ordered intervals that do not overlap, each with its mean or NaN. A level has `start` = `end`."""

    start: Micros
    end: Micros
    value: Floats

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: NDArray[Any] | slice) -> "Samples":
        return Samples(self.start[rows], self.end[rows], self.value[rows])

    def present(self) -> "Samples":
        return self.take(~np.isnan(self.value))

    def scaled(self, factor: float) -> "Samples":
        return replace(self, value=self.value * factor)

    def means(self, edges: Micros) -> Floats:
        """The mean between each two edges, weighted by time, so that energy is conserved."""
        known = self.present()
        steps = len(edges) - 1
        first = (np.searchsorted(edges, known.start, "right") - 1).clip(0)
        stop = np.searchsorted(edges, known.end, "left").clip(max=steps)
        pieces = (stop - first).clip(0)
        row = np.repeat(np.arange(len(known)), pieces)
        step = np.arange(len(row)) - np.repeat(np.cumsum(pieces) - pieces - first, pieces)
        overlap = np.minimum(known.end[row], edges[step + 1]) - np.maximum(known.start[row], edges[step])
        share = overlap / np.diff(edges)[step]
        covered = np.bincount(step, share, steps)
        total = np.bincount(step, share * known.value[row], steps)
        return np.divide(total, covered, out=np.full(steps, np.nan), where=covered >= MIN_COVERAGE - 1e-9)

    def levels(self, edges: Micros) -> Floats:
        """The last reading in each step, one at its very end included."""
        known = self.present()
        count = np.searchsorted(known.end, edges, "right")
        return np.where(np.diff(count) > 0, np.append(np.nan, known.value)[count[1:]], np.nan)


def overlay(old: Samples, new: Samples) -> Samples:
    """Both sets of samples. Wherever `new` has a value, it replaces `old`."""
    kept = _outside(old, new.present())
    added = _outside(new, kept)
    start, end, value = (
        np.concatenate([getattr(kept, field), getattr(added, field)]) for field in ("start", "end", "value")
    )
    return Samples(start, end, value).take(np.argsort(start, kind="stable"))


def overlay_all(layers: list[Samples]) -> Samples:
    """Each layer over those before it. Merging by halves keeps a year of daily exports fast."""
    half = len(layers) // 2
    return overlay(overlay_all(layers[:half]), overlay_all(layers[half:])) if half else layers[0]


def _outside(samples: Samples, cover: Samples) -> Samples:
    """The parts of `samples` that no interval of `cover` overlaps."""
    if len(samples) == 0 or len(cover) == 0:
        return samples
    if (samples.start == samples.end).all():
        return samples.take(~np.isin(samples.start, cover.start))
    cuts = np.unique(np.concatenate([samples.start, samples.end, cover.start, cover.end]))
    start, end = cuts[:-1], cuts[1:]
    owner, other = (np.searchsorted(each.start, start, "right") - 1 for each in (samples, cover))
    free = (owner >= 0) & (start < samples.end[owner]) & ~((other >= 0) & (start < cover.end[other]))
    return Samples(start[free], end[free], samples.value[owner[free]])
