"""Tables whose rows lack the year, as typical years do, or whose day stands in a title."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.reading.grammar import YEARLESS, kind_of
from morrow.data.reading.numbered_times import numbers_as_dates, part_of_time
from morrow.data.reading.table import Column, RawTable, Rows, matches
from morrow.data.reading.vocabulary import ISSUED, says

# A leap year, so that every day exists. The series is moved to the user's year later.
_ANY_YEAR = "2000"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}"


def with_dates(table: RawTable) -> RawTable:
    """The table with a whole date in each row, if the file gives one anywhere."""
    for column in table.columns:
        if column.kind == "stamp" and re.match(YEARLESS, column.sample[len(column.sample) // 2]):
            return _with_year_in(table, column)
    if any(each.kind in ("stamp", "date") or numbers_as_dates(each, False) for each in table.columns):
        return table
    month, day = part_of_time(table, "month"), part_of_time(table, "day")
    if month and day and not part_of_time(table, "year"):
        year = Column.named("year", pc.if_else(pc.utf8_is_digit(month[0].text), _ANY_YEAR, ""))
        return replace(table, columns=(*table.columns, year), is_typical_year=True)
    times = [each for each in table.columns if each.kind == "time"]
    clocks = times or [*part_of_time(table, "hour"), *part_of_time(table, "period")]
    return _with_days_of_titles(table, clocks[0]) if clocks and not month else table


def day_in(details: Rows) -> str | None:
    """The one date in a table's title that is not the day on which the file was made."""
    days = {
        day
        for row in details
        for before, cell in zip(("", *row), row, strict=False)
        if not says(ISSUED, cell) and not (says(ISSUED, before) and not re.search(_DATE, before))
        for day in ([cell] if kind_of(cell) == "date" else re.findall(_DATE, cell[:400]))
        if kind_of(day) == "date"
    }
    return days.pop() if len(days) == 1 else None


def _with_year_in(table: RawTable, column: Column) -> RawTable:
    cells = pc.replace_substring_regex(column.text, r"^(\d\d?([-/.])\d\d?)\.?\s+", rf"\1\2{_ANY_YEAR} ")
    cells = pc.replace_substring_regex(cells, r"^(\pL+ \d\d?|\d\d?\.? \pL+),?\s+", rf"\1 {_ANY_YEAR} ")
    columns = tuple(replace(each, cells=cells) if each is column else each for each in table.columns)
    return replace(table, columns=columns, is_typical_year=True)


def _with_days_of_titles(table: RawTable, clock: Column) -> RawTable:
    """The first day stands above the table, and each further one in a line of its own."""
    if (first := day_in(table.details)) is None:
        return table
    titles = table.columns[0].text
    is_title = matches(titles, _DATE)
    found = pc.struct_field(pc.extract_regex(titles, f"(?P<day>{_DATE})"), "day")
    days = pc.fill_null_forward(pc.if_else(is_title, found, None)).fill_null(first)
    days = pc.if_else(pc.equal(clock.text, ""), "", days).cast(pa.string())
    return replace(table, columns=(*table.columns, Column.named("date", days))).keep(~is_title)
