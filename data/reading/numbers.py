"""A column's numbers, whichever way its decimals, thousands and signs are written."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.grammar import NUMBER
from morrow.data.reading.problems import Undecided, counted, quoted
from morrow.data.reading.shapes import Shape, shapes_of
from morrow.data.reading.table import Column, RawTable
from morrow.data.units import Unit, known_unit
from morrow.data.values import Floats

_OTHER_MARK = {".": ",", ",": "."}
_MISSING = re.compile(r"[\W_]*|n\W?[ae]\W?|nan|null|none|unknown|unavailable", re.IGNORECASE)
_MINUS = "-−–"
# What loggers write for a missing value.
_SENTINELS = (-999.0, -999.9, -9999.0, -9999.9, -99999.0)
_MAX_UNREADABLE_SHARE = 0.01
# So many digits fit a float, and one division then rounds as parsing the text would.
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Numbers:
    """`unit` is the one written beside the numbers, if any."""

    values: Floats
    decimal: str | None = None
    unit: Unit | None = None


@dataclass(frozen=True)
class _Written:
    """The cells of one shape that hold a number."""

    shape: Shape
    match: re.Match[str]
    negative: bool
    unit: Unit | None

    @property
    def digits(self) -> str:
        return self.match["digits"]

    def fits(self, decimal: str) -> bool:
        if self.match["exponent"]:
            return len(re.findall(r"\D", self.digits)) <= 1
        group, point = f"[{_OTHER_MARK[decimal]}'’ ]", re.escape(decimal)
        whole = rf"\d*|\d{{1,3}}(?:{group}\d{{3}})+|\d\d?(?:,\d\d)+,\d{{3}}"  # the last as in India
        if not re.fullmatch(rf"(?:{whole})(?:{point}\d*)?", self.digits):
            return False
        first = self.match.start("digits")
        return not (re.search(group, self.digits) and (self.shape.integers(first, first + 1) == 0).any())

    def values(self, decimal: str) -> Floats:
        text, exponent = self.shape.text, self.match["exponent"] or ""
        points = ".," if exponent else decimal
        places = [at for at in range(*self.match.span("digits")) if text[at] in f"0{points}"]
        digits = [at for at in places if text[at] == "0"]
        if not exponent and len(digits) <= _EXACT_DIGITS:
            values = self.shape.whole_numbers(digits) / 10 ** len(self.digits.partition(decimal)[2])
        else:
            characters = self.shape.characters([*places, *range(*self.match.span("exponent"))])
            characters[characters == ord(",")] = ord(".")
            values = characters.view(f"S{characters.shape[1]}").ravel().astype(float)
        return -values if self.negative else values


def read_numbers(
    table: RawTable, column: Column, decimal: str | None, iso_dates: bool, notes: list[str]
) -> Numbers:
    if not pa.types.is_string(column.cells.type):
        typed = column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Numbers(_without_placeholders(typed, notes))
    shapes = list(shapes_of(column.cells))
    parsed = [_written(shape) for shape in shapes]
    written = [each for each in parsed if each]
    decimal = decimal or _find_decimal(table, column, written, iso_dates, notes)
    point = decimal or "."

    values = np.full(len(column.cells), np.nan)
    unit = next((each.unit for each in written if each.unit), None)
    unreadable = [shape for shape, each in zip(shapes, parsed, strict=True) if not each]
    for each in written:
        if not each.fits(point):
            if each.fits(_OTHER_MARK[point]):
                raise InputError(
                    f"{_cell(table, column, each.shape)} does not have {quoted(point)} as its decimal mark, "
                    "as `decimal` or the column's other numbers say: correct the one or the other"
                )
            unreadable.append(each.shape)
        elif unit and each.unit and each.unit.quantity != unit.quantity:
            raise InputError(f"{_cell(table, column, each.shape)} is not in {unit.text}, as the others are")
        else:
            factor = each.unit.factor / unit.factor if unit and each.unit else 1
            values[each.shape.rows] = each.values(point) * factor
    _report_unreadable(
        table, column, [each for each in unreadable if not _MISSING.fullmatch(each.text)], notes
    )
    return Numbers(_without_placeholders(values, notes), decimal, unit)


def _written(shape: Shape) -> _Written | None:
    match = NUMBER.fullmatch(shape.text)
    if match is None:
        return None
    before, after = match["before"].strip(), match["after"].strip()
    negative = any(sign in before or after.startswith(sign) or after.endswith(sign) for sign in _MINUS)
    negative |= "(" in before and ")" in after
    words = [text.strip(f"{_MINUS}+()' ") for text in (before, after)]
    unit = known_unit(words[1]) or known_unit("".join(words))
    # Besides a unit, only money may stand by a number: its sign, its code, or a garbled sign.
    is_money = all(
        re.fullmatch(r"[^ -~]{0,3}[ $]*[^ -~]{0,3}", word) or known_unit(f"{word}/kWh") for word in words
    )
    return _Written(shape, match, negative, unit) if unit or is_money else None


def _possible_marks(written: Iterable[_Written]) -> list[str]:
    """The decimal marks under which most cells are numbers."""
    cells = list(written)
    fitting = {mark: sum(len(each.shape.rows) for each in cells if each.fits(mark)) for mark in ".,"}
    return [mark for mark, count in fitting.items() if count == max(fitting.values())]


def _find_decimal(
    table: RawTable, column: Column, written: list[_Written], iso_dates: bool, notes: list[str]
) -> str | None:
    """The decimal mark, from the column or else from the rest of the file; None if it makes no difference."""
    marked = [each for each in written if re.search("[.,]", each.digits) and not each.match["exponent"]]
    if not marked:
        return None
    if len(marks := _possible_marks(marked)) == 1:
        return marks[0]

    # All that is left looks like 1,216 or 1.216.
    mark = "." if "." in marked[0].digits else ","
    others = [each for each in table.columns if each.kind == "number" and pa.types.is_string(each.cells.type)]
    cells = pa.array([cell for each in others for cell in each.sample], pa.string())
    if len(marks := _possible_marks(filter(None, map(_written, shapes_of(cells))))) == 1:
        return marks[0]
    if stated := re.search(r"decimal\s*\w*\W+(dot|comma)", " ".join(table.preamble), re.IGNORECASE):
        return "." if stated[1].lower() == "dot" else ","
    # Whole numbers that reach 999 and go on as 1,000 have their thousands marked.
    longest_whole = max((len(each.digits) for each in written if each.digits.isdigit()), default=0)
    if longest_whole == 3 and sum(len(each.shape.rows) for each in marked) >= 5:
        return _OTHER_MARK[mark]
    if table.separator == "," and mark == ".":
        return "."
    example = _cell(table, column, marked[0].shape)
    if mark == "." and iso_dates:
        notes.append(
            f'{example} is read with a decimal point, as the dates are ISO; if not, set `decimal` to ","'
        )
        return "."
    raise Undecided(
        f"{example} may have decimals or thousands, and nothing else in the file says which: "
        f'set `decimal` to "{mark}" for decimals, or to "{_OTHER_MARK[mark]}" for thousands',
        "decimal",
    )


def _report_unreadable(table: RawTable, column: Column, shapes: list[Shape], notes: list[str]) -> None:
    if not shapes:
        return
    # A word such as "offline" plainly marks a missing value. A cell with digits may hide a real one.
    doubtful = [shape for shape in shapes if "0" in shape.text and not shape.text.startswith("#")]
    if sum(len(shape.rows) for shape in doubtful) > max(1, _MAX_UNREADABLE_SHARE * len(table.lines)):
        raise InputError(
            f"{_cell(table, column, doubtful[0])} is not a number, like many in the column "
            f"{quoted(column.name)}: correct them, or set `column` to another"
        )
    count = sum(len(shape.rows) for shape in shapes)
    example = _cell(table, column, shapes[0])
    notes.append(f"{counted(count, 'cell')} without a number read as missing, such as {example}")


def _without_placeholders(values: Floats, notes: list[str]) -> Floats:
    values = np.where(np.abs(values) < 1e30, values, np.nan)
    suspect = np.isin(values, _SENTINELS)
    if suspect.any() and not (values[~suspect] < values[suspect].max() / 2).any():
        notes.append(f"{counted(suspect.sum(), 'value')} of {values[suspect][0]:g} read as missing")
        values[suspect] = np.nan
    return values


def _cell(table: RawTable, column: Column, shape: Shape) -> str:
    row = shape.rows[0]
    return f"{quoted(column.cells[row].as_py())} in line {table.lines[row]}"
