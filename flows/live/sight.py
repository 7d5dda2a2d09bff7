"""What is known of the plant at one moment: its history, with the sensors' latest readings over it."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import time, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.samples import micros, to_micros, to_moment
from morrow.data.sums import parts_of
from morrow.data.values import Floats
from morrow.flows.jobs.intraday import step_start
from morrow.flows.jobs.links import age_text
from morrow.flows.live.faults import Fault
from morrow.flows.live.sensor import Trace
from morrow.flows.site.definition import Site
from morrow.flows.site.live import LiveSettings

# An inverter that falls silent with no output, from the afternoon on, sleeps until the next morning.
DUSK_FROM, DUSK_UNTIL, AWAKE_BY = time(14), time(4), time(10)
DUSK_SHARE, DUSK_KW = 0.03, 0.05


@dataclass(frozen=True)
class Reading:
    time: pd.Timestamp
    value: float
    unit: str | None


def leaves_of(site: Site, names: Iterable[str]) -> list[str]:
    """The series that these rest on: themselves, or for a sum its parts."""
    return list(dict.fromkeys(leaf for name in names for leaf in parts_of(name, site.series) or [name]))


def is_metered(site: Site, name: str) -> bool:
    """Whether a series is known only once it is measured. Prices are not counted."""
    leaves = {leaf: site.series[leaf] for leaf in leaves_of(site, [name])}
    return any(
        series.known == "never" and series.kind != "price" and (series.has_source or leaf in site.given)
        for leaf, series in leaves.items()
    )


def state_value(site: Site, key: str, reading: float, unit: str | None) -> float:
    """The state that a reading stands for, or NaN if it is impossible."""
    try:
        return site.plant.from_reading(key, reading, unit)
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Sight:
    """It never changes, so another thread may read it. The plant of a simulation is not real."""

    site: Site
    now: pd.Timestamp
    dataset: Dataset
    is_real: bool
    traces: Mapping[str, Trace] = field(default_factory=dict)

    @cached_property
    def start(self) -> pd.Timestamp:
        """Of the step under way."""
        return step_start(self.site, self.now)

    @property
    def watched(self) -> dict[str, str]:
        """The series that measure a state. A simulated plant's states are its own."""
        return self.site.plant.measured if self.is_real else {}

    def observed(self, index: pd.DatetimeIndex) -> dict[str, Floats]:
        """The plant's series in these steps: NaN where unknown, and an estimate in the present one."""
        observed = {name: self.values(name, index) for name in self.site.plant.series_names}
        for key, name in self.watched.items():
            if name in observed and key in self.measured:
                observed[name][index == self.start] = self.measured[key]
        return observed

    def latest(self, name: str) -> Reading | None:
        """The last sound reading of a series, from its sensor or its history."""
        trace, frame = self.traces.get(name), self.dataset.frame
        if trace is not None and trace.moment is not None and trace.unit is not None:
            return Reading(to_moment(trace.moment), trace.value, trace.unit.text)
        if name in frame:
            values = frame[name].to_numpy()[: frame.index.searchsorted(self.start)]
            if len(rows := np.flatnonzero(~np.isnan(values))):
                end = frame.index[rows[-1]] + self.site.clock.step
                return Reading(end, float(values[rows[-1]]), self.dataset.units.get(name))
        return None

    @cached_property
    def measured(self) -> dict[str, float]:
        """The states that have a fresh and possible reading, by their keys."""
        states = {}
        for key, name in self.watched.items():
            reading = self.latest(name)
            if reading is not None and self.now - reading.time <= self._patience(name):
                states[key] = state_value(self.site, key, reading.value, reading.unit)
        return {key: value for key, value in states.items() if not math.isnan(value)}

    def faults(self) -> Iterator[Fault]:
        """Of the readings that a decision needs. The charge of a car that is away is not one."""
        site = self.site
        flows = [name for name in leaves_of(site, site.plant.series_names) if is_metered(site, name)]
        away = {
            key.partition(".")[0]
            for key, value in self.measured.items()
            if key.endswith(".plugged") and not value
        }
        states = {key: name for key, name in self.watched.items() if key.partition(".")[0] not in away}
        for name in dict.fromkeys([*flows, *states.values()]):
            reading, patience = self.latest(name), self._patience(name)
            problem = self.traces[name].problem if name in self.traces else None
            if reading is None:
                yield Fault(f"series.{name} {problem or 'has no reading'}.", is_grave=True)
                continue
            age = self.now - self._awake_since(name, reading)
            if age > patience or (problem and age >= timedelta(0)):
                last = f"last sound reading is {age_text((self.now - reading.time).total_seconds())} old"
                text = (
                    f"series.{name} {problem}, and its {last}."
                    if problem
                    else f"series.{name} is stale: its {last}."
                )
                yield Fault.lasting(text, age, patience)
            elif name not in flows and any(key not in self.measured for key in states if states[key] == name):
                yield Fault(f"series.{name} reads {reading.value:g} {reading.unit}, which is impossible.")

    def _patience(self, name: str) -> timedelta:
        return (self.site.live or LiveSettings()).patience(self.site.clock.step, self.site.series[name])

    def _awake_since(self, name: str, reading: Reading) -> pd.Timestamp:
        series, clock = self.site.series[name], self.site.clock
        if series.kind != "pv":
            return reading.time
        local = reading.time.tz_convert(clock.timezone)
        capacity_kw = self.dataset.capacity_kw(name, pd.DatetimeIndex([reading.time]))
        is_dim = abs(reading.value) <= (DUSK_KW if capacity_kw is None else DUSK_SHARE * capacity_kw[0])
        if not is_dim or DUSK_UNTIL <= local.time() < DUSK_FROM:
            return reading.time
        return clock.at(local.date() + DAY * (local.time() >= DUSK_FROM), AWAKE_BY)

    def values(self, name: str, index: pd.DatetimeIndex) -> Floats:
        """One series in these consecutive steps, as far as it is known."""
        series, step, frame = self.site.series[name], self.site.clock.step, self.dataset.frame
        values = np.full(len(index), np.nan)
        if name in frame and len(frame):
            rows = (index[0] - frame.index[0]) // step + np.arange(len(index))
            inside = (rows >= 0) & (rows < len(frame))
            values[inside] = frame[name].to_numpy(float)[rows[inside]]
        if (until := self.dataset.known_until(name, self.start)) is not None:
            values[index.searchsorted(until - step, "right") :] = np.nan
        if series.sum and self.traces:
            fresh = series.scale * sum(
                factor * self.values(part, index) for part, factor in series.sum.items()
            )
        elif name in self.traces and name not in self.site.plant.levels:
            fresh = self._sensed(name, index)
        else:
            return values
        return np.where(np.isnan(fresh), values, fresh)

    def _sensed(self, name: str, index: pd.DatetimeIndex) -> Floats:
        trace, series, step = self.traces[name], self.site.series[name], micros(self.site.clock.step)
        starts, start = to_micros(index), self.start.value // 1000
        values = trace.used.means(np.append(starts, starts[-1] + step))
        present = values[starts == start]
        values[starts >= start] = np.nan
        if (reading := self.latest(name)) is None or trace.moment is None:
            return values
        if trace.moment >= start and not trace.problem:
            values[starts == start] = present if series.counter else np.nan_to_num(present, nan=trace.value)
        asleep_until = min(self._awake_since(name, reading), self.now).value // 1000
        values[
            np.isnan(values)
            & (starts >= trace.moment)
            & (starts <= asleep_until)
            & (asleep_until > trace.moment)
        ] = 0
        return values
