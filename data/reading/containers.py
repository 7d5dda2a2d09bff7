"""Telling a file's format from its content, and reading the formats that have typed cells."""

import io
import warnings
from datetime import date, datetime, time, timedelta
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from morrow.data.errors import InputError
from morrow.data.reading.delimited import read_delimited
from morrow.data.reading.files import check_size, unpack
from morrow.data.reading.problems import NoData, listed, quoted
from morrow.data.reading.table import (
    HEAD_ROWS,
    RawTable,
    check_extent,
    first_data_row,
    name_columns,
    no_table,
    split_head,
)
from morrow.data.settings import ReadOptions

_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"%pdf": "a PDF",
    b"<": "a web page or XML",
    b"{": "JSON",
    b"[{": "JSON",
}


def read_table(content: bytes, options: ReadOptions) -> RawTable:
    content = unpack(content)
    if content.startswith(b"PAR1"):
        return _read_parquet(content)
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, options.sheet)
    for start, what in _UNREAD.items():
        if content[:100].lstrip().lower().startswith(start):
            raise InputError(f"is {what}: save it as CSV, xlsx or Parquet")
    return read_delimited(content, options.encoding)


def _read_parquet(content: bytes) -> RawTable:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_extent(about.num_rows, about.num_columns)
        packed = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        check_size(max(packed, about.num_rows * about.num_columns * 8))
        table = file.read(use_threads=False)
    except (pa.ArrowException, OSError):
        raise InputError("is a damaged or incomplete Parquet file: write it again") from None
    if table.num_rows == 0:
        raise NoData("has no rows of data: export it again")
    columns = name_columns(
        [table.column_names], [_plain_cells(each.combine_chunks()) for each in table.columns]
    )
    return RawTable(columns, np.arange(1, table.num_rows + 1), "Parquet")


def _plain_cells(cells: pa.Array) -> pa.Array:
    """Numbers as they are, and anything else as text."""
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return cells
    if pa.types.is_decimal(kind):
        return cells.cast(pa.float64())
    if pa.types.is_timestamp(kind):
        text = cells.cast(pa.timestamp(kind.unit)).cast(pa.string())
        return (pc.binary_join_element_wise(text, "Z", "") if kind.tz else text).fill_null("")
    try:
        return pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("")
    except pa.ArrowException:
        return pa.repeat("", len(cells))


def _read_workbook(content: bytes, wanted: str | None) -> RawTable:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet({sheet.title: sheet for sheet in book.worksheets}, wanted)
            rows = _sheet_rows(sheet, None)
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML and zip readers do
        raise InputError("is not a readable xlsx workbook: save it again, or as CSV") from None
    first = first_data_row(rows[:HEAD_ROWS])
    if first is None:
        raise no_table(rows[:HEAD_ROWS])
    cells = [pa.array(column[first:], pa.string()) for column in zip_longest(*rows, fillvalue="")]
    header, preamble = split_head(rows[:first], width=0)
    lines = np.arange(first + 1, len(rows) + 1)
    return RawTable(name_columns(header, cells), lines, f"xlsx, sheet {quoted(sheet.title)}", preamble)


def _choose_sheet(sheets: dict[str, Any], wanted: str | None) -> Any:
    if wanted is not None:
        for title, sheet in sheets.items():
            if title.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise InputError(f"has no sheet {quoted(wanted)}: set `sheet` to one of {listed(sheets)}")
    heads = {title: _sheet_rows(sheet, HEAD_ROWS) for title, sheet in sheets.items()}
    tables = [title for title, head in heads.items() if first_data_row(head) is not None]
    if len(tables) > 1:
        raise InputError(f"has data on several sheets: set `sheet` to one of {listed(tables)}")
    return sheets[(tables or list(sheets))[0]]


def _sheet_rows(sheet: Any, most: int | None) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers state a wrong extent
    rows = []
    for values in islice(sheet.iter_rows(values_only=True), most):
        row = [_cell_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        rows.append(row or [""])
        check_extent(len(rows), len(row))
    return rows


def _cell_text(value: object) -> str:
    """A typed cell as text that can be read in one way only."""
    if isinstance(value, float):
        # An exponent marks the point as a decimal point, whatever the text cells around it use.
        return f"{value:.0f}" if value.is_integer() else repr(value) + ("" if "e" in repr(value) else "e0")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, datetime) and value.year <= 1900:  # 24:00, as Excel stores it
        value = value - datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):
        rounded = (value + timedelta(seconds=0.5)).replace(microsecond=0)
        return rounded.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
