"""What the sun says about a PV series: whether its clock is right, and whether the plant has changed."""

import re
from dataclasses import dataclass
from datetime import date, datetime
from importlib import resources
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from morrow.data.clock import HOUR
from morrow.data.dataset import Dataset
from morrow.data.values import Floats

_SHIFT_HOURS = 0.75
# Without coordinates, noon is known only from the time zone, which may be far from the site's meridian.
_SHIFT_HOURS_BY_ZONE = 2.25
_CAPACITY_FACTOR = 1.4
_CLOCK_WINDOW_DAYS, _CAPACITY_WINDOW_DAYS, _FEWEST_DAYS = 14, 30, 10
_DULL_SPELL_DAYS = 21  # a shorter fall may be the weather


@dataclass(frozen=True)
class Change:
    """From `day` on, the clock is `size` hours later, or the plant is `size` times as large."""

    day: date
    size: float


def daily_shift_hours(dataset: Dataset, name: str) -> pd.Series:
    """How far the middle of each day's production follows solar noon. Unlike the peak, it ignores azimuth."""
    clock, power = dataset.clock, dataset.frame[name]
    middle = power.index + clock.step / 2
    day = _local_days(dataset)
    producing = power > 0.02 * power.groupby(day).transform("max")
    hours = np.asarray(middle.hour + middle.minute / 60) - _solar_noon_utc(dataset, middle)
    angle = 2 * np.pi * hours / 24
    parts = {"x": np.cos(angle) * producing, "y": np.sin(angle) * producing, "present": power.notna()}
    days = pd.DataFrame(parts).groupby(day).mean()
    usable = (days["present"] > 0.95) & (np.hypot(days["x"], days["y"]) > 0.1)
    return (np.arctan2(days["y"], days["x"]) * 24 / (2 * np.pi))[usable]


def clock_shift_hours(dataset: Dataset, shifts: pd.Series) -> float | None:
    """The shift of the whole series, if it is too large for chance."""
    if len(shifts) < 2:
        return None
    centre = np.angle(np.exp(2j * np.pi * shifts.to_numpy() / 24).mean()) * 24 / (2 * np.pi)
    shift = centre + np.median(_wrapped(shifts.to_numpy() - centre))
    least = _SHIFT_HOURS_BY_ZONE if dataset.place.longitude is None else _SHIFT_HOURS
    return round(2 * float(shift)) / 2 if abs(shift) >= least else None


def clock_changes(shifts: pd.Series) -> list[Change]:
    """The days on which the clock jumps, as it does where summer time is misread."""
    if shifts.empty:
        return []
    hours = _wrapped(shifts.to_numpy() - shifts.iloc[len(shifts) // 2])
    before, after = _windows(hours, _CLOCK_WINDOW_DAYS)
    jumps = (after.median() - before.median()).to_numpy()
    found = _peaks(np.abs(jumps), _SHIFT_HOURS, _CLOCK_WINDOW_DAYS)
    return [
        Change(shifts.index[_sharpest(hours, at, _CLOCK_WINDOW_DAYS)].date(), round(2 * jumps[at]) / 2)
        for at in found
    ]


def capacity_changes(dataset: Dataset, name: str) -> list[Change]:
    """The days on which the best days' peak changes by more than the season or `capacity_kw` explains."""
    power, capacity = dataset.frame[name], dataset.capacity_kw(name, dataset.frame.index)
    share = power if capacity is None else power / np.where(capacity > 0, capacity, np.nan)
    by_day = share.groupby(_local_days(dataset))
    peaks = by_day.max()[(by_day.count() > 0.9 * by_day.size()) & (by_day.max() > 0)]
    level = np.log(peaks.to_numpy())
    # A steep array hardly follows the height of the sun, and a flat one wholly. A change shows under both.
    steep, flat = (
        _envelope_jumps(each) for each in (level, level - np.log(_noon_height(dataset, peaks.index)))
    )
    jumps = np.where(steep * flat > 0, np.sign(steep) * np.minimum(np.abs(steep), np.abs(flat)), 0)
    changes = []
    for at in _peaks(np.abs(jumps), np.log(_CAPACITY_FACTOR), _CAPACITY_WINDOW_DAYS):
        first = _leaves_envelope(level, at, jumps[at])
        if jumps[at] > 0 or len(level) - first >= _DULL_SPELL_DAYS:
            changes.append(Change(peaks.index[first].date(), round(float(np.exp(jumps[at])), 1)))
    return changes


def _local_days(dataset: Dataset) -> pd.DatetimeIndex:
    return dataset.frame.index.tz_convert(dataset.clock.timezone).tz_localize(None).normalize()


def _wrapped(hours: Floats) -> Floats:
    return (hours + 12) % 24 - 12


def _solar_noon_utc(dataset: Dataset, moments: pd.DatetimeIndex) -> Floats:
    """In hours, with the equation of time to within a minute. pvlib would take a second to import."""
    if dataset.place.longitude is not None:
        hours_east = dataset.place.longitude / 15
    else:
        zone, year = ZoneInfo(dataset.clock.timezone), moments[0].year
        hours_east = min((zone.utcoffset(datetime(year, month, 1)) or 0 * HOUR) / HOUR for month in (1, 7))
    season = 2 * np.pi * (np.asarray(moments.day_of_year) - 81) / 365
    return np.asarray(
        12 - hours_east - (9.87 * np.sin(2 * season) - 7.53 * np.cos(season) - 1.5 * np.sin(season)) / 60
    )


def _noon_height(dataset: Dataset, days: pd.DatetimeIndex) -> Floats:
    """The clear-sky light on flat ground at noon, as a share of that under a sun overhead."""
    latitude = dataset.place.latitude
    if latitude is None:
        latitude = latitude_of(dataset.clock.timezone)
    declination = 23.45 * np.sin(2 * np.pi * (np.asarray(days.day_of_year) - 81) / 365)
    return np.asarray(np.cos(np.radians(latitude - declination)).clip(0.02) ** 1.5)


def latitude_of(zone: str) -> float:
    """That of the city which names the zone. A zone without one is taken to lie in mid-Europe."""
    table = resources.files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"\t([-+]\d\d)[-+\d]+\t{re.escape(zone)}\b", table)
    return float(found[1]) if found else 50.0


def _windows(values: Floats, days: int) -> tuple["pd.api.typing.Rolling", "pd.api.typing.Rolling"]:
    """The days before each position, and those from it on."""
    series, ahead = pd.Series(values), pd.api.indexers.FixedForwardWindowIndexer(window_size=days)
    return series.shift().rolling(days, min_periods=_FEWEST_DAYS), series.rolling(
        ahead, min_periods=_FEWEST_DAYS
    )


def _envelope_jumps(level: Floats) -> Floats:
    before, after = _windows(level, _CAPACITY_WINDOW_DAYS)
    long_before, long_after = _windows(level, 2 * _CAPACITY_WINDOW_DAYS)
    # The low side must stay low for longer than a dull month does.
    rise = after.quantile(0.9) - np.maximum(before.quantile(0.9), long_before.quantile(0.9))
    fall = np.maximum(after.quantile(0.9), long_after.quantile(0.9)) - before.quantile(0.9)
    return np.asarray(rise.clip(lower=0) + fall.clip(upper=0))


def _peaks(sizes: Floats, threshold: float, apart: int) -> list[int]:
    """The largest sizes above the threshold, no two of them close together."""
    left, found = np.nan_to_num(sizes), []
    while len(left) and left.max() >= threshold:
        found.append(at := int(left.argmax()))
        left[max(0, at - apart) : at + apart + 1] = 0
    return sorted(found)


def _sharpest(values: Floats, near: int, days: int) -> int:
    """The position close to `near` that best splits the values into two levels."""
    first = max(0, near - days)
    part = values[first : near + days]
    spread = [sum(np.abs(x - np.median(x)).sum() for x in np.split(part, [at])) for at in range(1, len(part))]
    return first + 1 + int(np.argmin(spread))


def _leaves_envelope(level: Floats, near: int, jump: float) -> int:
    """The first day above what the smaller plant reached, or the day after the last such one."""
    first = max(0, near - _CAPACITY_WINDOW_DAYS)
    part = level[first : near + _CAPACITY_WINDOW_DAYS]
    above = np.flatnonzero(part > np.quantile(part, 0.95) - 0.6 * abs(jump))
    return min(first + int(above[0] if jump > 0 else above[-1] + 1), len(level) - 1)
