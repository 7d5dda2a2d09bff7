"""Readings far beyond all that came before: a register's error code, or a counter's glitch."""

from dataclasses import dataclass

import numpy as np

from morrow.data.flags import NEVER
from morrow.data.samples import DAY, HOUR, Micros, Samples
from morrow.data.settings import SeriesSettings
from morrow.data.values import Flags, Floats, Ints

SPIKE_FACTOR = 8.0
"""Times the largest earlier reading. A new machine or a record day stays well below it."""
CODE_FACTOR = 2.0
"""The same, for a reading that has the digits of an error code."""

_CODES = np.array(
    [999, 9999, 99999, 999999, *(2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1))]
)
_FIRST_DAYS = 3
_LASTS, _LASTS_READINGS, _WITHIN = 2 * HOUR, 3, 14 * DAY
_NEVER_STEADY_FACTOR = 50.0
_WALL_BOX_KW = 25.0  # the smallest site may plug in a car


@dataclass(frozen=True)
class Spikes:
    """For each sample, when it was set aside, and when later ones bore it out after all; else NEVER."""

    doubted: Micros
    confirmed: Micros


def find_spikes(samples: Samples, settings: SeriesSettings, capacity_kw: float) -> Spikes:
    """Each day is judged by the days before it, and the first three by each other once they are over.

    A level that is held for two hours within two weeks is real. So is anything up to `capacity_kw`.
    Rain and the like have no usual size, so only codes are sought in a series of no kind.
    """
    spikes = Spikes(*np.full((2, len(samples.value)), NEVER))
    size = np.nan_to_num(np.abs(samples.value))
    firsts = np.flatnonzero(np.diff(samples.start // DAY, prepend=-NEVER // DAY))
    if len(firsts) <= _FIRST_DAYS:
        return spikes
    peaks, stops = np.maximum.reduceat(size, firsts), np.r_[firsts[1:], len(size)]
    days = np.flatnonzero(peaks > 0)
    if len(days) < _FIRST_DAYS or (settled := stops[days[_FIRST_DAYS - 1]]) == len(size):
        return spikes

    least = {"pv": 0.0, "load": _WALL_BOX_KW}.get(settings.kind, np.inf)
    judge = _Judge(samples, size, _are_codes(samples.value / (settings.scale or 1.0)), least, spikes)
    usual = max(float(np.median(peaks[days[:_FIRST_DAYS]])), capacity_kw / CODE_FACTOR)
    largest = max(usual, judge.largest_kept(np.arange(settled), usual))
    spikes.doubted[:settled] = np.maximum(spikes.doubted[:settled], samples.end[settled])
    judge.suspects.clear()
    has_code = np.logical_or.reduceat(judge.codes, firsts)
    for day in days[_FIRST_DAYS:]:
        if has_code[day] or peaks[day] > SPIKE_FACTOR * largest:
            largest = max(largest, judge.largest_kept(np.arange(firsts[day], stops[day]), largest))
        else:
            largest = max(largest, peaks[day])
    return spikes


class _Judge:
    def __init__(self, samples: Samples, size: Floats, codes: Flags, least: float, spikes: Spikes) -> None:
        self.samples, self.size, self.codes, self.spikes = samples, size, codes, spikes
        self.suspects: list[int] = []
        self._least = least
        self._lowest = np.fmin.accumulate(np.r_[0.0, np.where(codes, 0, samples.value)])

    def largest_kept(self, rows: Ints, largest: float) -> float:
        """Marks the spikes among some samples, and gives the largest size that is left."""
        samples, size, spikes = self.samples, self.size, self.spikes
        # -999 is a code in a series that is never negative, even if that series reaches 1,000.
        usual = np.where(samples.value[rows] < 0, np.maximum(-self._lowest[rows], largest / 4), largest)
        coded = rows[self.codes[rows] & (size[rows] > CODE_FACTOR * usual)]
        spikes.doubted[coded] = samples.end[coded]
        for row in np.setdiff1d(rows[size[rows] > max(SPIKE_FACTOR * largest, self._least)], coded):
            if size[row] <= SPIKE_FACTOR * largest:
                continue
            spikes.doubted[row] = samples.end[row]
            if size[row] > _NEVER_STEADY_FACTOR * largest and size[row] in size[self.suspects[-3:]]:
                continue  # another register's code, held
            self.suspects.append(row)
            if len(alike := self._bearing_out(row)):
                spikes.confirmed[alike] = samples.end[row]
                self.suspects, largest = [], size[alike].max()
        kept = (spikes.doubted[rows] == NEVER) | (spikes.confirmed[rows] != NEVER)
        return float(size[rows].max(where=kept, initial=0))

    def _bearing_out(self, row: int) -> Ints:
        """The suspects up to this one's order of size, if they have lasted too long for glitches."""
        samples, size, rows = self.samples, self.size, np.array(self.suspects)
        rows = rows[
            (samples.end[rows] > samples.end[row] - _WITHIN) & (size[rows] < SPIKE_FACTOR * size[row])
        ]
        alike = rows[size[rows] > size[row] / SPIKE_FACTOR]
        held = (samples.end[alike] - samples.start[alike]).sum()
        return rows if len(alike) >= _LASTS_READINGS and held >= _LASTS else rows[:0]


def _are_codes(values: Floats) -> Flags:
    """Whether the digits are all nines, or those of a full 16- or 32-bit register, wherever the point is."""

    def digits(numbers: Floats) -> Floats:
        return np.log10(np.where(numbers != 0, np.abs(numbers), 1)) % 1

    own = digits(values)
    return np.any([np.abs(own - code) < 1e-8 for code in digits(_CODES)], axis=0)
