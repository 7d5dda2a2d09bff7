"""A file's cells under their column names: what every format gives, and every series is read from."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.grammar import CellKind, kind_of
from morrow.data.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_STEPS
from morrow.data.reading.problems import Undecided, listed, quoted
from morrow.data.reading.shapes import Integers
from morrow.data.reading.vocabulary import plain, words

Rows = Sequence[Sequence[str]]
Mask = NDArray[np.bool_]

_SAMPLE = 60


@dataclass(frozen=True, eq=False)
class Column:
    """`labels` are its cells in the header rows, top down. `cells` are trimmed text, or typed.

    `unit` is the one that the format states outside the name.
    """

    name: str
    labels: tuple[str, ...]
    cells: pa.Array
    unit: str | None = None

    @classmethod
    def named(cls, name: str, cells: pa.Array, unit: str | None = None) -> "Column":
        return cls(name, (name,), cells, unit)

    @cached_property
    def text(self) -> pa.StringArray:
        return self.cells.cast(pa.string()).fill_null("")

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not empty, from all over the column."""
        if all(some := _spread(self.cells)):
            return some
        filled = self.cells.drop_null()
        return _spread(filled.filter(pc.not_equal(filled, "")) if pa.types.is_string(filled.type) else filled)

    @cached_property
    def kind(self) -> CellKind:
        if pa.types.is_floating(self.cells.type):
            return "number" if self.sample else "empty"
        kinds = Counter(kind_of(cell) for cell in self.sample)
        # A mark for a missing value says nothing about the column; nor does a midnight without its time.
        marks = sum(not re.search(r"\d", cell) for cell in self.sample)
        if marks < len(self.sample):
            kinds["text"] -= marks
        if kinds["stamp"]:
            kinds["stamp"] += kinds.pop("date", 0)
        return kinds.most_common(1)[0][0] if self.sample else "empty"

    def distinct(self) -> list[str]:
        """Its different cells, without blanks and repeats of the header."""
        return [cell for cell in pc.unique(self.text).to_pylist() if cell and cell not in self.labels]


def _spread(cells: pa.Array) -> list[str]:
    rows = np.unique(np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE)).astype(int))
    return list(cells.take(rows).cast(pa.string()).to_pylist())


@dataclass(frozen=True, eq=False)
class RawTable:
    """Columns of equal length, and what the file says about them."""

    columns: tuple[Column, ...]
    lines: Integers
    """Each row's number in the file."""
    format: str
    details: Rows = ()
    """The rows around the table: titles, and what is said about the export."""
    separator: str | None = None
    open_line: int | None = None
    """The file's last line, if that has no line end."""
    zone: tzinfo | None = None
    """The one that the format prescribes."""
    implied: Mapping[str, str] = field(default_factory=dict)
    """The reading keys that the format settles, unless the user sets them."""
    has_periods: bool = False
    """Whether the first two columns are typed: each value's start and end."""
    is_typical_year: bool = False

    @property
    def preamble(self) -> tuple[str, ...]:
        return tuple(" ".join(" ".join(row).split()) for row in self.details)

    def row(self, position: int) -> list[str]:
        return [column.text[position].as_py() for column in self.columns]

    def keep(self, rows: Mask) -> "RawTable":
        if rows.all():
            return self
        columns = tuple(replace(column, cells=column.cells.filter(rows)) for column in self.columns)
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, wanted: str, option: str) -> Column:
        return find_column(self.columns, wanted, option)


def find_column(columns: Sequence[Column], wanted: str, option: str) -> Column:
    """The only column that fits best. `option` is the key that names it."""
    found = fitting_columns(columns, wanted)
    if option == "column" and len(found) > 1:
        found = [each for each in found if each.kind == "number"] or found
    if len(found) == 1:
        return found[0]
    if found:
        names = [each.name for each in found]
        message = f"{quoted(wanted)} fits several columns: set `{option}` to one of {listed(names)}"
        raise Undecided(message, option, names)
    shown = listed((each.name for each in columns if each.labels or each.sample), most=40)
    raise InputError(f"has no column {quoted(wanted)}: set `{option}` to one of {shown}")


def fitting_columns(columns: Sequence[Column], wanted: str) -> list[Column]:
    """Those with that name; or else whose name starts so; or else has it as words; or else as any part."""
    text, key, parts = wanted.strip(), plain(wanted), [plain(word) for word in words(wanted).split()]
    if named := [each for each in columns if each.name == text]:
        return named
    whole = re.compile(rf"(?<![^\W_]){re.escape(text)}(?![^\W_])", re.IGNORECASE)
    tests: list[Callable[[str], object]] = [
        lambda label: label == text,
        lambda label: label.casefold() == text.casefold(),
        lambda label: key and plain(label) == key,
        lambda label: key and plain(re.sub(r"[(\[].*", "", label)) == key,
        lambda label: label.casefold().startswith(text.casefold()),
        lambda label: key and plain(label).startswith(key),
        whole.search,
        lambda label: parts and set(parts) <= {plain(word) for word in words(label).split()},
        lambda label: key and key in plain(label),
    ]
    for fits in tests:
        if found := [each for each in columns if any(map(fits, (each.name, *each.labels)))]:
            return found
    return []


def concatenated(tables: Sequence[RawTable]) -> list[RawTable]:
    """Tables with the same columns, each below the one before."""
    groups: dict[tuple[object, ...], list[RawTable]] = {}
    for table in tables:
        key = tuple((each.name, each.unit, each.cells.type) for each in table.columns)
        groups.setdefault(key, []).append(table)
    return [group[0] if len(group) == 1 else _below_each_other(group) for group in groups.values()]


def _below_each_other(tables: Sequence[RawTable]) -> RawTable:
    check_extent(rows=sum(len(table.lines) for table in tables))
    columns = tuple(
        replace(column, cells=pa.concat_arrays([table.columns[at].cells for table in tables]))
        for at, column in enumerate(tables[0].columns)
    )
    details = tuple(dict.fromkeys(tuple(row) for table in tables for row in table.details))
    lines = np.concatenate([table.lines for table in tables])
    return replace(tables[0], columns=columns, lines=lines, details=details, open_line=None)


def matches(cells: pa.StringArray, pattern: str) -> Mask:
    """Which cells contain that pattern, in RE2's syntax."""
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False))


def check_extent(rows: int = 0, columns: int = 0) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} columns: export only those you need")
    if rows * columns > MAX_CELLS:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells: export fewer columns")
    if rows > MAX_STEPS:
        raise InputError(f"has more than the limit of {MAX_STEPS:,} rows: export a shorter period")
