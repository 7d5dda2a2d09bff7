"""The unit of a column: what the user says, or else what the file does, wherever it says it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow.compute as pc

from morrow.data.reading.grammar import kind_of
from morrow.data.reading.numbers import Numbers
from morrow.data.reading.problems import Undecided, quoted
from morrow.data.reading.rows import which_rows
from morrow.data.reading.table import Column, RawTable, Rows
from morrow.data.reading.vocabulary import MONEY, TOTAL, UNIT, says, words
from morrow.data.units import Unit, currency_in, known_unit, parse_unit, unit_in
from morrow.data.values import Floats

_NO_ENERGY = r"\b(temp\w*|volt\w*|current|frequen\w*|soc|humid\w*|co2|spannung|reactive|blind\w*|hz|m3)\b"
_ABOUT_THE_PLANT = rf"{TOTAL}|capacit|size|rat(ed|ing)|install|nominal|nenn|peak|max|min\b|contract|souscrit"


def find_unit(
    table: RawTable, column: Column, numbers: Numbers, option: str | None, may_lack: bool, notes: list[str]
) -> tuple[Unit, Floats]:
    """The unit, and the values in it: a file may change between W and kW from row to row."""
    values = numbers.values
    stated = (known_unit(column.unit) or Unit(column.unit, "other")) if column.unit else numbers.unit
    stated = stated or next(filter(None, map(unit_in, reversed(column.labels))), None)
    if stated is None and (beside := _unit_column(table, column)) is not None:
        found, factors = _row_units(beside, values)
        if stated := _for_column(found, column, table):
            values = values * factors
    stated = stated or _unit_in_details(table, column)
    if option is None:
        if stated is None and not may_lack:
            raise Undecided(
                f"does not state the unit of {quoted(column.name)}: set `unit`, such as kW or W for power, "
                "kWh for the energy in each step, or EUR/MWh",
                "unit",
            )
        return stated or Unit("", "other"), values
    unit = parse_unit(option)
    if stated is not None and not stated.same_as(unit):
        notes.append(f"the file states {stated.text}, but is read in {unit.text}, as `unit` says")
    return unit, values


def _for_column(unit: Unit | None, column: Column, table: RawTable) -> Unit | None:
    """A unit that stands away from the column, unless the column's name speaks of something else."""
    if unit is None:
        return None
    if says(_NO_ENERGY, column.name) or re.search(r"[(\[](V|A|°?[CF]|K|%)[)\]]", column.name):
        return unit if unit.quantity == "other" else None
    if unit.quantity == "price" or not (says(MONEY, column.name) or currency_in(column.name)):
        return unit
    # A price may have its currency in one place, and what it is for in another. A cost is not a price.
    named = (each.sample[0] for each in table.columns if says("currency", each.name) and each.sample)
    lines = (line for line in table.preamble if says("currency|währung|valuta", line))
    currency = next(filter(None, map(currency_in, (column.name, *named, *lines))), None)
    is_price = says(MONEY, column.name) and not says("cost|kosten|total", column.name)
    return known_unit(f"{currency}/{unit.text}") if currency and is_price else None


def _unit_column(table: RawTable, column: Column) -> Column | None:
    """The only column of units, or else the one right after the values, or right before them."""
    found = [each for each in table.columns if each.kind == "text" and _holds_units(each)]
    if len(found) == 1:
        return found[0]
    place = table.columns.index(column)
    neighbours = (*table.columns[place + 1 : place + 2], *table.columns[max(place - 1, 0) : place])
    return next((each for each in neighbours if each in found), None)


def _holds_units(column: Column) -> bool:
    """Its cells are units, or descriptions such as "Active import (kW)"."""
    cells = {cell for cell in column.sample if re.search(r"\w|%", cell) and cell not in column.labels}
    # A lone W may be a status: German meters write it for a true value.
    is_status = cells == {"W"} and not says(UNIT, column.name)
    return 0 < len(cells) <= 12 and not is_status and all(map(_unit_in_text, cells))


def _unit_in_text(text: str) -> Unit | None:
    """As `unit_in`, but a W at the end of a sentence, as in "Building W", is none."""
    return known_unit(text) or (None if re.search(r"(?<!\bin) W$", text) else unit_in(text[:300]))


def _row_units(column: Column, values: Floats) -> tuple[Unit | None, Floats]:
    encoded = pc.dictionary_encode(column.text)
    names, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    used = np.bincount(codes[~np.isnan(values)], minlength=len(names)) > 0
    units = [_unit_in_text(name) if is_used else None for name, is_used in zip(names, used, strict=True)]
    if (first := next(filter(None, units), None)) is None:
        return None, np.ones(len(values))
    if any(unit and (unit.quantity, unit.converted) != (first.quantity, first.converted) for unit in units):
        raise which_rows("mixes units", column, column.distinct())
    factors = np.array([(unit or first).factor / first.factor for unit in units])
    return first, factors[codes]


def _unit_in_details(table: RawTable, column: Column) -> Unit | None:
    """From a legend for the column; or else from what is called the unit; or else from a title."""
    # A spreadsheet pads a small table of details to the data's width, so that it passes for header rows.
    details = (*table.details, *(each.labels[:2] for each in table.columns if len(each.labels) > 1))
    for cells in (_legend(table.details, column), _called_unit(details), _titles(table.details)):
        units = {_for_column(_unit_in_text(cell), column, table) for cell in cells} - {None}
        if units:
            return units.pop() if len(units) == 1 else None
    return None


def _legend(details: Rows, column: Column) -> Iterator[str]:
    name = words(column.labels[-1]) if column.labels else ""
    for row, below in zip(details, (*details[1:], ()), strict=False) if name else ():
        yield from (unit for cell, unit in zip(row, below, strict=False) if words(cell) == f"{name} units")
        label = words(re.split(r"[:=(\[]", row[0])[0])
        if label == name or (label.endswith(f" {name}") and says(UNIT, label)):
            yield from (cell for cell in row if not _is_amount(row))


def _called_unit(details: Rows) -> Iterator[str]:
    """The cells beside the word "unit" and, as in a small table of details, the one below it."""
    for row, below in zip(details, (*details[1:], ()), strict=False):
        for place, cell in enumerate(row):
            if says(UNIT, cell):
                beside = [each for each in row[place + 1 :] if each][:1]
                own = [cell, cell.partition(":")[2], *beside]
                yield from own if any(map(_unit_in_text, own)) else below[place : place + 1]


def _titles(details: Rows) -> Iterator[str]:
    for row in details:
        if not _is_amount(row):
            yield from (
                cell for cell in row if cell != "W" and not says(_ABOUT_THE_PLANT, f"{row[0]} {cell}")
            )


def _is_amount(row: Sequence[str]) -> bool:
    """As in "Size (kW);8", where the unit belongs to that number."""
    cells = [cell for cell in row if cell]
    return len(cells) <= 3 and any(
        kind_of(cell) == "number" and not re.search("[a-z]{3}", cell) for cell in cells
    )
