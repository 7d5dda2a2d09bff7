"""Choosing the rows and the column that make one series."""

import fnmatch
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.problems import NoData, Undecided, counted, listed, quoted
from morrow.data.reading.shapes import Integers
from morrow.data.reading.table import Column, RawTable
from morrow.data.reading.time_columns import Times
from morrow.data.samples import Micros
from morrow.data.values import Floats

_SERIES_ID = re.compile(
    r"(entity|statistic|sensor|series|channel|metric|variable)[ _]?(id|name)?", re.IGNORECASE
)
_MAX_FOOTER_ROWS = 20
_MAX_CONFLICTING_SHARE = 0.2


def select_rows(table: RawTable, where: str | None) -> RawTable:
    """The rows that meet every COLUMN=GLOB of `where`, which " & " joins."""
    for condition in where.split(" & ") if where else ():
        name, equals, pattern = condition.partition("=")
        if not equals:
            raise InputError(f'`where` is {quoted(where)}: write it as COLUMN=GLOB, like "Register=Offtake*"')
        column = table.find(name, "where")
        present = pc.unique(column.text).to_pylist()
        wanted = pattern.strip().casefold()
        chosen = [x for x in present if x.casefold() == wanted or fnmatch.fnmatchcase(x.casefold(), wanted)]
        if not chosen:
            raise NoData(f"no row has {quoted(condition)}: set `where` to one of {listed(present)}")
        table = table.keep(_mask(pc.is_in(column.text, pa.array(chosen))))
    for column in table.columns if where is None else ():
        if _SERIES_ID.fullmatch(column.name) and len(names := _distinct(column)) > 1:
            raise Undecided(f"holds several series: {_suggest_where(column, names)}", "where")
    return table


def _mask(flags: pa.BooleanArray) -> NDArray[np.bool_]:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


def _distinct(column: Column) -> list[str]:
    return [name for name in pc.unique(column.text).to_pylist() if name and name != column.name]


def _suggest_where(column: Column, names: list[str]) -> str:
    return f"set `where` to choose among {listed(names, 8)}, like {quoted(f'{column.name}={names[0]}')}"


def value_column(table: RawTable, times: Times, wanted: str | None) -> Column:
    others = [each for each in table.columns if not any(each is used for used in times.columns)]
    if wanted is not None:
        return RawTable(tuple(others), table.lines, table.format).find(wanted, "column")
    numeric = [each for each in others if each.kind == "number"]
    if not numeric:
        raise NoData(f"has no column of numbers among {listed(each.name for each in table.columns)}")
    if len(numeric) > 1:
        names = [each.name for each in numeric]
        message = f"has several columns of numbers: set `column` to one of {listed(names, most=40)}"
        raise Undecided(message, "column", names)
    return numeric[0]


def check_unstamped_rows(table: RawTable, times: Times, column: Column, notes: list[str]) -> None:
    """Blank rows, comments, repeated headers and footers may lack a stamp. A damaged stamp is refused."""
    rows = np.flatnonzero(~times.stamps.valid)
    if len(rows) == 0:
        return
    text = times.text.take(rows)
    damaged = rows[_mask(pc.match_substring_regex(text, r"^[^\pL#/]*\d|^\pL{3,9}\.? \d+,? \d"))]
    last = np.flatnonzero(times.stamps.valid).max(initial=-1)
    if len(damaged) and (damaged[0] < last or len(damaged) > _MAX_FOOTER_ROWS) or last < 0:  # noqa: RUF021
        row = damaged[0] if len(damaged) else 0
        raise InputError(
            f"{quoted(times.text[row].as_py())} in line {table.lines[row]} is not a date and time: "
            "correct or remove that line"
        )
    has_value = rows[_mask(pc.match_substring_regex(column.text.take(rows), r"^\PL*\d"))]
    if len(lost := np.union1d(damaged, has_value)):
        notes.append(
            f"{counted(len(lost), 'row')} without a stamp left out, the first in line {table.lines[lost[0]]}"
        )


def unique_rows(
    moments: Micros, values: Floats, table: RawTable, lines: Integers, notes: list[str]
) -> Integers:
    """One row for each moment, in order of time: the last that has a value."""
    if (np.diff(moments) > 0).all():
        return np.arange(len(moments))
    order = np.lexsort((~np.isnan(values), moments))
    repeats = np.diff(moments[order]) == 0
    conflicts = np.flatnonzero(repeats & (np.abs(np.diff(values[order])) > 0))
    if len(conflicts):
        pair = lines[order[conflicts[0] : conflicts[0] + 2]]
        message = f"lines {pair.min()} and {pair.max()} give different values for the same time"
        if repeats.sum() > max(1, _MAX_CONFLICTING_SHARE * len(moments)) and len(conflicts) > max(
            1, 0.05 * repeats.sum()
        ):
            raise Undecided(f"{message}, as many others do: {_how_to_separate(table, pair)}", "where")
        notes.append(f"{message}; the later row is used for {counted(len(conflicts), 'such duplicate')}")
    if same := repeats.sum() - len(conflicts):
        notes.append(f"{counted(same, 'duplicate row')} left out")
    return order[np.append(~repeats, True)]


def _how_to_separate(table: RawTable, pair: Integers) -> str:
    one, other = np.searchsorted(table.lines, pair)
    differing = [each for each in table.columns if each.text[one] != each.text[other]]
    for column in sorted(differing, key=lambda each: each.kind != "text"):
        if len(names := _distinct(column)) <= min(50, len(table.lines) / 2):
            return _suggest_where(column, names)
    return "export one series for each file, with the time of day in its stamps"
