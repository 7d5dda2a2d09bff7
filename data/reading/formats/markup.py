"""Tables in HTML or in Excel's XML of 2003, which portals offer under the name .xls."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import Element

from morrow.data.errors import InputError
from morrow.data.reading.documents import check_document_size, parse_xml
from morrow.data.reading.files import chosen_parts
from morrow.data.reading.formats.cells import tables_in_rows
from morrow.data.reading.formats.content import Content
from morrow.data.reading.layouts.head import HEAD_ROWS, first_data_row
from morrow.data.reading.limits import MAX_COLUMNS
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import RawTable, check_extent, concatenated

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"


def recognises(content: Content) -> bool:
    signs = r"(?i)<(!doctype html|html|head>|body|table[ >]|meta |div|style|(ss:)?workbook)"
    return content.head.startswith("<") and re.search(signs, content.head[:2000]) is not None


def tables(content: Content) -> list[RawTable]:
    if re.search(r"<(ss:)?Workbook", content.head):
        return _excel_tables(content)
    check_document_size(content.text, "HTML")
    page = _Page()
    try:
        page.feed(content.text.decode(errors="replace"))
    except AssertionError:  # how the parser refuses a damaged declaration
        page.rows.clear()
    rows = [[" ".join(cell.split()) for cell in row] or [""] for row in page.rows]
    if first_data_row(rows[:HEAD_ROWS]) is None:
        raise InputError("is a web page without a table of values: log in, and download the export itself")
    return tables_in_rows(rows, "a table in HTML")


class _Page(HTMLParser):
    """The rows of all the page's tables, with an empty one before each table."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "caption", "h1", "h2", "h3"):
            self.rows.append([])
        if tag in ("td", "th", "caption", "h1", "h2", "h3") and self.rows:
            self._cell = len(self.rows[-1])
            self.rows[-1] += [""] * _count(dict(attrs).get("colspan"))
            check_extent(len(self.rows), len(self.rows[-1]))
        elif tag == "br":
            self.handle_data(" ")
        elif tag in ("table", "tr", "script", "style"):
            self._cell = None

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "caption", "h1", "h2", "h3"):
            self._cell = None

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self.rows[-1][self._cell] += data


def _count(text: str | None, least: int = 1) -> int:
    return max(least, min(int(text[:9]), MAX_COLUMNS + 1)) if text and text.isdecimal() else least


def _excel_tables(content: Content) -> list[RawTable]:
    sheets = {
        sheet.get(f"{_EXCEL}Name", ""): [_excel_row(row) for row in sheet.iter("Row")]
        for sheet in parse_xml(content.text).iter("Worksheet")
    }
    titles = chosen_parts(list(sheets), content.sheet or "*", "sheet")
    titles = [title for title in titles if first_data_row(sheets[title][:HEAD_ROWS]) is not None]
    if not titles:
        raise NoData("has no rows of data: export it again")
    found = (tables_in_rows(sheets[title], f"Excel's XML, sheet {quoted(title)}") for title in titles)
    return concatenated([table for each in found for table in each])


def _excel_row(row: Element) -> list[str]:
    cells: list[str] = []
    for cell in row.iterfind("Cell"):
        cells += [""] * (_count(cell.get(f"{_EXCEL}Index")) - 1 - len(cells))
        data = cell.find("Data")
        text = "" if data is None else "".join(data.itertext()).strip()
        kind = None if data is None else data.get(f"{_EXCEL}Type")
        if kind == "Number" and re.fullmatch(r"-?\d*\.\d+", text):
            text += "e0"  # so that the point is never taken to mark thousands
        cells += [text.removeprefix("1899-12-31T"), *[""] * _count(cell.get(f"{_EXCEL}MergeAcross"), 0)]
        check_extent(columns=len(cells))
    return cells or [""]
