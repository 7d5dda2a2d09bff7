"""Days and times, as a user writes them."""

from datetime import date, datetime

import pandas as pd

from morrow.data.errors import InputError

_YEARS = range(1900, 2200)


def parse_day(day: date | str, option: str) -> date:
    """Only ISO 8601 is read, because 01/02/2024 is two different days."""
    try:
        parsed = (
            date.fromisoformat(day.strip()) if isinstance(day, str) else date(day.year, day.month, day.day)
        )
    except (ValueError, AttributeError):
        raise InputError(f"{option}: {day!r} is not a day. Write it like 2024-05-22.") from None
    if parsed.year not in _YEARS:
        raise InputError(
            f"{option}: {parsed} is outside the data: years run from {_YEARS[0]} to {_YEARS[-1]}."
        )
    return parsed


def parse_moment(moment: datetime | str, timezone: str, option: str) -> pd.Timestamp:
    """A time in UTC. One without an offset is the site's local time."""
    try:
        parsed = pd.Timestamp(datetime.fromisoformat(moment.strip()) if isinstance(moment, str) else moment)
    except (ValueError, TypeError):
        raise InputError(f"{option}: {moment!r} is not a time. Write it like 2024-05-22T13:15.") from None
    parse_day(parsed, option)
    if parsed.tz is None:
        parsed = parsed.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    if parsed is pd.NaT:
        raise InputError(
            f"{option}: the clocks in {timezone} repeat or skip {moment}. Add its offset, like 02:30+01:00."
        )
    return parsed.tz_convert("UTC")
