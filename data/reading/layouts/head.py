"""Finding where a table starts among titles and comments, and what its columns are called."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import Column, Rows
from morrow.data.reading.vocabulary import TOTAL, says

HEAD_ROWS = 300
"""The table must start within this many rows."""


def first_data_row(rows: Rows) -> int | None:
    """Where the rows start that have their dates in the same columns, and numbers beside them."""
    kinds = {
        position: [kind_of(cell) for cell in row[:40]]
        for position, row in enumerate(rows)
        if any(cell.strip() for cell in row) and not is_comment(row)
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
    # Without dates, a line of details looks like any other row of numbers.
    first = (max(runs, key=len) if usual == -1 and len(runs[0]) < 3 else next(tables, runs[-1]))[0]
    # A shorter table to the left has the first dates of the rows that it shares.
    for above in reversed([position for position in kinds if position < first]):
        own = kinds[above][usual:] if usual and usual > 0 else []
        if "number" not in own or own[0] != kinds[first][usual or 0]:
            break
        first = above
    # A total may lead the rows that it adds up.
    leads = first > 1 and says(TOTAL, rows[first - 1][0]) and "number" in kinds.get(first - 1, ())
    return first - 1 if leads else first


def no_table(rows: Rows) -> InputError:
    rows = [row for row in rows if filled(row)]
    if len(rows) < 3 and all(kind_of(cell) in ("text", "empty") for row in rows for cell in row):
        return NoData("has no rows of data: export it again")
    return InputError(
        f"has no table of stamps and values in its first {HEAD_ROWS} rows, which end with "
        f"{quoted(' '.join(rows[-1]))}: "
        "each row needs a date, a time and a number, like 2024-05-01 13:15,4.2"
    )


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def is_title(row: Sequence[str]) -> bool:
    return filled(row) == 1 and bool(row[0].strip())


def split_head(rows: Rows, width: int) -> tuple[Rows, Rows]:
    """Of the rows above the data, those that name the columns, and the others."""
    worded = [at for at, row in enumerate(rows) if re.search(r"\w|%", "".join(row))]
    stop = worded[-1] + 1 if worded else 0
    # Between the names and the data may stand a line for the meter, the day or the unit.
    above = next((at for at in reversed(worded[-4:]) if not is_title(rows[at])), None)
    if above is not None and above + 1 < stop and _could_be_names(rows[above], width):
        stop = above + 1
    start = stop
    while start and stop - start < 8:
        row = rows[start - 1]
        if not filled(row) or is_title(row) or (start < stop and _is_detail(row, rows[stop - 1], width)):
            break
        start -= 1
    others = (*rows[:start], *rows[stop:])
    return rows[start:stop], tuple(tuple(cell.strip() for cell in row) for row in others if filled(row))


def _could_be_names(row: Sequence[str], width: int) -> bool:
    kinds = {kind_of(cell) for cell in row[:2]}
    return len(row) >= width and not kinds & {"date", "stamp", "number"}


def _is_detail(row: Sequence[str], names: Sequence[str], width: int) -> bool:
    """Whether a row right above the names says something about the export, and not about its columns."""
    is_wider = any(cell.strip() for cell in row[max(len(names), width) :])
    kinds = Counter(kind_of(cell) for cell in row[:40])
    is_record = kinds["date"] or kinds["stamp"] or (kinds["number"] >= 3 and kinds["text"] >= 3)
    is_pair = filled(row) == filled(row[:2]) == 2 and (
        row[0].strip().endswith(":") or says(TOTAL, row[0]) or filled(names) == len(names) > 3
    )
    return is_comment(row) or len(row) < width or (is_wider and width > 0) or bool(is_record) or is_pair


def name_columns(header: Rows, cells: Sequence[pa.Array]) -> tuple[Column, ...]:
    """Columns with the same name, or with none, are told apart by their position, as in "kWh #3"."""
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


def is_comment(row: Sequence[str]) -> bool:
    return re.match(r"\s*(#(?![A-Z/0]+[!?]?$)|//)", row[0]) is not None
