"""Rows that give one time more than once."""

from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from morrow.data.reading.problems import Undecided, counted
from morrow.data.reading.rows import which_rows
from morrow.data.reading.shapes import Integers
from morrow.data.reading.table import Column, Mask, RawTable
from morrow.data.samples import HOUR, Micros, to_index, to_micros, to_moment
from morrow.data.settings import ReadOptions
from morrow.data.values import Floats


def unique_rows(
    table: RawTable,
    column: Column,
    rows: Integers,
    moments: Micros,
    values: Floats,
    zone: tzinfo | None,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Integers | slice, Floats]:
    """One position for each moment, in order of time, and its value. `rows` are the places in `table`.

    Raises Undecided if rows disagree, unless `duplicates` is set, or the clock or a counter explains it.
    """
    if (np.diff(moments) > 0).all():
        return slice(None), values
    later = -rows if options.duplicates == "first" else rows
    order = np.lexsort((later, ~np.isnan(values), moments))
    ordered = values[order]
    repeats = np.diff(moments[order]) == 0
    last = np.append(~repeats, True)
    if options.duplicates in ("sum", "mean"):
        groups = pd.Series(ordered).groupby(moments[order])
        return order[last], (
            groups.sum(min_count=1) if options.duplicates == "sum" else groups.mean()
        ).to_numpy()

    conflicts = np.flatnonzero(repeats & (np.abs(np.diff(ordered)) > 1e-9 * np.abs(ordered[1:])))
    if len(conflicts):
        explained = _near_change_of_clock(moments[order[conflicts]], zone)
        if options.counter:
            explained |= _rises_on(ordered, conflicts)
        shown = conflicts[np.argmin(explained)]
        pair = rows[order[shown : shown + 2]]
        one, other = np.sort(table.lines[pair])
        noun = "lines" if table.separator else "rows"
        message = f"{noun} {one} and {other} give different values for the same time"
        if options.duplicates is None and not explained.all():
            raise _question(message, table, column, pair, moments[order[conflicts]], zone)
        used = "earlier" if options.duplicates == "first" else "later"
        notes.append(f"{message}; the {used} row is used for {counted(len(conflicts), 'such duplicate')}")
    if same := repeats.sum() - len(conflicts):
        notes.append(f"{counted(same, 'duplicate row')} left out")
    return order[last], ordered[last]


def _near_change_of_clock(moments: Micros, zone: tzinfo | None) -> Mask:
    def offsets(shift: int) -> Micros:
        shifted = moments + shift
        return to_micros(to_index(shifted).tz_convert(zone or UTC).tz_localize(None)) - shifted

    return np.asarray(offsets(-HOUR - 1) != offsets(HOUR))


def _rises_on(totals: Floats, conflicts: Integers) -> Mask:
    """Whether a counter was merely read twice within the resolution of its stamps."""
    around = totals[(conflicts[:, None] + np.arange(-1, 3)).clip(0, len(totals) - 1)]
    return np.asarray((np.diff(around) >= 0).all(axis=1) & (len(conflicts) < len(totals) / 4))


def _question(
    message: str, table: RawTable, column: Column, pair: Integers, moments: Micros, zone: tzinfo | None
) -> Undecided:
    message += f", {to_moment(moments[0]).tz_convert(zone or UTC):%Y-%m-%d %H:%M %Z}"
    message += f", as at {counted(len(moments) - 1, 'other time')}" if len(moments) > 1 else ""
    one, other = pair.tolist()
    differing = [each for each in table.columns if each is not column and each.text[one] != each.text[other]]
    for each in sorted(differing, key=lambda each: each.kind != "text"):
        if 1 < len(names := each.distinct()) <= min(50, max(2, len(table.lines) / 2)):
            return which_rows(message, each, names)
    wall = to_index(moments).tz_convert(zone or UTC)
    if (wall.month.isin((3, 4, 10, 11)) & (wall.day_of_week == 6) & (wall.hour <= 4)).all():
        return Undecided(
            f"{message}, as if the file's clock went back: set `timezone` to the zone that it follows, "
            'or else `duplicates` to "first" or "last"',
            "duplicates",
        )
    return Undecided(
        f'{message}: set `duplicates` to "first", "last", "mean" or "sum"; '
        "or, if they are two series, export them apart or with a column that `where` can choose by",
        "duplicates",
    )
