"""Which of a file's tables holds the wanted column, and several columns added into one series."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.reading.export import Export
from morrow.data.reading.problems import counted, listed
from morrow.data.reading.rows import holds_values, several_columns
from morrow.data.reading.table import Column, RawTable, find_column, fitting_columns
from morrow.data.samples import Micros, Samples
from morrow.data.values import Floats

# A table with this share of a file's rows is the data, and the others are summaries.
_MAIN_SHARE = 0.9
# Columns that are filled together in fewer steps than this take turns, as tariffs do.
_TAKING_TURNS = 0.25


def added_names(tables: Sequence[RawTable], wanted: str | None) -> list[str | None]:
    """The names in "Night + Day", unless a column has that very name."""
    columns = [column for table in tables for column in table.columns]
    if wanted is None or any(wanted.strip().casefold() in each.name.casefold() for each in columns):
        return [wanted]
    parts = re.split(r"\s\+\s" if " + " in wanted else r"(?<=[\w)\]])\+(?=\w)", wanted)
    return [part.strip() for part in parts] if all(map(str.strip, parts)) else [wanted]


def table_with(tables: Sequence[RawTable], wanted: str | None) -> tuple[RawTable, str | None]:
    """The table that has the column, and the column's name in it."""
    if len(tables) == 1:
        return tables[0], wanted
    owners = {column: table for table in tables for column in table.columns}
    values = [column for column in owners if holds_values(column)]
    fitting = values if wanted is None else fitting_columns(values, wanted)
    holders = list(dict.fromkeys(owners[column] for column in fitting)) or list(tables)
    main = max(holders, key=lambda table: len(table.lines))
    is_main = len(main.lines) >= _MAIN_SHARE * sum(len(table.lines) for table in holders)
    if fitting and (
        len(holders) == 1 or (is_main and not main.has_periods and _are_summaries(holders, main))
    ):
        return main, wanted
    if wanted is None:
        if not values:
            return main, None
        raise several_columns(values)
    column = find_column(fitting or [x for x in owners if x.kind not in ("stamp", "date")], wanted, "column")
    return owners[column], column.name


def _are_summaries(tables: Sequence[RawTable], main: RawTable) -> bool:
    def has_times_of_day(column: Column) -> bool:
        return column.kind == "time" or (column.kind == "stamp" and len({x[-8:] for x in column.sample}) > 4)

    return not any(has_times_of_day(each) for table in tables if table is not main for each in table.columns)


def added(exports: Sequence[Export]) -> Export:
    """The sum of a file's columns. A blank is a gap, unless the columns take turns."""
    first = exports[0]
    names = [str(export.settled["column"]) for export in exports]
    if len(set(names)) < len(names):
        raise InputError(
            f"`column` adds one column twice, as its parts fit {listed(names)}: write more of each"
        )
    if any(export.unit.converted != first.unit.converted for export in exports):
        units = listed(export.unit.text for export in exports)
        raise InputError(f"the columns {listed(names)} cannot be added, as they are in {units}")

    is_reading = bool((first.samples.start == first.samples.end).all())
    cuts = np.unique(np.concatenate([edge for x in exports for edge in (x.samples.start, x.samples.end)]))
    start, end = (cuts, cuts) if is_reading else (cuts[:-1], cuts[1:])
    parts = np.array([_at(export.samples, start, is_reading) for export in exports])
    filled = (~np.isnan(parts)).sum(axis=0)
    notes = list(dict.fromkeys(note for export in exports for note in export.notes))
    if np.mean(filled[filled > 0] == len(parts)) < _TAKING_TURNS:
        # A register that is not in use stands still.
        parts = (
            pd.DataFrame(parts).ffill(axis=1).bfill(axis=1).to_numpy() if is_reading else np.nan_to_num(parts)
        )
        notes.append("the added columns take turns, so a blank in one counts as nothing")
    elif partial := int(((filled > 0) & (filled < len(parts))).sum()):
        notes.append(f"{counted(partial, 'step')} missing, where only some of the added columns have a value")

    settled = {
        key: value
        for key, value in first.settled.items()
        if all(x.settled.get(key) == value for x in exports)
    }
    understood = {**first.understood, "column": " + ".join(names)}
    if any("stated total" in export.understood for export in exports):
        understood["stated total"] = "; ".join(
            export.understood.get("stated total", "none") for export in exports
        )
    return replace(
        first,
        samples=Samples(start, end, np.where(filled > 0, parts.sum(axis=0), np.nan)),
        step=min(export.step for export in exports),
        understood=understood,
        notes=tuple(notes),
        settled={**settled, "column": " + ".join(names)},
        cut_short=tuple({moment for export in exports for moment in export.cut_short}),
    )


def _at(samples: Samples, moments: Micros, is_reading: bool) -> Floats:
    row = (np.searchsorted(samples.start, moments, "right") - 1).clip(0)
    covers = (samples.start[row] <= moments) & (moments < samples.end[row] + is_reading)
    return np.where(covers, samples.value[row], np.nan)
