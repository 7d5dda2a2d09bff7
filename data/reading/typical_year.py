"""Placing a typical year, which has no year or takes each month from another, in one real year."""

import calendar
from dataclasses import replace
from datetime import date, datetime, timedelta, timezone, tzinfo

import numpy as np

from morrow.data.reading.stamps import Stamps
from morrow.data.samples import DAY


def mixes_years(stamps: Stamps) -> bool:
    """Whether the months follow each other through one year, while the years jump back and forth."""
    if not 2 <= len(stamps.day) <= 366 * 288:
        return False
    days = stamps.day[stamps.valid]
    months = days.view("M8[us]").astype("M8[M]").astype(np.int64)
    moves = np.diff(months)[np.diff(months) != 0]
    return 3 <= len(moves) <= 11 and bool((moves % 12 == 1).all() and (moves < 0).any())


def usual_year() -> int:
    """The last year that is over and, like a typical year, has 365 days."""
    last = date.today().year - 1
    return last - calendar.isleap(last)


def in_year(stamps: Stamps, year: int) -> Stamps:
    """The same days and times in that year. A 29 February that it lacks is no longer valid."""
    days = np.where(stamps.valid, stamps.day, 0).view("M8[us]").astype("M8[D]")
    months = days.astype("M8[M]")
    new_months = np.datetime64(f"{year}-01") + months.astype(np.int64) % 12
    moved = new_months.astype("M8[D]") + (days - months.astype("M8[D]"))
    exists = moved.astype("M8[M]") == new_months
    return replace(stamps, valid=stamps.valid & exists, day=moved.astype(np.int64) * DAY)


def standard_time(zone: tzinfo, year: int) -> tzinfo:
    """The zone's clock without summer time, in which typical years are written."""
    offsets = {zone.utcoffset(datetime(year, month, 15)) or timedelta(0) for month in (1, 7)}
    return zone if len(offsets) == 1 else timezone(min(offsets))
