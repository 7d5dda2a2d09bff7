"""The state that a plan starts from, and where each figure of it came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.flows.outputs.publishing import published_plan
from morrow.flows.site.definition import Site
from morrow.optimization.results import Plan

FRESH = timedelta(hours=2)  # the oldest that a reading may be at the issue time
METER_TOLERANCE = 0.05  # how far outside the store's range a reading may lie, as a share of the capacity


@dataclass(frozen=True)
class Start:
    """Each source is `given`, `measured`, `published` or `initial`, in that order of precedence."""

    state: dict[str, float]
    sources: dict[str, str]
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, dict[str, float | str]]:
        return {key: {"value": value, "source": self.sources[key]} for key, value in self.state.items()}


class _Unusable(Exception):
    """A store's meter has no reading to start from; the message says why."""


def starting_state(
    site: Site, dataset: Dataset, day: date, given: Mapping[str, str | float] | None = None
) -> Start:
    """The state at the day's first midnight, from nothing that was unknown at the issue time."""
    given = given or {}
    midnight = site.clock.midnight(day)
    state = site.plant.initial_state()
    sources = dict.fromkeys(state, "initial")
    warnings = []

    running = published_plan(site.name, covering=midnight, before=day)
    if running is not None:
        # The plant may have changed since then, so take only what it still has.
        carried = {key: value for key, value in running.state_at(midnight).items() if key in state}
        state |= carried
        sources |= dict.fromkeys(carried, "published")

    for key, name in site.plant.measured.items():
        if key in given:
            continue
        try:
            read_at, energy_kwh = _last_reading(site, dataset, key, name, site.clock.issue_time(day))
        except _Unusable as reason:
            warnings.append(f"series.{name} {reason}, so {key} starts from its {sources[key]} value.")
            continue
        if running is not None and sources[key] == "published":
            energy_kwh = _carried_on(running, key, energy_kwh, read_at, midnight)
        elif site.clock.lead:
            warnings.append(
                f"No published plan runs until {day}, so {key} is taken to stay as last measured."
            )
        state[key], sources[key] = energy_kwh, "measured"

    final = site.plant.read_state(given, state)
    sources |= {key: "given" for key in final if key in given or final[key] != state.get(key)}
    return Start(final, sources, tuple(warnings))


def _last_reading(
    site: Site, dataset: Dataset, key: str, name: str, issued_at: pd.Timestamp
) -> tuple[pd.Timestamp, float]:
    step = site.clock.step
    readings = dataset.frame[name].dropna() if name in dataset.frame else pd.Series()
    if not readings.empty:
        readings = readings[readings.index + step <= issued_at]  # a level belongs to its step's end
    if readings.empty:
        raise _Unusable("has no reading before the issue time")
    read_at, value = readings.index[-1] + step, float(readings.iloc[-1])
    if issued_at - read_at > FRESH:
        raise _Unusable(f"was last read at {read_at.tz_convert(site.clock.timezone):%Y-%m-%d %H:%M}")
    capacity_kwh = {**site.plant.storage, **site.plant.vehicle}[key.partition(".")[0]].capacity_kwh
    energy_kwh = value / 100 * capacity_kwh if dataset.units.get(name) == "%" else value
    if not -METER_TOLERANCE * capacity_kwh <= energy_kwh <= (1 + METER_TOLERANCE) * capacity_kwh:
        raise _Unusable(f"reads {energy_kwh:g} kWh, which a store of {capacity_kwh:g} kWh cannot hold")
    return read_at, min(max(energy_kwh, 0.0), capacity_kwh)


def _carried_on(
    running: Plan, key: str, value: float, read_at: pd.Timestamp, midnight: pd.Timestamp
) -> float:
    start = max(read_at, running.schedule.index[0])
    return running.carry({**running.state_at(start), key: value}, start, midnight)[key]
