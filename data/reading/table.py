"""A file's cells under their column names, and finding that table among titles and comments."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.grammar import CellKind, kind_of
from morrow.data.reading.limits import MAX_COLUMNS, MAX_STEPS
from morrow.data.reading.problems import NoData, listed, quoted
from morrow.data.reading.shapes import Integers

HEAD_ROWS = 300
"""The table must start within this many rows."""

Rows = Sequence[Sequence[str]]


@dataclass(frozen=True)
class Column:
    """`labels` are its cells in the header rows, top down. `cells` are trimmed text, or typed numbers."""

    name: str
    labels: tuple[str, ...]
    cells: pa.Array

    @cached_property
    def text(self) -> pa.StringArray:
        return self.cells.cast(pa.string()).fill_null("")

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not empty, from all over the column."""
        filled = self.cells.drop_null()
        if pa.types.is_string(filled.type):
            filled = filled.filter(pc.not_equal(filled, ""))
        rows = np.unique(np.linspace(0, len(filled) - 1, min(len(filled), 60)).astype(int))
        return list(filled.take(rows).cast(pa.string()).to_pylist())

    @cached_property
    def kind(self) -> CellKind:
        kinds = Counter(kind_of(cell) for cell in self.sample)
        # A mark for a missing value says nothing about the column; nor does a midnight without its time.
        marks = sum(not re.search(r"\d", cell) for cell in self.sample)
        if marks < len(self.sample):
            kinds["text"] -= marks
        if kinds["stamp"]:
            kinds["stamp"] += kinds.pop("date", 0)
        return kinds.most_common(1)[0][0] if kinds else "empty"


@dataclass(frozen=True)
class RawTable:
    """`lines` has each row's number in the file. `preamble` is the text above the header.

    `open_line` is the file's last line, if that has no line end.
    """

    columns: tuple[Column, ...]
    lines: Integers
    format: str
    preamble: tuple[str, ...] = ()
    separator: str | None = None
    open_line: int | None = None

    def keep(self, rows: NDArray[np.bool_]) -> "RawTable":
        if rows.all():
            return self
        columns = tuple(replace(column, cells=column.cells.filter(rows)) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, wanted: str, option: str) -> Column:
        """The column of that name, or the only one whose name starts so."""
        key = _plain(wanted)
        for fits in (
            lambda label: label == wanted.strip(),
            lambda label: key and _plain(label) == key,
            lambda label: key and _plain(re.sub(r"[(\[].*", "", label)) == key,
            lambda label: label.casefold().startswith(wanted.strip().casefold()),
            lambda label: key and _plain(label).startswith(key),
        ):
            found = [each for each in self.columns if any(map(fits, (each.name, *each.labels)))]
            if len(found) == 1:
                return found[0]
            if found:
                names = listed(each.name for each in found)
                raise InputError(f"{quoted(wanted)} fits several columns: set `{option}` to one of {names}")
        names = listed((each.name for each in self.columns if each.labels or each.sample), most=40)
        raise InputError(f"has no column {quoted(wanted)}: set `{option}` to one of {names}")


def _plain(name: str) -> str:
    """A name without what differs between one person's typing and another's."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def check_extent(rows: int = 0, columns: int = 0) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns: export only those you need")
    if rows > MAX_STEPS:
        raise InputError(f"has more than the limit of {MAX_STEPS:,} rows: export a shorter period")


def first_data_row(rows: Rows) -> int | None:
    """Where the rows start that have their dates in the same columns, and numbers beside them."""
    kinds = {
        position: [kind_of(cell) for cell in row[:40]]
        for position, row in enumerate(rows)
        if any(cell.strip() for cell in row) and not _is_comment(row)
    }

    def first_date(position: int) -> int | None:
        """The column of the row's first date; −1 if the row may have a number for its stamp."""
        row = kinds[position]
        dates = (column for column, kind in enumerate(row) if kind in ("stamp", "date") and len(row) > 1)
        return next(dates, -1 if "number" in row and row.count("number") + row.count("time") > 1 else None)

    layouts = {position: first_date(position) for position in kinds}
    votes = Counter(layout for layout in layouts.values() if layout is not None)
    if not votes:
        return None
    # A sheet may give the date only in each day's first row.
    if dated := [at for at, layout in layouts.items() if layout not in (None, -1) and "time" in kinds[at]]:
        blank_below = dated[0] + 1 in kinds and kinds[dated[0] + 1][layouts[dated[0]] or 0 :][:1] == ["empty"]
        if blank_below and "time" in kinds[dated[0] + 1]:
            return dated[0]
    usual = max(reversed(votes), key=votes.__getitem__)
    runs = [list(run) for layout, run in groupby(layouts, layouts.get) if layout == usual]
    tables = (run for run in runs if len(run) > 4 or any("number" in kinds[position] for position in run))
    return next(tables, runs[-1])[0]


def no_table(rows: Rows) -> InputError:
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    if not any(kind_of(cell) not in ("text", "empty") for row in filled for cell in row) and len(filled) < 3:
        return NoData("has no rows of data: export it again")
    return InputError(
        f"has no table of stamps and values in its first {HEAD_ROWS} rows, which end with "
        f"{quoted(' '.join(filled[-1]))}: "
        "each row needs a date, a time and a number, like 2024-05-01 13:15,4.2"
    )


def split_head(rows: Rows, width: int) -> tuple[Rows, tuple[str, ...]]:
    """Of the rows above the data, those that name the columns, and the text of the others."""

    def filled(row: Sequence[str]) -> int:
        return sum(bool(cell.strip()) for cell in row)

    stop = len(rows)
    while stop and not re.search(r"\w|%", "".join(rows[stop - 1])):
        stop -= 1
    start = stop
    while start and stop - start < 8:
        row = rows[start - 1]
        is_title = filled(row) == 1 and bool(row[0].strip())
        if not filled(row) or is_title or (start < stop and _is_detail(row, rows[stop - 1], width)):
            break
        start -= 1
    preamble = tuple(" ".join(" ".join(row).split()) for row in rows[:start] if filled(row))
    return rows[start:stop], preamble


def _is_detail(row: Sequence[str], names: Sequence[str], width: int) -> bool:
    """Whether a row right above the names says something about the export, and not about its columns."""
    is_wider = any(cell.strip() for cell in row[max(len(names), width) :])
    has_date = any(kind_of(cell) in ("date", "stamp") for cell in row[:40])
    return _is_comment(row) or len(row) < width or (is_wider and width > 0) or has_date


def name_columns(header: Rows, cells: Sequence[pa.Array]) -> tuple[Column, ...]:
    padded = [[" ".join(cell.split()) for cell in row] + [""] * (len(cells) - len(row)) for row in header]
    for upper, lower in zip(padded, padded[1:], strict=False):  # noqa: RUF007
        # A group's name stands only above the first of its columns.
        for position in range(1, len(cells)):
            if not upper[position] and lower[position] and lower[position - 1]:
                upper[position] = upper[position - 1]
    labels = [
        tuple(unicodedata.normalize("NFKC", row[position]) for row in padded if row[position])
        for position in range(len(cells))
    ]
    names = [" ".join(each) for each in labels]
    uses = Counter(names)
    return tuple(
        Column(f"{name or 'column'} #{position}" if uses[name] > 1 or not name else name, label, column)
        for position, (name, label, column) in enumerate(zip(names, labels, cells, strict=True), 1)
    )


def _is_comment(row: Sequence[str]) -> bool:
    return re.match(r"\s*(#(?![A-Z/0]+[!?]?$)|//)", row[0]) is not None
