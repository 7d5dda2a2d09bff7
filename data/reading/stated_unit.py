"""The unit of a column: what the user says, or else what the file does."""

import re

import numpy as np
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.numbers import Numbers
from morrow.data.reading.problems import Undecided, listed, quoted
from morrow.data.reading.table import Column, RawTable
from morrow.data.units import Unit, known_unit, parse_unit, unit_in
from morrow.data.values import Floats


def find_unit(
    table: RawTable, column: Column, numbers: Numbers, option: str | None, may_lack: bool, notes: list[str]
) -> tuple[Unit, Floats]:
    """The unit, and the values in it: a file may change between W and kW from row to row."""
    values = numbers.values
    stated = numbers.unit or next(filter(None, map(unit_in, reversed(column.labels))), None)
    if stated is None and (beside := _unit_column(table, column)) is not None:
        stated, factors = _row_units(beside)
        values = values * factors
    stated = stated or _unit_in_preamble(table)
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


def _unit_column(table: RawTable, column: Column) -> Column | None:
    """The only column of units, or else the one right after the values."""
    found = [
        (before, each)
        for before, each in zip((None, *table.columns), table.columns, strict=False)
        # A lone W may be a status: German meters write it for a true value.
        if each.kind == "text"
        and all(map(known_unit, each.sample))
        and (set(each.sample) != {"W"} or re.search(r"unit|einheit|eenheid|uom", each.name.lower()))
    ]
    return next((each for before, each in found if len(found) == 1 or before is column), None)


def _row_units(column: Column) -> tuple[Unit, Floats]:
    encoded = pc.dictionary_encode(column.text)
    names = encoded.dictionary.to_pylist()
    units = [known_unit(name) for name in names]
    first = next(filter(None, units))
    if any(unit and (unit.quantity, unit.currency) != (first.quantity, first.currency) for unit in units):
        raise InputError(
            f"mixes the units {listed(names)}: set `where`, like {quoted(f'{column.name}={first.text}')}"
        )
    factors = np.array([(unit or first).factor / first.factor for unit in units])
    return first, factors[encoded.indices.to_numpy()]


def _unit_in_preamble(table: RawTable) -> Unit | None:
    """From a line such as "Unit: kWh" or "All values in MW"."""
    lines = (
        line for line in table.preamble if re.search(r"\b(units?|einheit|eenheid|unité|in)\b", line.lower())
    )
    units = set(filter(None, map(unit_in, lines)))
    return units.pop() if len(units) == 1 else None
