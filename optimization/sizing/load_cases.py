"""Periods from a table of load cases."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.clock import HOUR, Clock
from morrow.data.errors import InputError
from morrow.data.settings import SeriesSettings
from morrow.data.values import Floats, Value
from morrow.optimization.components.plant import Plant
from morrow.optimization.sizing.periods import Periods, RepresentativePeriod, profiles
from morrow.optimization.sizing.settings import HOURS_PER_YEAR, LoadCase

_ANY_YEAR = date(2023, 1, 1), date(2023, 12, 31)


def load_cases(
    cases: Mapping[str, LoadCase], plant: Plant, series: Mapping[str, SeriesSettings], own: Clock
) -> Periods:
    """Each case is one step. A time-of-use tariff counts with its mean over the case's months."""
    clock = replace(own, step=HOUR)
    year = clock.days(*_ANY_YEAR)
    local, wanted = year.tz_convert(clock.timezone), profiles(plant)
    means: dict[str, list[float]] = {key: [] for key in wanted}
    for name, case in cases.items():
        hours = local[np.isin(local.month, case.months)]
        values = {each: _values(each, name, case, series, hours, clock) for each in plant.series_names}
        for key, value in wanted.items():
            means[key].append(float(value.evaluate(hours, values, clock).mean()))

    total_hours, warnings = sum(case.hours for case in cases.values()), []
    if abs(total_hours / HOURS_PER_YEAR - 1) > 0.01:
        warnings.append(
            f"The hours of size.cases add up to {total_hours:,g}, and a year has {HOURS_PER_YEAR:,}. "
            "They count as written, against a whole year's capital cost."
        )
    if idle := [*plant.storage]:
        warnings.append(f"A load case is a steady state, so {', '.join(idle)} cannot shift energy in it.")
    peaks = sum(not case.hours for case in cases.values())
    return Periods(
        clock,
        year[:1].repeat(len(cases)),
        {key: np.array(values) for key, values in means.items()},
        plant.initial_state(),
        periods=tuple(
            RepresentativePeriod(name, case.hours, case.months, not case.hours, _days_by_month(case))
            for name, case in cases.items()
        ),
        description=f"{len(cases)} load cases, {peaks} of them of no duration",
        warnings=tuple(warnings),
    )


def _days_by_month(case: LoadCase) -> tuple[float, ...]:
    """A peak of no duration still comes on one day."""
    return (max(case.hours / 24 / len(case.months), 1.0),) * len(case.months)


def _values(
    name: str,
    case_name: str,
    case: LoadCase,
    series: Mapping[str, SeriesSettings],
    hours: pd.DatetimeIndex,
    clock: Clock,
) -> Floats:
    given = Value(add=case.values[name]) if name in case.values else series[name].point
    if given is None or given.series is not None:
        raise InputError(f"size.cases.{case_name}.values: {name} is missing. Give it in every case.")
    return given.evaluate(hours, {}, clock)
