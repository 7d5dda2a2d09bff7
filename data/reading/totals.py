"""The totals that a file states: kept out of the series, and compared with it."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from morrow.data.errors import InputError
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.numbers import read_numbers
from morrow.data.reading.problems import counted
from morrow.data.reading.rows import holds_values
from morrow.data.reading.shapes import Integers
from morrow.data.reading.stamps import Stamps
from morrow.data.reading.table import Column, Mask, RawTable, matches
from morrow.data.reading.vocabulary import MONEY, TOTAL, plain, says
from morrow.data.samples import DAY, HOUR, Samples
from morrow.data.units import Unit, unit_in
from morrow.data.values import Floats

_TOLERANCE = 0.002
_MOST_TOTALS = 0.2
_OF_SOMETHING_ELSE = (
    rf"{MONEY}|duration|days|hours\b|rows|count|records|pages?|items|results|capacit|loss|life"
)


@dataclass(frozen=True)
class Total:
    """A stated total, and the sums of the rows that it may stand for, the likeliest first.

    `place` says where it stands. Figures are in the column's unit. `rounding` is the total's last digit.
    """

    place: str
    stated: float
    sums: tuple[float, ...]
    rounding: float

    def agrees(self, hours: float | None = None) -> bool:
        """The total of a column of power may also be its energy, with steps of `hours`."""
        sums = (*self.sums, *(each * hours for each in self.sums if hours))
        margin = max(_TOLERANCE * abs(self.stated), self.rounding / 2)
        return any(abs(each - self.stated) <= margin for each in sums)


def labelled_totals(table: RawTable, is_stamped: Mask) -> Mask:
    """The rows that are called a total: any without a stamp, and a few among those with one."""
    rows = np.flatnonzero(~is_stamped)
    is_total = np.zeros(len(is_stamped), bool)
    for column in table.columns:
        is_total[rows] |= matches(column.text.take(rows), f"(?i){TOTAL}")
        if column.kind == "text":
            names = [x for x in column.distinct()[:50] if says(TOTAL, x) and len(x.split()) <= 2]
            called = pc.is_in(column.text, pa.array(names, pa.string())).to_numpy(zero_copy_only=False)
            is_total |= called & (called.mean() <= _MOST_TOTALS)
    return is_total


def totals_in_rows(
    table: RawTable, column: Column, is_total: Mask, values: Floats, decimal: str | None
) -> list[Total]:
    """`values` has a number or NaN for every row. A total adds the rows above it, below it, or all."""
    rows = np.flatnonzero(is_total)
    if len(rows) == 0:
        return []
    stated = _numbers(column.text.take(rows).to_pylist(), decimal)
    blocks = np.diff(np.nancumsum(values)[[*rows, -1]], prepend=0)
    return [
        Total(f"in line {table.lines[row]}", total, (above, below, blocks.sum()), _last_digit(total))
        for row, total, above, below in zip(rows, stated.tolist(), blocks, blocks[1:], strict=False)
        if not np.isnan(total)
    ]


def day_totals(stamps: Stamps, values: Floats, lines: Integers) -> tuple[Mask, list[Total]]:
    """The rows that stand for a whole day among rows for its steps, and their totals."""
    whole_day = (stamps.length >= 23 * HOUR) & (stamps.clock == 0)
    suspect = ~stamps.timed | whole_day
    twice = np.flatnonzero((stamps.clock[1:] == stamps.clock[:-1]) & (stamps.day[1:] == stamps.day[:-1]))
    twice = twice[stamps.clock[twice] % DAY == 0]
    if suspect.all() or not (suspect.any() or len(twice)):
        return np.zeros(len(values), bool), []
    day = np.unique(stamps.day, return_inverse=True)[1]
    steps = np.bincount(day, ~suspect)[day]
    # A spreadsheet writes midnight as a bare date. Where midnight has a row of its own, that is no midnight.
    has_midnight = np.bincount(day, ~suspect & (stamps.clock % DAY == 0))[day] > 0
    is_total = suspect & whole_day if not (suspect & has_midnight).any() else suspect.copy()
    suspect[twice] = suspect[twice + 1] = True
    others = np.bincount(day, np.nan_to_num(values))[day] - values
    adds_up = suspect & (steps > 2) & (values != 0) & np.isclose(others, values, rtol=5 * _TOLERANCE)
    if not is_total.any() and adds_up.sum() > len(np.unique(day[suspect & (steps > 2) & (values != 0)])) / 2:
        is_single = np.bincount(day, suspect)[day] == 1
        is_alone = (np.bincount(day)[day] == 1) & (stamps.clock == 0)
        is_total = adds_up | is_alone | (suspect & is_single & is_single[adds_up].all())
    rest = np.bincount(day, np.where(is_total, 0, np.nan_to_num(values)))[day]
    return is_total, [
        Total(f"in line {lines[row]}", values[row], (rest[row],), _last_digit(values[row]))
        for row in np.flatnonzero(is_total & (np.bincount(day, ~is_total)[day] > 0) & ~np.isnan(values))
    ]


def totals_in_text(
    table: RawTable, column: Column, values: Floats, unit: Unit, decimal: str | None
) -> list[Total]:
    """From lines such as "Total usage: 817.4 kWh", unless they belong to another column."""
    totals = []
    for line in table.preamble:
        found = re.fullmatch(r"(\D*?)[\s:=]+([-+]?\d[\d.,' ]*(?:e-?\d+)?)\s*(\D{0,16})", line[:200])
        if not found or not says(TOTAL, found[1]) or says(_OF_SOMETHING_ELSE, f"{found[1]} {found[3]}"):
            continue
        own = unit_in(found[3]) or unit_in(found[1])
        if (own and own.quantity != "energy") or (found[3] and not own):
            continue
        factor = own.factor / unit.factor if own else 1
        stated = _numbers([found[2].strip()], decimal)[0]
        total = Total("in its text", stated * factor, (np.nansum(values),), _last_digit(stated) * factor)
        if not np.isnan(stated) and (total.agrees() or not _is_of_another(table, column, found[1], stated)):
            totals.append(total)
    return totals


def _is_of_another(table: RawTable, column: Column, label: str, stated: float) -> bool:
    for other in table.columns:
        if other is not column and holds_values(other):
            name = plain(re.sub(r"[(\[].*", "", other.name))
            try:
                total = np.nansum(read_numbers(table, other, None, True, []).values)
            except InputError:
                continue
            if (name and name in plain(label)) or Total("", stated, (total,), _last_digit(stated)).agrees():
                return True
    return False


def compare(totals: list[Total], unit: Unit, samples: Samples, notes: list[str]) -> str | None:
    """What to say of the totals in the account of the file. Those that disagree are also a note."""
    if not totals or unit.quantity not in ("power", "energy"):
        return None
    hours = float(np.median(samples.end - samples.start)) / HOUR if unit.quantity == "power" else None
    wrong = [total for total in totals if not total.agrees(hours)]
    if not wrong:
        one = f"{totals[0].stated:,.10g} {totals[0].place}"
        return f"{one if len(totals) == 1 else counted(len(totals), 'total')}, as the values add up"
    first = wrong[0]
    found = next((each for each in first.sums if each), 0.0)
    more = f", and {counted(len(wrong) - 1, 'other total')} differ too" if len(wrong) > 1 else ""
    notes.append(
        f"the file states a total of {first.stated:,.10g} {first.place}, but the values add up to "
        f"{found:,.10g}{more}: rows may be missing, or be misread"
    )
    return f"{len(wrong):,} of {len(totals):,} not as the values add up"


def _numbers(cells: list[str], decimal: str | None) -> Floats:
    """NaN for a cell that is no number, since a total must never stop the series from being read."""
    column = Column.named(
        "total", pa.array([x if kind_of(x) == "number" else "" for x in cells], pa.string())
    )
    for mark in (decimal or ".", ".", ","):
        try:
            return read_numbers(RawTable((column,), np.arange(len(cells)), ""), column, mark, True, []).values
        except InputError:
            continue
    return np.full(len(cells), np.nan)


def _last_digit(number: float) -> float:
    return next((10.0**-places for places in range(6) if abs(round(number, places) - number) < 1e-9), 0.0)
