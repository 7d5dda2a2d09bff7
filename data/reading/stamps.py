"""Stamps as they are written, to wall-clock times and the offsets that they state."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.grammar import match_stamp, month_number
from morrow.data.reading.problems import Undecided, quoted
from morrow.data.reading.shapes import Integers, Shape, shapes_of
from morrow.data.reading.zones import OFFSET_HOURS
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Micros

UNSTATED = np.iinfo(np.int64).min
_YEARS = range(1970, 2200)


@dataclass(frozen=True)
class Stamps:
    """Each row's date and time of day; its UTC offset, or UNSTATED; and its range's length, or 0.

    `timed` is false where a row has only a date.
    """

    valid: NDArray[np.bool_]
    timed: NDArray[np.bool_]
    day: Micros
    clock: Micros
    offset: Micros
    length: Micros
    date_order: str | None = None

    @property
    def wall(self) -> Micros:
        return self.day + self.clock

    def take(self, rows: NDArray[np.bool_] | slice) -> "Stamps":
        day, clock, offset, length = (x[rows] for x in (self.day, self.clock, self.offset, self.length))
        return Stamps(self.valid[rows], self.timed[rows], day, clock, offset, length, self.date_order)


def parse_stamps(
    cells: pa.StringArray,
    lines: Integers,
    date_order: str | None,
    header: str = "",
    tight_range: bool = False,
) -> Stamps:
    """`header` is the text above the cells, which may spell out the order of their dates."""
    count = len(cells)
    valid, timed, year_known = np.zeros(count, bool), np.zeros(count, bool), np.ones(count, bool)
    parts = np.zeros((3, count), np.int16)
    clock, length, offset = np.zeros(count, np.int64), np.zeros(count, np.int64), np.full(count, UNSTATED)
    orders, dotted = ["dmy", "mdy", "ymd"], True
    for shape in shapes_of(cells):
        if (matches := match_stamp(shape.text, tight_range)) is None:
            continue
        (start, end), rows = matches, shape.rows
        clock[rows], valid[rows] = _time_of_day(shape, start)
        offset[rows], timed[rows] = _offset(shape, start), bool(start["hour"])
        if end:
            clock_moved = _offset(shape, end) - offset[rows] if _is_zoned(start) and _is_zoned(end) else 0
            length[rows] = (_time_of_day(shape, end)[0] - clock[rows] - clock_moved) % DAY
            # From one midnight to the next is a whole day.
            length[rows] += DAY * ((length[rows] == 0) & (clock[rows] == 0))
        if "month" in start.re.groupindex:
            parts[0, rows], parts[2, rows] = (shape.integers(*start.span(name)) for name in ("year", "day"))
            parts[1, rows] = month_number(start["month"])
            continue
        parts[:, rows] = [shape.integers(*start.span(name)) for name in ("first", "second", "third")]
        if len(start["first"]) < 4:
            year_known[rows] = False
            dotted &= shape.text[start.end("first")] == "."
            orders = orders[:2] if len(start["third"]) == 4 else orders

    if not tight_range and _offsets_are_ends(clock, offset):
        return parse_stamps(cells, lines, date_order, header, tight_range=True)
    if year_known.all():
        orders, date_order = ["ymd"], None
    days = {order: _days(parts, year_known, order) for order in ([date_order] if date_order else orders)}
    order = _choose_order(days, valid, header, dotted, cells, lines)
    return Stamps(valid, timed, days[order], clock, offset, length, None if year_known.all() else order)


def _offsets_are_ends(clock: Micros, offset: Micros) -> bool:
    """Whether "10:00-11:00" is a range: an offset would not move with the time."""
    negative = np.flatnonzero((offset < 0) & (offset != UNSTATED))[:24]
    return len(np.unique(offset[negative])) > max(2, len(np.unique(clock[negative])) // 2)


def _time_of_day(shape: Shape, match: re.Match[str]) -> tuple[Micros, NDArray[np.bool_]]:
    hour, minute, second, fraction = (
        shape.integers(*match.span(name)) for name in ("hour", "minute", "seconds", "fraction")
    )
    valid = (hour <= 25) & (minute < 60) & (second <= 60)  # the longest day may be counted straight through
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    fraction *= 10 ** (6 - len(match["fraction"] or ""))
    return hour * HOUR + minute * MINUTE + second * SECOND + fraction, valid


def _is_zoned(match: re.Match[str]) -> bool:
    return bool(match["sign"]) or (match["zone"] or "").upper() in OFFSET_HOURS


def _offset(shape: Shape, match: re.Match[str]) -> Micros | int:
    if match["sign"]:
        hours, minutes = (shape.integers(*match.span(name)) for name in ("zone_hours", "zone_minutes"))
        return (hours * HOUR + minutes * MINUTE) * (1 if match["sign"] == "+" else -1)
    hours_ahead = OFFSET_HOURS.get((match["zone"] or "").upper())
    return UNSTATED if hours_ahead is None else round(hours_ahead * HOUR)


def _days(parts: NDArray[np.int16], year_known: NDArray[np.bool_], order: str) -> Micros:
    """Each row's midnight, or UNSTATED where there is no such date. Rows of a known order are year first."""
    year, month, day = (
        np.where(year_known, parts[position], parts[order.index(letter)])
        for position, letter in enumerate("ymd")
    )
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    exists = (year >= _YEARS.start) & (year < _YEARS.stop) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(exists, (year - _YEARS.start) * 12 + month - 1, 0)
    firsts = np.arange(len(_YEARS) * 12 + 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
    days = firsts[months] + day - 1
    return np.where(exists & (days < firsts[months + 1]), days * DAY, UNSTATED)


def _choose_order(
    days: dict[str, Micros],
    valid: NDArray[np.bool_],
    header: str,
    dotted: bool,
    cells: pa.StringArray,
    lines: Integers,
) -> str:
    impossible = {order: np.flatnonzero(valid & (each == UNSTATED)) for order, each in days.items()}
    orders = [order for order in days if len(impossible[order]) == 0]
    if not orders:
        row = min(impossible.values(), key=len)[0]
        raise InputError(
            f"{quoted(cells[row].as_py())} in line {lines[row]} is not a date between {_YEARS.start} and "
            f"{_YEARS.stop} in the order of the others: correct it, or set `date_order`"
        )
    differing = np.flatnonzero(valid & (days[orders[0]] != days[orders[-1]]))
    if all(np.array_equal(days[orders[0]][valid], days[order][valid]) for order in orders[1:]):
        return orders[0]
    if spelled := re.search(r"\b([dtmyj])\1*[-/.]([dtm])\2*[-/.]([dtyj])\3*\b", header.lower()):
        order = "".join(spelled.groups()).replace("t", "d").replace("j", "y")
        if order in orders:
            return order
    unbroken = [order for order in orders if _days_follow(days[order][valid])]
    has_several_rows_a_day = bool((np.diff(days[orders[0]][valid]) == 0).any())
    if len(unbroken) == 1 and has_several_rows_a_day:
        return unbroken[0]
    if dotted and "dmy" in orders:
        return "dmy"  # no country writes the month first with dots
    row = differing[0] if len(differing) else valid.argmax()
    raise Undecided(
        f"{quoted(cells[row].as_py())} in line {lines[row]} may have the day or the month first, "
        f"and no other date decides it: set `date_order` to {' or '.join(orders)}",
        "date_order",
    )


def _days_follow(days: Micros) -> bool:
    apart = np.diff(np.unique(days))
    return len(apart) > 0 and bool(np.mean(apart == DAY) > 0.5)
