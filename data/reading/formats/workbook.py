"""Spreadsheets: xlsx through openpyxl, and xls, xlsb and ods through calamine."""

import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any

from morrow.data.errors import InputError
from morrow.data.reading.files import chosen_parts
from morrow.data.reading.formats.cells import cell_text, tables_in_rows
from morrow.data.reading.formats.content import Content
from morrow.data.reading.layouts.head import HEAD_ROWS, first_data_row
from morrow.data.reading.problems import Undecided, listed, quoted
from morrow.data.reading.table import RawTable, check_extent, concatenated

Sheet = Callable[[], Iterable[Sequence[object]]]

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def recognises(content: Content) -> bool:
    """Any other archive has been unpacked before."""
    return content.raw.startswith((b"PK\x03\x04", _OLD_EXCEL))


def tables(content: Content) -> list[RawTable]:
    kind = _kind(content.raw)
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = _xlsx_sheets(content.raw) if kind == "xlsx" else _other_sheets(content.raw)
            rows = {title: list(_rows(sheets[title])) for title in _titles(sheets, content.sheet)}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except (
        BaseException
    ):  # the libraries raise whatever their readers do, and a panic in Rust is no Exception
        raise InputError(
            f"is not a readable {kind} workbook: save it again without a password, or as CSV"
        ) from None
    return concatenated(
        [table for title in rows for table in tables_in_rows(rows[title], f"{kind}, sheet {quoted(title)}")]
    )


def _kind(raw: bytes) -> str:
    if raw.startswith(_OLD_EXCEL):
        return "xls"
    return "xlsb" if b"xl/workbook.bin" in raw else "xlsx" if b"[Content_Types].xml" in raw else "ods"


def _xlsx_sheets(raw: bytes) -> dict[str, Sheet]:
    import openpyxl

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # some writers state a wrong extent
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _other_sheets(raw: bytes) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    def rows(title: str) -> Any:
        sheet = book.get_sheet_by_name(title)
        check_extent(sheet.total_height, sheet.total_width)
        return sheet.to_python(skip_empty_area=False)

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    return {title: partial(rows, title) for title in book.sheet_names}


def _titles(sheets: Mapping[str, Sheet], wanted: str | None) -> list[str]:
    if wanted is not None:
        return chosen_parts(list(sheets), wanted, "sheet")
    if len(sheets) == 1:
        return list(sheets)
    heads = {title: list(islice(_rows(sheet), HEAD_ROWS)) for title, sheet in sheets.items()}
    with_data = [title for title, head in heads.items() if first_data_row(head) is not None]
    if len(with_data) > 1:
        message = f'has data on several sheets: set `sheet` to one of {listed(with_data)}, or to "*" for all'
        raise Undecided(message, "sheet", with_data)
    return with_data or [next(iter(sheets))]


def _rows(sheet: Sheet) -> Iterator[list[str]]:
    for count, values in enumerate(sheet(), 1):
        row = [cell_text(value) for value in values]
        while row and not row[-1]:
            row.pop()
        check_extent(count, len(row))
        yield row or [""]
