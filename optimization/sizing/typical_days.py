"""Periods from a site's own year: its extreme days, and typical days for the rest."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, HOUR, Clock
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.schema import format_duration
from morrow.data.values import Ceiling, Floats, Floor, Ints
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.sizing.periods import Periods, RepresentativePeriod, profiles
from morrow.optimization.sizing.settings import HOURS_PER_YEAR, SizeSettings

DAYS_PER_YEAR = 365
MOST_STEPS = 40_000
# On/off decisions make each step dear, so a plant that has them gets fewer and longer ones.
TYPICAL_DAYS, TYPICAL_DAYS_WITH_SWITCHES = 36, 6


@dataclass(frozen=True)
class _Days:
    dates: list[date]
    profiles: Mapping[str, Floats]  # (days, steps)

    def __str__(self) -> str:
        return f"{len(self.dates)} whole days from {self.dates[0]} to {self.dates[-1]}"


def typical_days(dataset: Dataset, plant: Plant, settings: SizeSettings) -> Periods:
    switches = bool(len(PlantModel(plant.components, dataset.clock.step_hours).having(Role.SWITCH)))
    clock = replace(dataset.clock, step=_step(dataset.clock.step, settings.step, switches, plant))
    measured = _whole_days(dataset, plant, settings)
    steps = DAY // clock.step
    shares = np.full(clock.step // dataset.clock.step, dataset.clock.step / clock.step)
    coarse = {
        key: value.over_pieces(measured.profiles[key].reshape(len(measured.dates), steps, -1), shares)
        for key, value in profiles(plant).items()
    }
    days = _Days(measured.dates, coarse)
    extremes = _extreme_days(days, plant)
    count = settings.typical_days or (TYPICAL_DAYS_WITH_SWITCHES if switches else TYPICAL_DAYS)
    if min(count + len(extremes), len(days.dates)) * steps > MOST_STEPS:
        raise InputError(
            f"size.typical_days: {count} days of {steps} steps are beyond the limit of {MOST_STEPS:,} steps. "
            "Take fewer, or a longer size.step."
        )
    groups = [
        *_clusters(days, np.setdiff1d(np.arange(len(days.dates)), extremes), count, plant, clock),
        *(_alone(days, day) for day in extremes),
    ]
    groups.sort(key=lambda group: group.centre)
    return Periods(
        clock,
        pd.DatetimeIndex(
            [clock.midnight(days.dates[g.centre]) + k * clock.step for g in groups for k in range(steps)]
        ),
        {key: np.concatenate([group.profiles[key] for group in groups]) for key in days.profiles},
        plant.initial_state(),
        periods=tuple(_period(days, group, group.centre in extremes) for group in groups),
        description=f"{len(groups) - len(extremes)} typical and {len(extremes)} extreme days in steps of "
        f"{format_duration(clock.step)}, for {days}",
        warnings=tuple(_doubts(measured, days, plant)),
    )


def _period(days: _Days, group: "_Group", extreme: bool) -> RepresentativePeriod:
    months, counts = np.unique([days.dates[day].month for day in group.members], return_counts=True)
    hours = HOURS_PER_YEAR * len(group.members) / len(days.dates)
    name = str(days.dates[group.centre])
    return RepresentativePeriod(name, hours, tuple(months.tolist()), extreme, tuple(counts.tolist()))


def _step(own: timedelta, asked: timedelta | None, switches: bool, plant: Plant) -> timedelta:
    if asked is None and switches and not HOUR % own:
        with suppress(ValueError):  # such as a window that has too few whole hours
            for each in plant.components.values():
                each.check_step(HOUR)
            return HOUR
    if asked is None:
        return own
    if asked % own or DAY % asked:
        raise InputError(
            f"size.step: {format_duration(asked)} must divide a day, and be a multiple of the site's step, "
            f"{format_duration(own)}."
        )
    return asked


def _whole_days(dataset: Dataset, plant: Plant, settings: SizeSettings) -> _Days:
    """The days of 24 hours on which nothing is missing: by default those of the last year that has any."""
    clock, index = dataset.clock, dataset.frame.index
    if settings.first and settings.last and index.empty:
        index = clock.days(settings.first, min(settings.last, settings.first + DAYS_PER_YEAR * DAY))
    local = index.tz_convert(clock.timezone)
    series = {name: _series(dataset, name, local) for name in plant.series_names}
    table = pd.DataFrame(
        {key: value.evaluate(local, series, clock) for key, value in profiles(plant).items()}, index
    )
    day_of = pd.Index(local.date)
    known = table.notna().all(axis=1).groupby(day_of).agg(["all", "size"])
    whole = known.index[known["all"] & (known["size"] == DAY // clock.step)]
    dates = [day for day in whole if (settings.first or day) <= day <= (settings.last or day)]
    if not dates:
        raise InputError(
            f"There is no whole day of {', '.join(plant.series_names) or 'data'} to size from"
            f"{' between size.from and size.to' if settings.first or settings.last else ''}. "
            "`morrow check` shows what each series covers. Without measurements, give size.cases."
        )
    if settings.first is None:
        dates = [day for day in dates if day > dates[-1] - DAYS_PER_YEAR * DAY]
    chosen = table[day_of.isin(dates)]
    return _Days(dates, {key: chosen[key].to_numpy(float).reshape(len(dates), -1) for key in chosen})


def _series(dataset: Dataset, name: str, local: pd.DatetimeIndex, via: tuple[str, ...] = ()) -> Floats:
    """A series' measurements, or else the values that the site file gives it."""
    if name in dataset.frame:
        return dataset.frame[name].reindex(local).to_numpy(float)
    if name in via:
        raise InputError(f"series.{name} is given in terms of itself. Give it a `file`.")
    own = dataset.settings[name]
    given = [own.point] if own.point else [each for each in (own.lower, own.upper) if each]
    sources = {
        each.series: _series(dataset, each.series, local, (*via, name)) for each in given if each.series
    }
    return np.mean([each.evaluate(local, sources, dataset.clock) for each in given], axis=0)


def _totals(days: _Days, plant: Plant) -> Iterator[tuple[str, Floats, Floats]]:
    """Each carrier that has a demand, with that demand and with what the sources leave of it."""
    for carrier in dict.fromkeys(each.carrier for each in plant.demand.values()):
        demand_kw, source_kw = (
            np.sum([days.profiles[f"{name}.power"] for name in kind if kind[name].carrier == carrier], axis=0)
            for kind in (plant.demand, plant.source)
        )
        yield carrier, demand_kw, demand_kw - source_kw


def _extreme_days(days: _Days, plant: Plant) -> list[int]:
    """For each carrier: the highest demand, and the most power and energy that the sources leave unmet.

    For each room or tank: the day on which it needs the most heat, or cold.
    """
    found = set()
    for _, demand_kw, residual_kw in _totals(days, plant):
        for by_day in (demand_kw.max(axis=1), residual_kw.max(axis=1), residual_kw.sum(axis=1)):
            found.add(int(by_day.argmax()))
    for name, room in plant.thermal.items():
        gains_kw, ambient_c = (days.profiles.get(f"{name}.{key}", 0.0) for key in ("gains_kw", "ambient_c"))
        warmed_kw = gains_kw + room.loss_kw_per_k * ambient_c
        if isinstance(warmed_kw, np.ndarray):
            found.add(int(warmed_kw.sum(axis=1).argmax() if room.cooling else warmed_kw.sum(axis=1).argmin()))
    return sorted(found)


@dataclass(frozen=True)
class _Group:
    centre: int
    members: Ints
    profiles: Mapping[str, Floats]


def _alone(days: _Days, day: int) -> _Group:
    return _Group(day, np.array([day]), {key: each[day] for key, each in days.profiles.items()})


def _clusters(days: _Days, among: Ints, count: int, plant: Plant, clock: Clock) -> list[_Group]:
    """Ward's clusters, each as its most central day, scaled so that every profile keeps its yearly total."""
    if count >= len(among):
        return [_alone(days, int(day)) for day in among]

    steps = next(iter(days.profiles.values()), np.zeros((1, 1))).shape[1]
    features = {key: each[among].ravel() for key, each in days.profiles.items()}
    for name, component in plant.components.items():  # so that a day without trips stands for none with them
        marks = np.array([component.day_marks(clock, days.dates[day]) for day in among], float)
        features |= {f"{name}.mark {k}": np.repeat(each, steps) for k, each in enumerate(marks.T)}
    varying = {key: each for key, each in features.items() if np.ptp(each) > 0}
    if not varying:
        return [_Group(int(among[0]), among, _alone(days, among[0]).profiles)]

    frame = pd.DataFrame(varying, pd.date_range("2001-01-01", periods=len(among) * steps, freq=DAY / steps))
    with warnings.catch_warnings(action="ignore"):  # tsam remarks on every rounding error of its rescaling
        from tsam.timeseriesaggregation import TimeSeriesAggregation

        aggregation = TimeSeriesAggregation(
            frame, resolution=24 / steps, noTypicalPeriods=count, clusterMethod="hierarchical"
        )
        typical = aggregation.createTypicalPeriods()
    limits = {key for key, value in profiles(plant).items() if isinstance(value, Floor | Ceiling)}
    scaled = varying.keys() - limits
    return [
        _Group(
            int(among[centre]),
            among[np.asarray(aggregation.clusterOrder) == number],
            {
                key: typical.loc[number, key].to_numpy(float) if key in scaled else each[among[centre]]
                for key, each in days.profiles.items()
            },
        )
        for number, centre in enumerate(aggregation.clusterCenterIndices)
    ]


def _doubts(measured: _Days, days: _Days, plant: Plant) -> Iterator[str]:
    if len(days.dates) < 0.9 * DAYS_PER_YEAR:
        yield (f"Only {days} stand for the year, so the design ignores any season that they lack.")
    for (carrier, fine_kw, _), (_, coarse_kw, _) in zip(
        _totals(measured, plant), _totals(days, plant), strict=True
    ):
        if fine_kw.max() > 1.02 * coarse_kw.max() > 0:
            yield (
                f"The demand for {carrier} peaks at {fine_kw.max():,.0f} kW, and the design sees only "
                f"{coarse_kw.max():,.0f} kW, the mean of its longer steps. Shorten size.step to see it all."
            )
