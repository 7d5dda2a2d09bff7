"""Tables with days down and times of day across, as utilities send them, or the other way round."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.reading.grammar import kind_of
from morrow.data.reading.numbered_times import numbers_as_dates
from morrow.data.reading.table import Column, RawTable, check_extent
from morrow.data.reading.vocabulary import TOTAL, says, words

_FEWEST_TIMES = 23
_PERIODS_IN_A_DAY = {count + extra * count // 24 for count in (24, 48, 96, 288) for extra in (0, 1)}
_PERIOD_NAME = (
    r"|h|he|hr|hh|hours?( ending)?|p|sp|q|qh|v|t|k?wh?|int(erval)?|period[eo]?|stunde|uur|hora|ora|val\w*"
)


def unfolded(table: RawTable) -> RawTable:
    """The same values with a row for each step, under "value". Any other table is unchanged."""
    labelled = [each for each in table.columns if each.labels]
    if len(times := [each for each in labelled if kind_of(each.labels[-1]) == "time"]) >= _FEWEST_TIMES:
        return _day_by_day(table, times, "time", [each.labels[-1] for each in times])
    if periods := _numbered_periods(labelled):
        return _day_by_day(table, periods, "period", [str(count + 1) for count in range(len(periods))])
    days = [each for each in labelled if kind_of(each.labels[-1]) == "date"]
    if days and not any(each.kind in ("date", "stamp") for each in table.columns):
        return _column_by_column(table, days)
    return table


def _numbered_periods(columns: list[Column]) -> list[Column]:
    """Columns named 1 to 24, H1 to H48 and so on. Twenty-four inverters are not hours."""
    families: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in columns:
        if numbered := re.fullmatch(r"(\D*)(\d{1,3})(\D*)", column.labels[-1]):
            families[words(numbered[1]).replace("k w", "kw")][int(numbered[2])] = column
    has_times = any(each.kind == "time" or _has_times_of_day(each) for each in columns)
    for name, family in families.items():
        counts = list(family)
        counts_up = counts[0] <= 1 and counts == list(range(counts[0], counts[0] + len(counts)))
        if (
            counts_up
            and len(counts) in _PERIODS_IN_A_DAY
            and re.fullmatch(_PERIOD_NAME, name)
            and not has_times
        ):
            return list(family.values())
    return []


def _has_times_of_day(column: Column) -> bool:
    return column.kind == "stamp" and len({cell.partition(":")[0][-2:] for cell in column.sample}) > 2


def _day_by_day(table: RawTable, steps: list[Column], name: str, marks: list[str]) -> RawTable:
    others = [each for each in table.columns if each not in steps]
    # A day's total becomes a row of its own, with which its steps are compared.
    totals = [each for each in others if each.kind == "number" and says(TOTAL, each.name)][:1]
    across, count = steps + totals, len(table.lines)
    check_extent(rows=count * len(across))
    day, position = np.divmod(np.arange(count * len(across)), len(across))
    values = pa.concat_arrays([each.text for each in across]).take(position * count + day)
    kept = [
        replace(each, cells=each.cells.take(day))
        for each in others
        if each.kind != "number" or numbers_as_dates(each, each is table.columns[0])
    ]
    clock = Column.named(name, pa.array([*marks, "total"]).take(position))
    beside = re.sub(r"\d", "", steps[0].labels[-1]) if name == "period" else ""
    labels = (*steps[0].labels[:-1], f"value {beside}" if "w" in beside.lower() else "value")
    long = replace(
        table,
        columns=(*kept, clock, Column("value", labels, values)),
        lines=table.lines[day],
        format=f"{table.format}, a row for each day",
    )
    if name == "time":
        return long
    # Only the day on which the clock goes back fills the last columns, and the short day leaves more empty.
    blank = pc.binary_length(values).to_numpy() == 0
    usual = next(each for each in (288, 96, 48, 24) if each <= len(steps))
    return long.keep(~(blank & (position >= usual - usual // 24)))


def _column_by_column(table: RawTable, days: list[Column]) -> RawTable:
    count = len(table.lines)
    check_extent(rows=count * len(days))
    position, row = np.divmod(np.arange(count * len(days)), count)
    before = table.columns[: table.columns.index(days[0])]
    columns = (
        Column.named("date", pa.array([each.labels[-1] for each in days]).take(position)),
        *(replace(each, cells=each.cells.take(row)) for each in before),
        Column("value", (*days[0].labels[:-1], "value"), pa.concat_arrays([each.text for each in days])),
    )
    return replace(
        table, columns=columns, lines=table.lines[row], format=f"{table.format}, a column for each day"
    )
