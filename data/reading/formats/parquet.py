"""Parquet, through Arrow."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from morrow.data.errors import InputError
from morrow.data.reading.files import check_size
from morrow.data.reading.formats.content import Content
from morrow.data.reading.layouts.head import name_columns
from morrow.data.reading.problems import NoData
from morrow.data.reading.table import RawTable, check_extent


def recognises(content: Content) -> bool:
    return content.raw.startswith(b"PAR1")


def tables(content: Content) -> list[RawTable]:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content.raw))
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
    return [RawTable(columns, np.arange(1, table.num_rows + 1), "Parquet")]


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
