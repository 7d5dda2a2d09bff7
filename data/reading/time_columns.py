"""Which columns hold a row's time, and the stamps that they make together."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.problems import listed
from morrow.data.reading.stamps import UNSTATED, Stamps, parse_stamps
from morrow.data.reading.table import Column, RawTable
from morrow.data.reading.zones import OFFSET_HOURS, zone_in
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Micros
from morrow.data.settings import ReadOptions
from morrow.data.values import Floats

_END = r"\b(end|ending|ende|endzeit\w*|to|until|till|bis|tot|fin|stop)\b"
_TIME = r"time|date|zeit|datum|epoch|unix|stamp|\bts\b|^t$|start|fecha"
_PARTS = {
    "year": r"year|yyyy|jahr|jaar|année|año|anno",
    "month": r"month|monat|maand|mois|mes|mese",
    "day": r"day|tag|dag|jour|d[ií]a|giorno",
    "hour": r"(delivery )?(hours?|hr)( ending| of day)?|he|stunde|uur|heure|hora|ora",
    "minute": r"minutes?|min|minuut|minuto",
    "period": r"(settlement |trading )?period[eo]?|interval|quarter( hour)?|viertelstunde|isp|pte",
}
# Numbers for the years 1990 to 2100: the range, the microseconds in one unit, and the unit's count at 1970.
_SERIAL_DAYS = (32_874, 73_051, DAY, 25_569)
_EPOCHS = [(6.3e8 * scale, 4.1e9 * scale, SECOND / scale, 0) for scale in (1, 1e3, 1e6, 1e9)]


@dataclass(frozen=True)
class Times:
    """A table's stamps, the columns they come from, their text, and the zone that the header names."""

    stamps: Stamps
    columns: tuple[Column, ...]
    text: pa.StringArray
    zone: tzinfo | None

    @property
    def name(self) -> str:
        return " ".join(column.name for column in self.columns)

    @property
    def named_end(self) -> bool:
        return re.search(_END, _words(self.name)) is not None and not self.stamps.length.any()


def find_times(table: RawTable, options: ReadOptions) -> Times:
    groups = _candidates(table)
    if options.time_column is not None:
        wanted = table.find(options.time_column, "time_column")
        groups = [group for group in groups if any(column is wanted for column in group)][:1] or [(wanted,)]
    if not groups:
        raise InputError(
            f"has no column of dates among {listed(column.name for column in table.columns)}: "
            "write stamps like 2024-05-01 13:15, or set `time_column`"
        )
    # A column such as the time of export repeats itself, while a row's own time does not.
    variety = [pc.count_distinct(_joined(group, 2000)).as_py() for group in groups]
    groups = [group for group, count in zip(groups, variety, strict=True) if count >= 0.9 * max(variety)]
    first, *others = (_read(table, group, options) for group in groups[:2])
    return _combine(first, others[0], options) if others else first


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def _part(table: RawTable, part: str) -> tuple[Column, ...]:
    named = (
        each for each in table.columns if any(re.fullmatch(_PARTS[part], _words(x)) for x in each.labels)
    )
    return tuple(column for column in named if column.kind == "number")[:1]


def _candidates(table: RawTable) -> list[tuple[Column, ...]]:
    """The groups of columns that each make a stamp."""
    stamps, dates, times = (
        [each for each in table.columns if each.kind == x] for x in ("stamp", "date", "time")
    )
    # A spreadsheet's date may carry a midnight that means nothing.
    midnights = [each for each in stamps if all(re.search(r"[ T]0?0:00(:00[.0]*)?$", x) for x in each.sample)]
    if not stamps and not dates:
        numbered = [each for each in table.columns if _numbers_as_dates(each, each is table.columns[0])]
        dates = sorted(numbered, key=lambda each: not re.search(_TIME, _words(each.name)))[:1]
    days: list[tuple[Column, ...]] = [(each,) for each in dates + midnights]
    if len(spread := _part(table, "year") + _part(table, "month") + _part(table, "day")) == 3:
        days = days or [spread]
    whole: list[tuple[Column, ...]] = [
        (each,) for each in stamps if not any(each is other for other in midnights)
    ]
    if days and times:
        return [(*days[at if len(days) == len(times) else 0], time) for at, time in enumerate(times)] + whole
    counts = _part(table, "hour") + _part(table, "minute") or _part(table, "period")
    return whole + [(*day, *counts) for day in days]


def _as_floats(cells: pa.Array) -> Floats:
    text = pc.replace_substring(cells.cast(pa.string()), ",", ".")
    numeric = pc.match_substring_regex(text, r"^\d+(\.\d*)?([eE][-+]?\d+)?$")
    return np.asarray(pc.if_else(numeric, text, None).cast(pa.float64()).to_numpy(zero_copy_only=False))


def _numbers_as_dates(column: Column, trusted: bool) -> tuple[float, ...] | str | None:
    """How a column of numbers counts time, if it does: "compact" as in 20240501, or one of the scales."""
    if column.kind != "number" or not (trusted or re.search(_TIME, _words(column.name))):
        return None
    typical = np.median(np.nan_to_num(_as_floats(pa.array(column.sample))))
    if re.fullmatch(r"(199|20\d)\d[01]\d[0-3]\d(\d{4}|\d{6})?", column.sample[len(column.sample) // 2]):
        return "compact"
    return next((scale for scale in (_SERIAL_DAYS, *_EPOCHS) if scale[0] <= typical <= scale[1]), None)


def _date_text(column: Column) -> pa.StringArray:
    scale = _numbers_as_dates(column, trusted=True)
    if not isinstance(scale, tuple):
        return column.text
    low, high, micros, origin = scale
    numbers = _as_floats(column.cells)
    usable = (numbers >= low) & (numbers <= high)
    seconds = np.round((np.where(usable, numbers, origin) - origin) * (micros / SECOND)).astype(np.int64)
    text = pa.array(seconds, pa.timestamp("s")).cast(pa.string())
    text = text if scale is _SERIAL_DAYS else pc.binary_join_element_wise(text, "Z", "")
    return pc.if_else(usable, text, column.text)


def _joined(group: tuple[Column, ...], rows: int) -> pa.StringArray:
    return pc.binary_join_element_wise(*(each.cells[:rows].cast(pa.string()) for each in group), " ")


def _read(table: RawTable, group: tuple[Column, ...], options: ReadOptions) -> Times:
    if len(group) >= 3 and re.fullmatch(_PARTS["year"], _words(group[0].labels[-1])):
        text, rest = pc.binary_join_element_wise(*(each.text for each in group[:3]), "-"), group[3:]
    else:
        text, rest = _date_text(group[0]), group[1:]
    if rest and rest[0].kind == "time":
        dates = pc.fill_null_forward(pc.if_else(pc.equal(text, ""), None, text)).fill_null("")
        if group[0].kind != "date":
            dates = pc.replace_substring_regex(dates, r"[ T]0?0:00(:00[.0]*)?$", "")
        text = pc.if_else(
            pc.equal(rest[0].text, ""), "", pc.binary_join_element_wise(dates, rest[0].text, " ")
        )

    zone_text = " ".join(each.name for each in group)
    for column in table.columns:
        if column.kind == "text" and set(column.sample) <= OFFSET_HOURS.keys() - {"Z"} and not rest[1:]:
            text = _with_zone(text, column.text)
        elif column.kind == "text" and len(set(column.sample)) == 1 and "zone" in column.name.lower():
            zone_text += f" {column.sample[0]}"
    stated = (
        line for line in table.preamble if re.search(r"time\s?zone|zeitzone|times? (are )?in", line.lower())
    )
    zone = zone_in(zone_text) or zone_in(" ".join(stated))

    stamps = parse_stamps(text, table.lines, options.date_order, " ".join((zone_text, *table.preamble)))
    if rest and rest[0].kind == "number":
        stamps = _with_counted_time(stamps, rest)
    return Times(stamps, group, text, zone)


def _with_zone(text: pa.StringArray, zones: pa.StringArray) -> pa.StringArray:
    is_plain = pc.match_substring_regex(text, r"^[^:]*\d:\d\d(:\d\d)?$")
    return pc.if_else(is_plain, pc.utf8_trim_whitespace(pc.binary_join_element_wise(text, zones, " ")), text)


def _with_counted_time(stamps: Stamps, columns: tuple[Column, ...]) -> Stamps:
    """Add hours and minutes that have columns of their own, or the number of the period in its day."""
    count, *minutes = (_as_floats(column.cells) for column in columns)
    valid = stamps.valid & ~np.isnan(count + sum(minutes))
    count = np.where(valid, count, 0)
    if minutes:
        return replace(
            stamps, valid=valid, clock=(count * HOUR + np.nan_to_num(minutes[0]) * MINUTE).astype(int)
        )
    in_hours = any(re.fullmatch(_PARTS["hour"], _words(label)) for label in columns[0].labels)
    highest = pd.Series(count[valid]).groupby(stamps.day[valid]).max().median()
    per_day = 24 if in_hours else next((n for n in (24, 48, 96, 288) if abs(highest - n) <= n / 24), None)
    starts_at_one = not (count[valid] == 0).any()
    if per_day is None or count.max() > per_day * 25 / 24 or (starts_at_one and highest < per_day * 23 / 24):
        raise InputError(
            f"the column {listed([columns[0].name])} does not count through whole days, so it is unclear "
            "which times it means: export whole days, or times such as 13:15"
        )
    length = np.full(len(count), DAY // per_day if starts_at_one else 0)
    clock = np.round((count - starts_at_one) * (DAY // per_day)).astype(int)
    return replace(stamps, valid=valid, clock=clock, length=length)


def _combine(first: Times, second: Times, options: ReadOptions) -> Times:
    """Two stamps in a row are the ends of its range, or else one time in two zones."""

    def is_zoned(times: Times) -> bool:
        return times.zone is not None or bool((times.stamps.offset != UNSTATED).any())

    if is_zoned(first) != is_zoned(second) and not (first.named_end or second.named_end):
        return first if is_zoned(first) else second
    local = [times for times in (first, second) if re.search(r"\blo[ck]al", _words(times.name))]
    if len(local) == 1:
        other = second if local[0] is first else first
        return other if (options.timezone or "").upper() == "UTC" or is_zoned(other) else local[0]
    both = first.stamps.valid & second.stamps.valid
    if (
        first.stamps.length.any()
        or not both.any()
        or (first.zone and second.zone and first.zone != second.zone)
    ):
        return first
    apart = _stated_moments(second.stamps) - _stated_moments(first.stamps)
    if first.columns[0] is second.columns[0]:  # one date for both, so the last range of a day ends "at 00:00"
        apart = (apart + DAY // 2) % DAY - DAY // 2
    if np.median(apart[both]) < 0:
        first, second, apart = second, first, -apart
    spacing = np.diff(np.unique(first.stamps.wall[both][:2000]))
    if len(spacing) and not 0.5 < np.median(apart[both][:2000]) / np.median(spacing) < 1.1:
        return min(first, second, key=lambda times: not re.match(r"(date ?)?time", _words(times.name)))
    stamps = replace(first.stamps, length=np.where(both, apart.clip(0), 0))
    extra = tuple(column for column in second.columns if column is not first.columns[0])
    return replace(first, stamps=stamps, columns=first.columns + extra, zone=first.zone or second.zone)


def _stated_moments(stamps: Stamps) -> Micros:
    return np.where(stamps.valid, stamps.wall - np.where(stamps.offset == UNSTATED, 0, stamps.offset), 0)
