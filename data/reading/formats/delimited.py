"""Text with separators, as a table."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from morrow.data.errors import InputError
from morrow.data.reading.formats.content import Content
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.layouts import split_stacked, tables_in
from morrow.data.reading.layouts.head import HEAD_ROWS, first_data_row, name_columns, no_table, split_head
from morrow.data.reading.problems import quoted
from morrow.data.reading.shapes import Integers
from morrow.data.reading.table import RawTable, Rows, check_extent, matches

_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
_HEAD_BYTES = 2**21
# A spreadsheet that opened the file with the wrong separator saves each row as one quoted cell.
_QUOTED_ROW = re.compile(rb'"(?:[^"]|"")*"\n?')


def recognises(content: Content) -> bool:
    """Whatever no other format has claimed."""
    return True


def tables(file: Content) -> list[RawTable]:
    if file.raw.startswith(b"%PDF"):
        raise InputError("is a PDF: export the values as CSV or as a spreadsheet")
    content, encoding = file.decoded
    check_extent(rows=content.count(b"\n") - HEAD_ROWS)
    lines = _first_rows(content)
    if lines and all(_QUOTED_ROW.fullmatch(line) for line in lines[-5:]):
        content = re.sub(rb'(?m)^"(.*)"$', lambda row: row[1].replace(b'""', b'"'), content)
        lines = _first_rows(content)
    head = [line.decode(errors="replace").rstrip("\n").replace("\n", " ") for line in lines]
    if len(re.findall(r"[\0-\x08\x0e-\x19]", "".join(head))) > sum(map(len, head)) / 100 + 5:
        raise InputError(
            "is not text, a spreadsheet or Parquet: export it as one of these, or set `encoding`"
        )
    separator = _find_separator(head)
    rows = [_split(line, separator) for line in head]
    first = first_data_row(rows)
    if first is None:
        raise no_table(rows)
    _refuse_mixed_separators(rows, first, separator)

    usual_width = Counter(len(row) for row in rows[first:] if len(row) > 1).most_common(1)[0][0]
    header, details = split_head(rows[:first], _filled_width(rows[first]))
    width = max([usual_width, *map(len, header)])
    body = memoryview(content)[sum(map(len, lines[:first])) :]
    if separator == " ":
        body = memoryview(re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", body))
    cells, numbers = _read_body(body, separator, usual_width, width, b"".join(lines[:first]).count(b"\n") + 1)
    described = f"text in {encoding}, with {_SEPARATORS[separator]}"
    open_line = None if content.endswith(b"\n") else int(numbers[-1])
    grid = RawTable(name_columns(header, cells), numbers, described, details, separator, open_line)
    top, *below = split_stacked(grid)
    _refuse_split_numbers(top, max(map(len, header)) if separator == "," and header else width, width)
    for block in below if separator == "," else ():
        named = max(at for at, column in enumerate(block.columns, 1) if column.labels or at == 1)
        _refuse_split_numbers(block, named, len(block.columns))
    return tables_in([replace(top, columns=top.columns[:width]), *below])


def _first_rows(content: bytes) -> list[bytes]:
    """The first lines, with those joined that a line break inside quotes has parted."""
    lines, rows = list(islice(io.BytesIO(content[:_HEAD_BYTES]), HEAD_ROWS)), []
    while lines:
        count = 1
        if lines[0].count(b'"') % 2 and re.search(rb'(?:^|[;,\t|])"(?:[^"]|"")*$', lines[0]):
            closing = (at for at in range(2, 12) if b"".join(lines[:at]).count(b'"') % 2 == 0)
            count = next(closing, 1)
        rows.append(b"".join(lines[:count]))
        del lines[:count]
    return rows


def _split(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        row = [line]
    check_extent(columns=len(row) if separator != " " else 0)
    return row or [""]


def _filled_width(row: list[str]) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell.strip()), default=0)


def _find_separator(head: list[str]) -> str:
    """The one under which most lines hold a date, or else several numbers."""
    if head and (declared := re.fullmatch(r'"?sep=([;,|\t])"?[;,\t]*', head[0], re.IGNORECASE)):
        return declared[1]
    sample = [line for line in head if line.strip()][-30:]

    def fit(separator: str) -> tuple[int, int]:
        rows = [[kind_of(cell) for cell in _split(line, separator)[:40]] for line in sample]
        dated = sum(len(row) > 1 and bool({"stamp", "date", "time"} & set(row)) for row in rows)
        return dated if dated > len(rows) / 3 else 0, sum(row.count("number") > 1 for row in rows)

    fits = {separator: fit(separator) for separator in ";\t|,"}
    best = max(fits, key=fits.__getitem__)
    return best if any(fits[best]) or not any(fit(" ")) or re.search(r"[;\t|]", "".join(sample)) else " "


def _refuse_mixed_separators(rows: Rows, first: int, separator: str) -> None:
    other = ";" if separator != ";" else "\t"
    for number, row in enumerate(rows[first:], first + 1):
        for cell in row:
            if re.fullmatch(rf"[-+\d.,]*\d{other}+[-+\d.,{other}]+", cell):
                raise InputError(
                    f"line {number} mixes {_SEPARATORS[separator]} and {_SEPARATORS[other]} as separators "
                    f"({quoted(cell)}), so its columns cannot be told apart: export the file again"
                )


def _refuse_split_numbers(table: RawTable, named: int, width: int) -> None:
    """Past the `named` columns may stand remarks, and past the table's `width` no numbers at all."""
    for at, column in enumerate(table.columns[named:], named):
        is_number = matches(column.text, r"^\d+$" if at < width else r"^[-+]?\d[\d.,]*$")
        if len(rows := np.flatnonzero(is_number & ~matches(table.columns[0].text, "^#"))):
            raise InputError(
                f"line {table.lines[rows[0]]} has more cells than the header has names: if its numbers "
                "contain the separator, export the file with semicolons or with quotes; otherwise name "
                "every column"
            )


def _read_body(
    body: memoryview, separator: str, usual_width: int, width: int, first_line: int
) -> tuple[list[pa.Array], Integers]:
    """The columns, and each row's line. Arrow reads rows of the usual width; the others are padded here."""
    odd: dict[int, list[str]] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = _split(row.text.replace("\n", " "), separator)
        return "skip"

    names = [str(position) for position in range(usual_width)]
    if re.search(rb'[;,|] +"', body[:_HEAD_BYTES]):
        body = memoryview(re.sub(rb'(?<=[;,|]) +(?=")', b"", body))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**23),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        raise InputError("has a quote that is never closed, or an endless line: export it again") from None

    count = table.num_rows + len(odd)
    width = max([width, *(_filled_width(cells) for cells in odd.values())])
    check_extent(count, width)
    columns = [column.combine_chunks() for column in table.columns]
    columns += [pa.repeat("", table.num_rows)] * (width - usual_width)
    del table
    if odd:
        order = np.argsort(np.concatenate([np.delete(np.arange(count), list(odd)), list(odd)]), kind="stable")
        extra = ([cells[at] if at < len(cells) else "" for cells in odd.values()] for at in range(width))
        columns = [
            pa.concat_arrays([column, pa.array(more, pa.string())]).take(order)
            for column, more in zip(columns, extra, strict=True)
        ]
    _refuse_swallowed_rows(columns, first_line)
    return [_trimmed(column) for column in columns], first_line + np.arange(count)


def _refuse_swallowed_rows(columns: list[pa.Array], first_line: int) -> None:
    """After a quote that is not closed, the following rows would vanish into one cell."""
    for cells in columns:
        long = np.flatnonzero(pc.binary_length(cells).to_numpy() > 40)
        swallowed = pc.match_substring_regex(cells.take(long), r"\n.*\d[-/.]\d+[-/.]\d+.*\d:\d\d.*[;,|\t]")
        if (row := pc.index(swallowed, True).as_py()) >= 0:
            raise InputError(f"line {first_line + long[row]} opens a quote that it does not close: remove it")


def _trimmed(cells: pa.Array) -> pa.Array:
    """Without spaces around them, or the ="…" that keeps Excel from converting them."""
    if pc.any(pc.starts_with(cells, '="')).as_py():
        cells = pc.replace_substring_regex(cells, '^="(.*)"$', r"\1")
    return pc.utf8_trim_whitespace(cells)
