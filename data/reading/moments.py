"""From a file's stamps, in its own order and zone, to moments in UTC."""

from datetime import datetime, tzinfo

import numpy as np
import pandas as pd

from morrow.data.reading.problems import counted
from morrow.data.reading.stamps import UNSTATED, Stamps
from morrow.data.reading.zones import SKIPPED, localize
from morrow.data.samples import DAY, HOUR, Micros, to_micros
from morrow.data.values import Floats


def is_newest_first(stamps: Stamps) -> bool:
    return bool(np.sign(np.diff(stamps.wall)).sum() < 0)


def to_moments(
    stamps: Stamps, values: Floats, zone: tzinfo | None, marks_end: bool, notes: list[str]
) -> Micros:
    """Each row's moment, or SKIPPED. The rows are oldest first; `zone` is for those that state no offset."""
    wall = with_closing_midnights(stamps)
    unstated = stamps.offset == UNSTATED
    moments = wall - np.where(unstated, 0, stamps.offset)
    if zone is None or not unstated.any():
        return moments
    moments[unstated] = localize(wall[unstated], zone, marks_end)
    _renumber_days_of_change(moments, stamps, zone, marks_end, notes)
    lost = np.flatnonzero((moments == SKIPPED) & ~np.isnan(values))
    if len(lost):
        winter = zone.utcoffset(datetime.fromisoformat(_text(wall[lost[0]] - DAY)))
        notes.append(
            f"{counted(len(lost), 'value')} left out, from {_text(wall[lost[0]])}, a time that {zone} skips; "
            "if the file's clock ignores summer time, set `timezone` to a fixed offset such as "
            f"UTC{winter.total_seconds() / 3600 if winter else 0:+.0f}"
        )
    return moments


def _text(wall: int) -> str:
    return f"{pd.Timestamp(wall, unit='us'):%Y-%m-%d %H:%M}"


def with_closing_midnights(stamps: Stamps) -> Micros:
    """Some files close a day with 00:00 under that same date, meaning 24:00."""
    wall, day = stamps.wall, stamps.day
    closes = (stamps.clock[1:] == 0) & (day[1:] == day[:-1]) & (stamps.clock[:-1] >= 23 * HOUR)
    closes[:-1] &= day[2:] > day[1:-1]
    wall[1:][closes] += DAY
    return wall


def _renumber_days_of_change(
    moments: Micros, stamps: Stamps, zone: tzinfo, marks_end: bool, notes: list[str]
) -> None:
    """Some files count 23 or 25 hours straight through a day. With a row for each step, position decides."""
    days = np.unique(stamps.day[np.flatnonzero(np.diff(stamps.day, prepend=-1))])
    starts, ends = (
        to_micros(
            pd.DatetimeIndex(midnights.view("M8[us]")).tz_localize(
                zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward"
            )
        )
        for midnights in (days, days + DAY)
    )
    for at in np.flatnonzero(ends - starts != DAY):
        rows = np.flatnonzero(stamps.day == days[at])
        clock = stamps.clock[rows]
        if len(rows) < 2 or (step := clock[1] - clock[0]) <= 0:
            continue
        # Counted back from the day's end, since an intraday auction has only the later hours.
        elapsed = ends[at] - starts[at] - step * (np.arange(len(rows), 0, -1) - marks_end)
        is_whole = elapsed[0] == step * marks_end
        if np.array_equal(clock % DAY, elapsed % DAY) and (is_whole or stamps.length[rows].all()):
            moments[rows] = starts[at] + elapsed
            notes.append(
                f"the {len(rows)} rows of {_text(days[at])[:10]} are numbered straight through the change of "
                "the clock, and are read by their position"
            )
