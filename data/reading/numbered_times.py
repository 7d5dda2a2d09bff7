"""Times that are written as plain numbers: serial days, Unix time, and hours or periods counted in a day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.durations import is_duration
from morrow.data.reading.problems import quoted
from morrow.data.reading.shapes import normalized
from morrow.data.reading.stamps import Stamps
from morrow.data.reading.table import Column, RawTable, matches
from morrow.data.reading.vocabulary import PARTS_OF_TIME, TIME, says, words
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Micros
from morrow.data.values import Floats

# Numbers for the years 1990 to 2100: the range, the microseconds in one unit, and the unit's count at 1970.
_SERIAL_DAYS = (32_874, 73_051, DAY, 25_569)
_EPOCHS = [(6.3e8 * scale, 4.1e9 * scale, SECOND / scale, 0) for scale in (1, 1e3, 1e6, 1e9)]


def is_part(column: Column, part: str) -> bool:
    return any(re.fullmatch(PARTS_OF_TIME[part], words(label)) for label in column.labels)


def part_of_time(table: RawTable, part: str) -> tuple[Column, ...]:
    """The column of numbers that is named as that part of a time, such as "hour", if there is one."""
    named = (each for each in table.columns if is_part(each, part))
    return tuple(each for each in named if each.kind == "number" and not is_duration(each))[:1]


def _as_floats(cells: pa.Array) -> Floats:
    text = pc.replace_substring(normalized(cells.cast(pa.string())), ",", ".")
    numeric = pc.match_substring_regex(text, r"^\d+(\.\d*)?([eE][-+]?\d{1,2})?$")
    return np.asarray(pc.if_else(numeric, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False))


def numbers_as_dates(column: Column, trusted: bool) -> tuple[float, ...] | str | None:
    """How a column of numbers counts time, if it does: "compact" as in 20240501, or one of the scales."""
    if column.kind != "number" or not (trusted or says(TIME, column.name)):
        return None
    typical = np.median(np.nan_to_num(_as_floats(pa.array(column.sample))))
    if re.fullmatch(r"(199|20\d)\d[01]\d[0-3]\d(\d{4}|\d{6})?", column.sample[len(column.sample) // 2]):
        return "compact"
    return next((scale for scale in (_SERIAL_DAYS, *_EPOCHS) if scale[0] <= typical <= scale[1]), None)


def within_hour(table: RawTable) -> tuple[Column, ...]:
    """The column of minutes, or of an hour's quarters, if there is one."""
    quarters = (x for x in part_of_time(table, "period") if set(x.distinct()) == set("1234"))
    return part_of_time(table, "minute") or tuple(quarters)


def date_text(column: Column) -> pa.StringArray:
    """The column's cells, with serial days and Unix times spelt out."""
    scale = numbers_as_dates(column, trusted=True)
    if not isinstance(scale, tuple):
        return column.text
    low, high, micros, origin = scale
    numbers = _as_floats(column.cells)
    usable = (numbers >= low) & (numbers <= high)
    seconds = np.round((np.where(usable, numbers, origin) - origin) * (micros / SECOND)).astype(np.int64)
    text = pa.array(seconds, pa.timestamp("s")).cast(pa.string())
    text = text if scale is _SERIAL_DAYS else pc.binary_join_element_wise(text, "Z", "")
    return pc.if_else(usable, text, column.text)


def with_counted_time(stamps: Stamps, columns: tuple[Column, ...]) -> Stamps:
    """Add hours and minutes that have columns of their own, or the number of the period in its day."""
    count, *minutes = (_as_floats(pc.utf8_rtrim(column.text, "AaBb")) for column in columns)
    if not matches(columns[0].text, "[Bb]$").any():
        # An hour "2A" after hour 2 is the repeated one. From it on, that day's hours count one more.
        repeats = np.cumsum(matches(columns[0].text, r"^\d[Aa]$"))
        count = count + (repeats > np.maximum.accumulate(repeats * (count == 1)))
    if minutes and not is_part(columns[1], "minute"):
        # Hours and their quarters make one count through the day.
        hours, quarters = count, minutes.pop()
        count = (hours - np.nanmin(hours, initial=1)) * 4 + quarters - np.nanmin(quarters, initial=1) + 1
    valid = stamps.valid & (count + sum(minutes) <= 240_000)
    count = np.where(valid, count, 0)
    stamps = replace(stamps, valid=valid, timed=valid)
    if not valid.any():
        return stamps
    if minutes:
        return replace(
            stamps, clock=(count * HOUR + np.where(valid, minutes[0], 0) * MINUTE).astype(np.int64)
        )
    if (clock := _clock_readings(count[valid], count)) is not None:
        return replace(stamps, clock=clock)
    highest = pd.Series(count[valid]).groupby(stamps.day[valid]).max().median()
    in_hours = is_part(columns[0], "hour") and highest <= 25
    per_day = 24 if in_hours else next((n for n in (24, 48, 96, 288) if abs(highest - n) <= n / 24), None)
    starts_at_one = not (count[valid] == 0).any()
    if per_day is None or count.max() > per_day * 25 / 24 or (starts_at_one and highest < per_day * 23 / 24):
        raise InputError(
            f"the column {quoted(columns[0].name)} does not count through whole days, so it is unclear "
            "which times it means: export whole days, or times such as 13:15"
        )
    length = np.full(len(count), DAY // per_day if starts_at_one else 0)
    clock = np.round((count - starts_at_one) * (DAY // per_day)).astype(np.int64)
    return replace(stamps, clock=clock, length=length)


def _clock_readings(known: Floats, numbers: Floats) -> Micros | None:
    """The times of day, if they are written as 1315 or 131500, or as a spreadsheet's share of a day."""
    if known.max() <= 1 and (known % 1 > 0).any():
        return np.round(numbers * (DAY / SECOND)).astype(np.int64) * SECOND
    scale = 100 if known.max() > 2400 else 1
    if known.max() < 1000 or (known % scale > 0).any() or (known // scale % 100 >= 60).any():
        return None
    hours, minutes = np.divmod(numbers // scale, 100)
    return (hours * HOUR + minutes * MINUTE).astype(np.int64)
