"""Zeros that measure nothing: those of a dead logger, a broken inverter or a provider that failed.

Each function gives runs as (first, stop, decided): positions, and the step with which the past told so.
"""

import numpy as np
import pandas as pd

from morrow.data.quality.runs import runs
from morrow.data.values import Flags, Floats

Run = tuple[int, int, int]

_DEAD_AFTER_HOURS = 3
_KNOWN_DAYS, _USUAL_DAYS = 7, 28
_DARK_SHARE = 0.003  # of the plant's peak: an inverter's standby draw
# For how many days snow may explain darkness, by how high the noon sun stood a month ago, in degrees.
_SUN_DEGREES, _SNOW_DAYS = (14, 18, 35, 50, 56), np.array([np.inf, 30, 14, 8, 2])
_SEASON_LAG_DAYS = 30
_DULLEST_SHARE = 0.02  # light that has come this near to zero may reach it


def dead_logger(values: Floats, local: pd.DatetimeIndex, steps_per_day: int) -> list[Run]:
    """Hours of zeros in a load that has not been zero for weeks.

    By day alone they may be PV behind the meter. After a long decline they are the end of a heating season.
    """
    found, kept = [], values.copy()
    least = max(1, -(-_DEAD_AFTER_HOURS * steps_per_day // 24))
    dark = np.asarray((local.hour < 6) | (local.hour >= 20))
    for first, stop in _runs_through_gaps(values == 0, np.isnan(values), least):
        at_night = np.flatnonzero(dark[first:stop] & (values[first:stop] == 0))
        at_night = at_night[at_night >= least - 1]
        year = kept[max(0, first - 365 * steps_per_day) : first]
        year = year[np.isfinite(year)]
        week = _KNOWN_DAYS * steps_per_day
        if not len(at_night) or len(year) < week:
            continue
        lately = year[-_USUAL_DAYS * steps_per_day :]
        weeks = year[len(year) % week :].reshape(-1, week).mean(axis=1)
        if (lately <= 0).mean() < 0.005 and weeks[-1] > 0.4 * weeks.max():
            found.append((first, stop, first + int(at_night[0])))
            kept[first:stop] = np.nan
    return found


def outages(values: Floats, local: pd.DatetimeIndex, steps_per_day: int, latitude: float) -> list[Run]:
    """A PV plant that is dark for longer than snow or a polar night explains at that place and season."""
    peak = np.fmax.accumulate(values)
    dark = (values <= _DARK_SHARE * peak) & (peak > 0)
    found = []
    for first, stop in _runs_through_gaps(dark, np.isnan(values), 2 * steps_per_day):
        season = np.asarray(local[first:stop].day_of_year) - 81 - _SEASON_LAG_DAYS
        sun_degrees = 90 - np.abs(latitude - 23.45 * np.sin(2 * np.pi * season / 365))
        unexplained = np.interp(sun_degrees, _SUN_DEGREES, 1 / _SNOW_DAYS) / steps_per_day
        too_long = np.flatnonzero(np.cumsum(unexplained * dark[first:stop]) >= 1)
        if len(too_long):
            found.append((first, stop, first + int(too_long[0])))
    return found


def failed_days(values: Floats, local: pd.DatetimeIndex) -> list[Run]:
    """Whole days of zeros in a forecast of light, which had been zero at night only."""
    firsts = np.flatnonzero(np.diff(np.asarray(local.day), prepend=0))
    stops, size = np.r_[firsts[1:], len(values)], np.abs(values)
    peaks, complete = np.fmax.reduceat(size, firsts), np.logical_and.reduceat(np.isfinite(size), firsts)
    found: list[Run] = []
    counts = np.isfinite(peaks)
    for day in np.flatnonzero((peaks == 0) & complete):
        before = np.flatnonzero(counts[:day])
        lately = before[-2 * _KNOWN_DAYS :]
        if len(lately) < _KNOWN_DAYS or peaks[lately].min() <= _DULLEST_SHARE * peaks[lately].max():
            continue
        is_light = np.median(np.nan_to_num(size[firsts[lately]])) == 0
        if is_light and np.median(peaks[lately[-3:]]) > 0.05 * peaks[before].max():  # no polar night
            found.append((firsts[day], stops[day], firsts[day]))
            counts[day] = False
    return found


def _runs_through_gaps(zero: Flags, missing: Flags, least: int) -> list[tuple[int, int]]:
    """Runs from one zero to another, of at least so many steps, which a missing reading does not end."""
    there = np.flatnonzero(~missing)
    first, stop = runs(zero[there])
    first, stop = there[first], there[stop - 1] + 1
    long = stop - first >= least
    return list(zip(first[long].tolist(), stop[long].tolist(), strict=True))
