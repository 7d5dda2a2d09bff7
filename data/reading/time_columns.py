"""Which columns hold a row's time, and the stamps that they make together."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.numbered_times import (
    date_text,
    is_part,
    numbers_as_dates,
    part_of_time,
    with_counted_time,
    within_hour,
)
from morrow.data.reading.problems import listed
from morrow.data.reading.stamps import UNSTATED, Stamps, parse_stamps
from morrow.data.reading.table import Column, RawTable
from morrow.data.reading.vocabulary import END, ISSUED, START, TIME, says, words
from morrow.data.reading.zones import OFFSET_HOURS, zone_in
from morrow.data.samples import DAY, Micros
from morrow.data.settings import ReadOptions

_AFTER_TIME = {*OFFSET_HOURS, "AM", "PM", "am", "pm"} - {"Z"}
_MIDNIGHT = r"[ T]0?0:00(:00[.0]*)?$"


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
        name = " ".join(label for column in self.columns for label in column.labels[-2:])
        return says(END, name) and not says(START, name) and not self.stamps.length.any()


def find_times(table: RawTable, options: ReadOptions) -> Times:
    if table.has_periods:
        return _typed_periods(table)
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
    groups = [group for group in groups if not _says_when_written(group)] or groups
    first, *others = (_read(table, group, options) for group in groups[:2])
    return _combine(first, others[0], options) if others else first


def has_times(table: RawTable) -> bool:
    return table.has_periods or bool(_candidates(table))


def _typed_periods(table: RawTable) -> Times:
    edges = table.columns[:2]
    start, end = (column.cells.cast(pa.int64()).to_numpy() for column in edges)
    offset = np.full(len(start), 0 if edges[0].cells.type.tz else UNSTATED)
    every = np.ones(len(start), bool)
    stamps = Stamps(every, every, start - start % DAY, start % DAY, offset, end - start)
    return Times(stamps, edges, edges[0].text, table.zone)


def _says_when_written(group: tuple[Column, ...]) -> bool:
    return says(ISSUED, group[-1].name) and not says(f"{START}|{END}", group[-1].name)


def _candidates(table: RawTable) -> list[tuple[Column, ...]]:
    """The groups of columns that each make a stamp."""
    stamps, dates, times = (
        [each for each in table.columns if each.kind == x] for x in ("stamp", "date", "time")
    )
    # A spreadsheet's date may carry a midnight that means nothing.
    midnights = [each for each in stamps if all(re.search(_MIDNIGHT, x) for x in each.sample)]
    if not stamps and not dates:
        numbered = [each for each in table.columns if numbers_as_dates(each, each is table.columns[0])]
        dates = sorted(numbered, key=lambda each: (not says(TIME, each.name), says(END, each.name)))[:1]
    days: list[tuple[Column, ...]] = [(each,) for each in dates + midnights]
    if len(spread := sum((part_of_time(table, part) for part in ("year", "month", "day")), ())) == 3:
        days = days or [spread]
    whole: list[tuple[Column, ...]] = [
        (each,) for each in stamps if not any(each is other for other in midnights)
    ]
    if days and times:
        # A time of export beside the day and its times may have been taken for a day.
        days = [day for day in days if not _says_when_written(day)] or days
        return [(*days[at if len(days) == len(times) else 0], time) for at, time in enumerate(times)] + whole
    hour, period, clock = (part_of_time(table, part) for part in ("hour", "period", "clock"))
    counts = hour + within_hour(table) if hour else period or clock
    counts = () if any(column in dates for column in counts) else counts
    return whole + [(*day, *counts) for day in days]


def _joined(group: tuple[Column, ...], rows: int) -> pa.StringArray:
    return pc.binary_join_element_wise(*(each.cells[:rows].cast(pa.string()) for each in group), " ")


def _read(table: RawTable, group: tuple[Column, ...], options: ReadOptions) -> Times:
    if len(group) >= 3 and is_part(group[0], "year"):
        text, rest = pc.binary_join_element_wise(*(each.text for each in group[:3]), "-"), group[3:]
    else:
        text, rest = date_text(group[0]), group[1:]
    if rest and rest[0].kind == "time":
        dates = _filled_down(text)
        if group[0].kind != "date":
            dates = pc.replace_substring_regex(dates, _MIDNIGHT, "")
        text = pc.binary_join_element_wise(dates, rest[0].text, " ")
    if rest and pc.min(pc.binary_length(rest[0].text)).as_py() == 0:
        text = pc.if_else(pc.equal(rest[0].text, ""), "", text)

    zone_text = " ".join(each.name for each in group)
    for column in table.columns:
        if column.kind == "text" and set(column.sample) <= _AFTER_TIME and not rest[1:]:
            text = _with_suffix(text, column.text)
        elif column.kind == "text" and len(set(column.sample)) == 1 and "zone" in column.name.lower():
            zone_text += f" {column.sample[0]}"
    stated = (
        line
        for line in table.preamble
        if re.search(r"time ?zone|zeitzone|tijdzone|fuseau|^tz\b|(time|stamp)s? (are )?in\b", words(line))
    )
    zone = table.zone or zone_in(zone_text) or zone_in(" ".join(stated))

    stamps = parse_stamps(text, table.lines, options.date_order, " ".join((zone_text, *table.preamble)))
    if rest and rest[0].kind == "number":
        stamps = with_counted_time(stamps, rest)
    return Times(stamps, group, text, zone)


def _with_suffix(text: pa.StringArray, suffixes: pa.StringArray) -> pa.StringArray:
    is_plain = pc.match_substring_regex(text, r"^[^:]*\d:\d\d(:\d\d)?$")
    return pc.if_else(
        is_plain, pc.utf8_trim_whitespace(pc.binary_join_element_wise(text, suffixes, " ")), text
    )


def _filled_down(dates: pa.StringArray) -> pa.StringArray:
    """A sheet may give the date only in each day's first row."""
    if pc.min(pc.binary_length(dates)).as_py():
        return dates
    return pc.fill_null_forward(pc.if_else(pc.equal(dates, ""), None, dates)).fill_null("")


def _combine(first: Times, second: Times, options: ReadOptions) -> Times:
    """Two stamps in a row are the ends of its range, or else one time in two zones."""

    def is_zoned(times: Times) -> bool:
        return times.zone is not None or bool((times.stamps.offset != UNSTATED).any())

    if is_zoned(first) != is_zoned(second) and not (first.named_end or second.named_end):
        return _as_stated(first if is_zoned(first) else second)
    local = [times for times in (first, second) if re.search(r"\blo[ck]al", words(times.name))]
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
        return min(first, second, key=lambda times: not re.match(r"(date ?)?time", words(times.name)))
    stamps = replace(first.stamps, length=np.where(both, apart.clip(0), 0))
    extra = tuple(column for column in second.columns if column is not first.columns[0])
    return replace(first, stamps=stamps, columns=first.columns + extra, zone=first.zone or second.zone)


def _as_stated(times: Times) -> Times:
    """Beside a column in UTC, the user's `timezone` describes the other one."""
    if str(times.zone) != "UTC":
        return times
    offset = np.where(times.stamps.offset == UNSTATED, 0, times.stamps.offset)
    return replace(times, stamps=replace(times.stamps, offset=offset))


def _stated_moments(stamps: Stamps) -> Micros:
    return np.where(stamps.valid, stamps.wall - np.where(stamps.offset == UNSTATED, 0, stamps.offset), 0)
