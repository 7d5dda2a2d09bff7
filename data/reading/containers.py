"""Telling a file's format from its content, and reading its tables."""

from collections import Counter
from dataclasses import replace

from morrow.data.errors import InputError
from morrow.data.reading.files import unpack
from morrow.data.reading.formats import (
    Format,
    delimited,
    entsoe,
    epw,
    green_button,
    markup,
    mscons,
    nem12,
    omie,
    parquet,
    pvgis,
    pvwatts,
    records,
    workbook,
)
from morrow.data.reading.formats.content import Content
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import RawTable, concatenated
from morrow.data.reading.time_columns import has_times
from morrow.data.settings import ReadOptions

FORMATS: tuple[Format, ...] = (
    parquet,
    workbook,
    entsoe,
    green_button,
    markup,
    pvgis,
    pvwatts,
    records,
    mscons,
    nem12,
    omie,
    epw,
    delimited,
)
"""The first that recognises a file reads it, so the particular come before the general."""


def read_tables(content: bytes, options: ReadOptions) -> list[RawTable]:
    """The tables of a file, or of the files in an archive. No two columns of numbers have one name."""
    files = unpack(content, options.sheet)
    tables: list[RawTable] = []
    for name, raw in files.items():
        try:
            tables += _tables(
                Content(raw, options.encoding, options.sheet if len(files) == 1 and not name else None)
            )
        except InputError as error:
            if len(files) == 1:
                raise
            if not isinstance(error, NoData):
                raise InputError(
                    f"its file {quoted(name)} {error}; or set `sheet` to the files to read"
                ) from None
    if not tables:
        raise NoData("has no rows of data: export it again")
    tables = concatenated(tables) if len(files) > 1 else tables
    return _named_apart([each for each in tables if has_times(each)] or tables[:1]) if tables[1:] else tables


def read_table(content: bytes, options: ReadOptions) -> RawTable:
    """The file's longest table."""
    return max(read_tables(content, options), key=lambda table: len(table.lines))


def _tables(content: Content) -> list[RawTable]:
    return next(format for format in FORMATS if format.recognises(content)).tables(content)


def _named_apart(tables: list[RawTable]) -> list[RawTable]:
    uses = Counter(each.name for table in tables for each in table.columns if each.kind == "number")
    return [
        replace(
            table,
            columns=tuple(
                replace(each, name=f"{each.name} (table {count})") if uses[each.name] > 1 else each
                for each in table.columns
            ),
        )
        for count, table in enumerate(tables, 1)
    ]
