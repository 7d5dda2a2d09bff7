"""One series out of one table."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.counters import counter_power, looks_like_counter
from morrow.data.reading.moments import is_newest_first, to_moments
from morrow.data.reading.numbers import read_numbers
from morrow.data.reading.problems import NoData, Undecided, listed, quoted
from morrow.data.reading.rows import check_unstamped_rows, select_rows, unique_rows, value_column
from morrow.data.reading.spacing import to_samples, usual_step
from morrow.data.reading.stamps import UNSTATED
from morrow.data.reading.stated_unit import find_unit
from morrow.data.reading.table import RawTable
from morrow.data.reading.time_columns import Times, find_times
from morrow.data.reading.zones import SKIPPED, parse_zone, zone_with
from morrow.data.samples import DAY, HOUR, MINUTE, Micros, Samples, micros
from morrow.data.schema import format_duration
from morrow.data.settings import ReadOptions
from morrow.data.units import Unit
from morrow.data.values import Floats


@dataclass(frozen=True)
class Export:
    """A series as its source gives it, before `scale`: in kW or currency per kWh; a counter or level in kWh.

    `step` is the source's own, in microseconds. `zone` is None if the source gives only moments in UTC.
    `settled` has the options that the content decided. `cut_short` has the start of each sample whose value
    ends a file without a line end, and so may have lost digits while the file was being written.
    """

    samples: Samples
    unit: Unit
    step: int
    zone: tzinfo | None = None
    understood: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    settled: dict[str, str] = field(default_factory=dict)
    duplicates: int = 0
    cut_short: tuple[int, ...] = ()

    def means(self, is_counter: bool, notes: list[str]) -> Samples:
        """The samples, with a counter's readings turned into the power between them."""
        return counter_power(self.samples, notes) if is_counter else self.samples


@dataclass(frozen=True)
class Context:
    """What a site adds: its zone, and whether a series is a store's level or only a forecast's input."""

    timezone: str | None = None
    level: bool = False
    only_input: bool = False


def read_export(
    table: RawTable, options: ReadOptions, context: Context, times: Times | None = None
) -> Export:
    """`times` are those of the whole table, if they have been found before."""
    notes: list[str] = []
    selected = select_rows(table, options.where)
    times = times if times and selected is table else find_times(selected, options)
    column = value_column(selected, times, options.column)
    check_unstamped_rows(selected, times, column, notes)
    name = column.name
    table = selected.keep(times.stamps.valid)
    column = next(each for each in table.columns if each.name == name)
    stamps = times.stamps if table is selected else times.stamps.take(times.stamps.valid)

    numbers = read_numbers(table, column, options.decimal, stamps.date_order is None, notes)
    if np.isnan(numbers.values).all():
        raise NoData(
            f"has no values in the column {quoted(name)}: export it again, or set `column` to another"
        )
    unit, values = find_unit(table, column, numbers, options.unit, context.only_input, notes)

    zone, zone_source = _zone(times, options, context, notes)
    marks_end = options.stamps == "end" and not stamps.length.any()
    is_reading = options.counter or context.level
    ends_at_24 = stamps.clock.max() == DAY and not stamps.length.any()
    if (times.named_end or ends_at_24) and not marks_end and not is_reading:
        notes.append(
            f'{quoted(times.name)} is read as each step\'s start; if it is the end, set `stamps` to "end"'
        )
    order = slice(None, None, -1 if is_newest_first(stamps) else 1)
    stamps, values, lines = stamps.take(order), values[order], table.lines[order]
    moments = to_moments(stamps, values, zone, marks_end, notes)
    rows = np.flatnonzero(moments != SKIPPED)
    if np.isnan(values[rows]).all():
        raise NoData(f"has values only at times that {zone} skips: set `timezone` to a fixed offset")
    row_count = len(rows)
    rows = rows[unique_rows(moments[rows], values[rows], table, lines[rows], notes)]
    moments, values, lengths = moments[rows], values[rows] * unit.factor, stamps.length[rows]

    if is_reading:
        samples, step, spacing = _readings(moments + lengths, values, unit, options)
    else:
        samples, step, spacing = _intervals(moments, values, lengths, marks_end, unit, options)
    marks = (
        "ranges"
        if lengths.any()
        else "the time of the reading"
        if is_reading
        else f"each step's {options.stamps}"
    )
    settled = {"column": name, "unit": unit.text, "date_order": stamps.date_order, "decimal": numbers.decimal}
    understood = {
        "format": table.format,
        "rows": f"{len(lines):,}, from line {table.lines[0]}" + (", newest first" if order.step < 0 else ""),
        "stamps": f"{listed(each.name for each in times.columns)}, marking {marks}",
        "date order": stamps.date_order or "as written",
        "time zone": zone_source,
        "column": name,
        "decimal": quoted(numbers.decimal or "."),
        "unit": _describe_unit(unit, options, context),
        "step in the file": spacing,
    }
    shown_zone = zone or zone_with(moments, stamps.offset[rows])
    decided = {key: value for key, value in settled.items() if value}
    cut_short = tuple(samples.start[lines[rows] == table.open_line].tolist())
    duplicates = row_count - len(rows)
    return Export(samples, unit, step, shown_zone, understood, tuple(notes), decided, duplicates, cut_short)


def _zone(
    times: Times, options: ReadOptions, context: Context, notes: list[str]
) -> tuple[tzinfo | None, str]:
    """The zone of the stamps that state no offset, and how it is known."""
    given = parse_zone(options.timezone) if options.timezone else None
    unstated = times.stamps.valid & (times.stamps.offset == UNSTATED)
    if not unstated.any():
        return given, "stated by each stamp"
    if given is not None:
        seasons = [datetime(2024, month, 15) for month in (1, 7)]
        if times.zone and any(given.utcoffset(day) != times.zone.utcoffset(day) for day in seasons):
            notes.append(
                f"the header says {times.zone}, but the stamps are read in {given}, as `timezone` says"
            )
        return given, f"{given}, as given"
    if times.zone is not None:
        return times.zone, f"{times.zone}, from the header"
    if context.timezone is not None:
        notes.append(
            f"stamps without a zone are read in the site's, {context.timezone}; set `timezone` to confirm"
        )
        return parse_zone(context.timezone), f"{context.timezone}, the site's"
    raise Undecided(
        f"the stamp {quoted(times.text[unstated.argmax()].as_py())} states no time zone: "
        "set `timezone`, such as Europe/Berlin, UTC, or UTC+01:00 for a clock that ignores summer time",
        "timezone",
    )


def _readings(moments: Micros, values: Floats, unit: Unit, options: ReadOptions) -> tuple[Samples, int, str]:
    if options.counter and unit.quantity != "energy":
        raise InputError(f"a counter counts energy, not {unit.text}: set `unit` to Wh, kWh or MWh")
    step = max(MINUTE, usual_step(np.median(np.diff(moments)))) if len(moments) > 1 else HOUR
    return Samples(moments, moments, values), step, f"about {_duration(step)}"


def _intervals(
    moments: Micros, values: Floats, lengths: Micros, marks_end: bool, unit: Unit, options: ReadOptions
) -> tuple[Samples, int, str]:
    samples, steps = to_samples(
        moments, values, lengths, marks_end, micros(options.step) if options.step else None
    )
    if unit.quantity in ("power", "energy") and looks_like_counter(samples):
        raise Undecided(
            "the values only ever rise, as a meter's running total does: set `counter` to true"
            + (", and `unit` to the counter's, such as kWh" if unit.quantity == "power" else ""),
            "counter",
        )
    if unit.quantity == "energy":
        samples = Samples(samples.start, samples.end, values * (HOUR / (samples.end - samples.start)))
    if not steps:
        step = max(MINUTE, usual_step(np.median(samples.end - samples.start)))
        return samples, step, "irregular: each value holds until the next"
    return samples, steps[0], " and ".join(map(_duration, steps[:4]))


def _duration(length: int) -> str:
    return format_duration(timedelta(microseconds=length))


def _describe_unit(unit: Unit, options: ReadOptions, context: Context) -> str:
    meaning = ", a counter" if options.counter else " in each step" if unit.quantity == "energy" else ""
    return f"{unit.text}{'' if context.level else meaning}, {'as given' if options.unit else 'from the file'}"


@dataclass(frozen=True)
class IssuedForecasts:
    """Forecasts of one variable. `archive` has earlier ones, and when each of them was issued."""

    variable: str
    unit: str
    latest: Samples
    archive: tuple[Samples, Micros] | None = None
    notes: tuple[str, ...] = ()
