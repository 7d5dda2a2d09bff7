"""Tables below each other, each under its own header."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.grammar import MONTH, kind_of
from morrow.data.reading.layouts.head import filled, is_comment, is_title, name_columns, split_head
from morrow.data.reading.limits import MAX_TABLES
from morrow.data.reading.shapes import Integers, first_bytes
from morrow.data.reading.table import Column, RawTable, Rows, matches
from morrow.data.reading.vocabulary import EXPORT, IMPORT, TIME, TOTAL, plain, says
from morrow.data.units import unit_in

_FIGURE = r"^[-+]?\d[\d\s.,:/TZe+-]*$|\d:\d\d"
_NAMES_A_FLOW = rf"(?i)^(\S+ )?({IMPORT}|{EXPORT})\S*( \S+)?$"
_LONGEST_HEAD = 30
_MOST_KINDS = 200
# A title that only numbers or dates its table does not make it another table.
_NUMBERING = re.compile(rf"\d|\b({MONTH}|\w*(day|tag|dag)|mittwoch|page|seite|of|von)\b", re.IGNORECASE)


@dataclass
class _Kind:
    """The blocks that share a header and a title."""

    columns: tuple[Column, ...]
    details: Rows
    title: str
    spans: list[tuple[int, int]] = field(default_factory=list)


def split_stacked(grid: RawTable) -> list[RawTable]:
    """One table for each kind of header. Blocks under a repeat of one header stay one table."""
    first = _Kind(grid.columns, grid.details, _title(grid.details))
    kinds, current, start = [first], first, 0
    for top, below in _heads(grid):
        header, details = split_head([grid.row(at) for at in range(top, below)], width=0)
        if not header and not _title(details):
            continue
        current.spans.append((start, top))
        columns = name_columns(header, [each.cells for each in grid.columns]) if header else current.columns
        new = _Kind(columns, details, _title(details))
        current, start = next((kind for kind in (current, *kinds) if _continues(kind, new)), new), below
        if current is new:
            kinds.append(new)
        if len(kinds) > _MOST_KINDS:
            raise InputError(f"has more than the limit of {_MOST_KINDS} different tables: export fewer")
    if start == 0:
        return [grid]
    current.spans.append((start, len(grid.lines)))
    names = [[each.name for each in kind.columns] for kind in kinds]
    return [_table(grid, kind, names.count(own) > 1) for kind, own in zip(kinds, names, strict=True)]


def _heads(grid: RawTable) -> list[tuple[int, int]]:
    """The first row of each later title or header, and the first row of data below it."""
    undated = _undated_rows(grid)
    taken = [column.text.take(undated) for column in grid.columns]
    figures = sum(matches(cells, _FIGURE).astype(int) for cells in taken)
    named = sum(matches(cells, r"\pL").astype(int) for cells in taken[1:])
    headers = undated[(figures == 0) & ((named > 0) | matches(taken[0], _NAMES_A_FLOW))].tolist()
    if len(headers) > MAX_TABLES:
        raise InputError(f"has more than the limit of {MAX_TABLES:,} rows of text among its data")
    loose = set(undated[figures < 2].tolist()) if headers else set()
    heads: list[tuple[int, int]] = []
    passed = 0
    for header in headers:
        if header < passed:
            continue
        top, passed = header, header + 1
        while passed in loose and not _is_data(grid.row(passed)):
            passed += 1
        while top - 1 in loose and header - top < _LONGEST_HEAD and not _belongs_above(grid.row(top - 1)):
            top -= 1
        top = max(top, passed - _LONGEST_HEAD)
        if top > 0 and passed < len(grid.lines) and _is_head(grid, top, passed):
            heads.append((top, passed))
    return heads


def _undated_rows(grid: RawTable) -> Integers:
    timed = (each for each in grid.columns if each.kind in ("stamp", "date", "time"))
    cells = next(timed, grid.columns[0]).text
    initials = first_bytes(cells)
    rows = np.flatnonzero((initials < ord("0")) | (initials > ord("9")))
    has_names_of_months = len(rows) > len(cells) / 2
    return rows[~matches(cells.take(rows), r"\d:\d\d|\d{4}")] if has_names_of_months else rows


def _is_data(row: list[str]) -> bool:
    kinds = [kind_of(cell) for cell in row[:40]]
    return "number" in kinds and sum(kind not in ("text", "empty") for kind in kinds) > 1


def _belongs_above(row: list[str]) -> bool:
    return _is_data(row) or says(TOTAL, row[0])


def _is_head(grid: RawTable, top: int, below: int) -> bool:
    """Whether those rows name the columns below them, and are not a remark among the data."""
    rows, data = [grid.row(at) for at in range(top, below)], grid.row(below)
    if re.search(_NAMES_A_FLOW, rows[-1][0]) and is_title(rows[-1]):
        return True
    names = [row for row in rows if filled(row) >= max(filled(data) - 1, 1) and not is_title(row)]
    cells = [cell for row in names if not is_comment(row) for cell in row if cell]
    known = {label for column in grid.columns for label in column.labels}
    is_set_apart = not filled(rows[0]) and filled(rows[-1]) > 1
    return bool(cells) and (is_set_apart or any(x in known or says(TIME, x) or unit_in(x) for x in cells))


def _title(details: Rows) -> str:
    return next((row[0] for row in reversed(details) if is_title(row) and not is_comment(row)), "")


def _continues(kind: _Kind, new: _Kind) -> bool:
    def subject(text: str) -> str:
        return plain(_NUMBERING.sub("", text))

    same_names = all(
        {plain(label) for label in later.labels} <= {plain(label) for label in earlier.labels}
        for earlier, later in zip(kind.columns, new.columns, strict=True)
    )
    return same_names and subject(new.title) in ("", *(subject(row[0]) for row in kind.details))


def _table(grid: RawTable, kind: _Kind, needs_title: bool) -> RawTable:
    rows = np.zeros(len(grid.lines), bool)
    for start, stop in kind.spans:
        rows[start:stop] = True
    # What is said above the first table, such as the zone, may hold for all. Its title does not.
    shared = [row for row in grid.details if not is_title(row) or says(r"zone", row[0])]
    details = kind.details if kind.details is grid.details else (*shared, *kind.details)
    table = replace(grid, columns=kind.columns, details=details).keep(rows)
    used = [at for at, each in enumerate(table.columns, 1) if each.labels or each.sample]
    columns = list(table.columns[: max(used, default=1)])
    if needs_title and kind.title:
        columns = [_under(kind.title, each) if each.kind == "number" else each for each in columns]
    return replace(table, columns=tuple(columns))


def _under(title: str, column: Column) -> Column:
    return replace(column, name=f"{title} {column.name}", labels=(title, *column.labels))
