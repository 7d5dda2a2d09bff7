"""Choosing the rows and the column that make one series."""

import fnmatch
import re
from os.path import commonprefix

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.durations import is_duration
from morrow.data.reading.numbered_times import numbers_as_dates
from morrow.data.reading.problems import NoData, Undecided, counted, listed, quoted
from morrow.data.reading.table import Column, Mask, RawTable, find_column, matches
from morrow.data.reading.time_columns import Times
from morrow.data.reading.vocabulary import EXPORT, IMPORT, says

_SERIES_ID = re.compile(
    r"(entity|statistic|sensor|series|channel|metric|variable)[ _]?(id|name)?", re.IGNORECASE
)
_OBIS = re.compile(r"(?:\d-\d+:)?(\d\d?\.\d\d?)\.\d+")
_MAX_FOOTER_ROWS = 20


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
        table = table.keep(pc.is_in(column.text, pa.array(chosen)).to_numpy(zero_copy_only=False))
    for column in table.columns if where is None else ():
        if _names_series(column) and len(names := column.distinct()) > 1:
            raise which_rows("holds several series", column, names)
    return table


def _names_series(column: Column) -> bool:
    """Whether a column tells series apart, even if no two of them have a row for the same time."""
    if _SERIES_ID.fullmatch(column.name):
        return True
    if column.kind != "text" or not any(map(_OBIS.fullmatch, column.sample)):
        return False
    # The last figure of an OBIS code is only the tariff.
    return len({code[1] for code in map(_OBIS.fullmatch, column.distinct()) if code}) > 1


def check_one_direction(table: RawTable, values: Column, where: str | None) -> None:
    """A file may list import or export in each step, whichever there was."""
    for column in table.columns if where is None else ():
        if (
            column.kind == "text"
            and column is not values
            and any(says(IMPORT, x) for x in set(column.sample))
        ):
            names = column.distinct()
            is_export = [says(EXPORT, name) for name in names[:9]]
            is_flow = all(says(f"{IMPORT}|{EXPORT}", name) for name in names[:9])
            is_signed = (
                pc.any(pc.starts_with(values.text, "-")).as_py() and matches(values.text, r"^-\d").any()
            )
            if is_flow and any(is_export) and not all(is_export) and not is_signed:
                raise which_rows("holds import and export", column, names, _all_imports(names))


def _all_imports(names: list[str]) -> str | None:
    """A glob for every register of import, since one alone, such as the night's, is only a part of it."""
    imports = [name for name in names if not says(EXPORT, name)]
    start = commonprefix(imports).rstrip()  # noqa: RUF071
    is_exact = sum(name.startswith(start) for name in names) == len(imports)
    return f"{start}*" if len(imports) > 1 and is_exact else None


def which_rows(problem: str, column: Column, names: list[str], example: str | None = None) -> Undecided:
    choices = [f"{column.name}={name}" for name in names[:50]]
    like = f"{column.name}={example}" if example else choices[0]
    advice = f"set `where` to choose among {listed(names, 8)}, like {quoted(like, 400)}"
    return Undecided(f"{problem}: {advice}", "where", choices)


def holds_values(column: Column) -> bool:
    """Whether it has numbers that are neither a meter's number, nor times, nor lengths of time."""
    if column.kind != "number" or is_duration(column) or numbers_as_dates(column, trusted=False):
        return False
    return not (len(set(column.sample)) == 1 and re.fullmatch(r"'?\d{7,}|\d[\d-]{15,}", column.sample[0]))


def value_column(table: RawTable, times: Times, wanted: str | None) -> Column:
    others = [each for each in table.columns if each not in times.columns]
    if wanted is not None:
        return find_column(others, wanted, "column")
    numeric = [each for each in others if holds_values(each)] or [x for x in others if x.kind == "number"]
    if not numeric:
        raise NoData(f"has no column of numbers among {listed(each.name for each in table.columns)}")
    if len(numeric) > 1:
        raise several_columns(numeric)
    return numeric[0]


def several_columns(columns: list[Column]) -> Undecided:
    names = [each.name for each in columns]
    message = f"has several columns of numbers: set `column` to one of {listed(names, most=40)}"
    return Undecided(message, "column", names)


def check_unstamped_rows(
    table: RawTable, times: Times, column: Column, is_total: Mask, notes: list[str]
) -> None:
    """Blank rows, comments, repeated headers and footers may lack a stamp. A damaged stamp is refused."""
    rows = np.flatnonzero(~times.stamps.valid & ~is_total)
    last = len(is_total) - 1 - int(times.stamps.valid[::-1].argmax()) if times.stamps.valid.any() else -1
    if len(rows) == 0 and last >= 0:
        return
    damaged = rows[matches(times.text.take(rows), r"^[^\pL#/]*\d|^\pL{3,9}\.? \d+,? \d")]
    if len(damaged) and (damaged[0] < last or len(damaged) > _MAX_FOOTER_ROWS) or last < 0:  # noqa: RUF021
        row = damaged[0] if len(damaged) else 0
        raise InputError(
            f"{quoted(times.text[row].as_py())} in line {table.lines[row]} is not a date and time: "
            "correct or remove that line"
        )
    has_value = rows[matches(column.text.take(rows), r"^[^\pL\d]*\d[^-]*-?$")]
    if len(lost := np.union1d(damaged, has_value)):
        notes.append(
            f"{counted(len(lost), 'row')} without a stamp left out, the first in line {table.lines[lost[0]]}"
        )
