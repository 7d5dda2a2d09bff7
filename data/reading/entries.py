"""The rows of a table that are one series' entries: each with its stamp and its number, and no totals."""

from dataclasses import dataclass, replace

import numpy as np

from morrow.data.reading.durations import filler_rows, stated_lengths
from morrow.data.reading.layouts.head import is_title
from morrow.data.reading.numbers import read_numbers
from morrow.data.reading.problems import NoData, counted, quoted
from morrow.data.reading.rows import check_one_direction, check_unstamped_rows, select_rows, value_column
from morrow.data.reading.shapes import Integers
from morrow.data.reading.stamps import Stamps
from morrow.data.reading.stated_unit import find_unit
from morrow.data.reading.table import Column, Mask, RawTable
from morrow.data.reading.time_columns import Times, find_times
from morrow.data.reading.totals import Total, day_totals, labelled_totals, totals_in_rows, totals_in_text
from morrow.data.reading.typical_year import in_year, mixes_years, usual_year
from morrow.data.samples import Micros
from morrow.data.settings import ReadOptions
from morrow.data.units import Unit
from morrow.data.values import Floats

_LONGEST_FOOTER = 40


@dataclass(frozen=True)
class Entries:
    """In the file's order. `rows` are their places in `table`, and `values` are in `unit`.

    `lengths` are from a column of durations. `year` is the one in which a typical year was placed.
    """

    table: RawTable
    times: Times
    column: Column
    rows: Integers
    stamps: Stamps
    values: Floats
    lengths: Micros | None
    unit: Unit
    decimal: str | None
    year: int | None
    totals: list[Total]

    @property
    def settled(self) -> dict[str, str | int]:
        """The reading keys that the content decided."""
        found: dict[str, str | int | None] = {
            "column": self.column.name,
            "unit": self.unit.text,
            "date_order": self.stamps.date_order,
            "decimal": self.decimal,
            "year": self.year,
        }
        return {key: value for key, value in found.items() if value}

    def without(self, dropped: Mask) -> "Entries":
        if not dropped.any():
            return self
        lengths = None if self.lengths is None else self.lengths[~dropped]
        stamps, values = self.stamps.take(~dropped), self.values[~dropped]
        return replace(self, rows=self.rows[~dropped], stamps=stamps, values=values, lengths=lengths)


def read_entries(
    whole: RawTable, options: ReadOptions, may_lack_unit: bool, times: Times | None, notes: list[str]
) -> Entries:
    """`times` are those of the whole table, if they have been found before."""
    options = with_implied(options, whole)
    table = select_rows(whole, options.where)
    times = times if times and table is whole else find_times(table, options)
    column = value_column(table, times, options.column)
    check_one_direction(table, column, options.where)
    is_total = labelled_totals(table, times.stamps.valid)
    stamped = times.stamps.valid & ~is_total
    check_unstamped_rows(table, times, column, is_total, notes)

    footer = _footer(table, stamped)
    data = replace(table.keep(stamped), details=(*table.details, *footer))
    cells = data.columns[table.columns.index(column)]
    stamps = times.stamps if stamped.all() else times.stamps.take(stamped)
    numbers = read_numbers(data, cells, options.decimal, stamps.date_order is None, notes)
    unit, values = (
        find_unit(data, cells, numbers, options.unit, may_lack_unit, notes)
        if not np.isnan(numbers.values).all()
        else (Unit("", "other"), numbers.values)
    )
    rows = np.flatnonzero(stamped)
    lengths = None if stamps.length.any() else stated_lengths(data, cells)
    entries = Entries(table, times, column, rows, stamps, values, lengths, unit, numbers.decimal, None, [])
    entries = _without_totals(entries, is_total, notes)
    if options.where is None:
        around = replace(table, details=(*table.details, *filter(is_title, footer)))
        entries.totals.extend(totals_in_text(around, column, entries.values, unit, numbers.decimal))
    if (filler := filler_rows(entries.values, entries.lengths)) is not None and not stamps.length.any():
        entries = entries.without(filler)
        if lengths is None:
            notes.append(f"{quoted(column.name)} skips rows regularly, so each value holds until its next")
    if table.is_typical_year or mixes_years(stamps):
        entries = _in_one_year(entries, options.year, notes)
    if np.isnan(entries.values).all():
        raise NoData(
            f"has no values in the column {quoted(column.name)}: export it again, or set `column` to another"
        )
    return entries


def with_implied(options: ReadOptions, table: RawTable) -> ReadOptions:
    unset = {key: value for key, value in table.implied.items() if getattr(options, key) is None}
    return options.model_copy(update=unset) if unset else options


def _footer(table: RawTable, stamped: Mask) -> list[list[str]]:
    """The rows below the data, where a legend may give the unit."""
    below = int(stamped[::-1][: _LONGEST_FOOTER + 1].argmax())
    return [table.row(row) for row in range(len(stamped) - below, len(stamped))]


def _without_totals(entries: Entries, is_total: Mask, notes: list[str]) -> Entries:
    table, column = entries.table, entries.column
    is_day, totals = day_totals(entries.stamps, entries.values, table.lines[entries.rows])
    if alone := int(is_day.sum()) - len(totals):
        notes.append(f"{counted(alone, 'day')} with only a total, and no steps, left out")
    entries = entries.without(is_day)
    if is_total.any():
        values = np.full(len(is_total), np.nan)
        values[entries.rows] = entries.values
        totals += totals_in_rows(table, column, is_total, values, entries.decimal)
    return replace(entries, totals=totals)


def _in_one_year(entries: Entries, year: int | None, notes: list[str]) -> Entries:
    if year is None:
        year = usual_year()
        notes.append(f"this typical year is placed in {year}; set `year` for another")
    stamps = in_year(entries.stamps, year)
    if not stamps.valid.all():
        notes.append(f"29 February is left out, since {year} has none")
    return replace(entries, stamps=stamps, year=year).without(~stamps.valid)
