"""Typed cells as text, and rows of cells as tables."""

import math
from datetime import date, datetime, time, timedelta
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from morrow.data.reading.layouts import split_stacked, tables_in
from morrow.data.reading.layouts.head import HEAD_ROWS, first_data_row, name_columns, no_table, split_head
from morrow.data.reading.table import RawTable, Rows, check_extent


def tables_in_rows(rows: Rows, format: str) -> list[RawTable]:
    check_extent(len(rows), max(map(len, rows), default=0))
    first = first_data_row(rows[:HEAD_ROWS])
    if first is None:
        raise no_table(rows[:HEAD_ROWS])
    cells = [pa.array(column[first:], pa.string()) for column in zip_longest(*rows, fillvalue="")]
    header, details = split_head(rows[:first], width=0)
    grid = RawTable(name_columns(header, cells), np.arange(first + 1, len(rows) + 1), format, details)
    return tables_in(split_stacked(grid))


def cell_text(value: object) -> str:
    """A typed cell as text that can be read in one way only."""
    if isinstance(value, str):
        # JSON can write half of a character.
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, float):
        if not math.isfinite(value):
            return ""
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
    return "" if value is None else str(value)
