"""One series out of one table."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.counters import counter_power, looks_like_counter
from morrow.data.reading.duplicates import unique_rows
from morrow.data.reading.ends import find_ends
from morrow.data.reading.entries import Entries, read_entries
from morrow.data.reading.moments import is_newest_first, to_moments
from morrow.data.reading.problems import NoData, Undecided, listed, quoted
from morrow.data.reading.spacing import to_samples, usual_step
from morrow.data.reading.stamps import UNSTATED
from morrow.data.reading.table import RawTable
from morrow.data.reading.time_columns import Times
from morrow.data.reading.totals import compare
from morrow.data.reading.typical_year import standard_time
from morrow.data.reading.zones import SKIPPED, parse_zone, zone_with
from morrow.data.samples import DAY, HOUR, MINUTE, Micros, Samples, micros, to_moment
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
    settled: dict[str, str | int] = field(default_factory=dict)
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
    entries = read_entries(table, options, context.only_input, times, notes)
    table, times, unit = entries.table, entries.times, entries.unit
    zone, zone_source = _zone(times, options, context, notes)
    if zone is not None and entries.year and (standard := standard_time(zone, entries.year)) is not zone:
        zone, zone_source = standard, f"{zone_source}, without summer time"

    order = slice(None, None, -1 if is_newest_first(entries.stamps) else 1)
    stamps, values, rows = entries.stamps.take(order), entries.values[order], entries.rows[order]
    is_reading = options.counter or context.level
    if is_reading:
        marks_end = options.stamps == "end" and not stamps.length.any()
    else:
        marks_end, stamps = find_ends(table, times, stamps, options, notes)
    moments = to_moments(stamps, values, zone, marks_end, notes)
    lengths = stamps.length if entries.lengths is None or is_reading else entries.lengths[order]
    offsets = stamps.offset
    if (skipped := moments == SKIPPED).any():
        values = values[~skipped]
        rows, moments, lengths, offsets = (each[~skipped] for each in (rows, moments, lengths, offsets))
        if np.isnan(values).all():
            raise NoData(f"has values only at times that {zone} skips: set `timezone` to a fixed offset")

    # A store's level that is logged twice has been corrected.
    rule = (
        options.model_copy(update={"duplicates": options.duplicates or "last"}) if context.level else options
    )
    kept, values = unique_rows(table, entries.column, rows, moments, values, zone or table.zone, rule, notes)
    duplicates = len(rows) - len(values)
    rows, moments, lengths, values = rows[kept], moments[kept], lengths[kept], values * unit.factor
    if is_reading:
        samples, step, spacing = _readings(moments + lengths, values, unit, options)
    else:
        given_step = micros(options.step) if options.step else None
        if table.has_periods and offsets[0] != UNSTATED and lengths.all():
            samples, steps = _periods(moments, values, lengths)
        else:
            samples, steps = to_samples(
                moments, values, lengths, marks_end, given_step, entries.lengths is not None
            )
        samples, step, spacing = _intervals(samples, steps, unit)

    marks = "the time of the reading" if is_reading else f"each step's {'end' if marks_end else 'start'}"
    understood = {
        **_describe(entries, order.step < 0, "ranges" if stamps.length.any() else marks, zone_source),
        "unit": _describe_unit(unit, options, context),
        "step in the file": spacing,
    }
    if not is_reading and (verdict := compare(entries.totals, unit, samples, notes)):
        understood["stated total"] = verdict
    return Export(
        samples,
        unit,
        step,
        zone or table.zone or zone_with(moments, offsets[kept]),
        understood,
        tuple(notes),
        {**entries.settled, **({"stamps": "end"} if marks_end else {})},
        duplicates,
        tuple(samples.start[table.lines[rows] == table.open_line].tolist()) if table.open_line else (),
    )


def _describe(entries: Entries, newest_first: bool, marks: str, zone_source: str) -> dict[str, str]:
    first_line = entries.table.lines[entries.rows[0]]
    return {
        "format": entries.table.format,
        "rows": f"{len(entries.rows):,}, from line {first_line}" + (", newest first" if newest_first else ""),
        "stamps": f"{listed(each.name for each in entries.times.columns)}, marking {marks}",
        "date order": entries.stamps.date_order or "as written",
        "time zone": zone_source,
        "column": entries.column.name,
        "decimal": quoted(entries.decimal or "."),
    }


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


def _periods(moments: Micros, values: Floats, lengths: Micros) -> tuple[Samples, list[int]]:
    """Periods that a standard format states are taken at their word."""
    if len(overlaps := np.flatnonzero(np.diff(moments) < lengths[:-1])):
        when = f"{to_moment(moments[overlaps[0] + 1]):%Y-%m-%d %H:%M} UTC"
        raise InputError(f"has periods that overlap, the first at {when}: export it again")
    steps = np.unique(np.where(lengths < 23 * HOUR, lengths, DAY))
    return Samples(moments, moments + lengths, values), steps.tolist()


def _intervals(samples: Samples, steps: list[int], unit: Unit) -> tuple[Samples, int, str]:
    if unit.quantity in ("power", "energy") and looks_like_counter(samples):
        raise Undecided(
            "the values only ever rise, as a meter's running total does: set `counter` to true"
            + (", and `unit` to the counter's, such as kWh" if unit.quantity == "power" else ""),
            "counter",
        )
    if unit.quantity == "energy":
        samples = replace(samples, value=samples.value * (HOUR / (samples.end - samples.start)))
    if not steps:
        step = max(MINUTE, usual_step(np.median(samples.end - samples.start)))
        return samples, step, "irregular: each value holds until the next"
    return samples, steps[0], " and ".join(map(_duration, steps[:4]))


def _duration(length: int) -> str:
    return format_duration(timedelta(microseconds=length))


def _describe_unit(unit: Unit, options: ReadOptions, context: Context) -> str:
    meaning = ", a counter" if options.counter else " in each step" if unit.quantity == "energy" else ""
    return f"{unit.text}{'' if context.level else meaning}, {'as given' if options.unit else 'from the file'}"
