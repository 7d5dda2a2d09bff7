"""The state that a plan starts from, and where each figure of it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.flows.jobs.replayed import replayed_state
from morrow.flows.outputs.publishing import published_plan
from morrow.flows.site.definition import Site
from morrow.optimization.components.connection import Metered
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.metering import counting, idled, metered
from morrow.optimization.results import Plan

FRESH = timedelta(hours=2)  # the oldest that a reading may be at the issue time
WELL_COVERED = 0.98  # the share of a month's steps from which a meter alone says what its peaks were


@dataclass(frozen=True)
class Start:
    """Each source is `given`, `measured`, `published` or `initial`, in that order of precedence."""

    state: dict[str, float]
    sources: dict[str, str]
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, dict[str, float | str]]:
        return {key: {"value": value, "source": self.sources[key]} for key, value in self.state.items()}


def starting_state(
    site: Site,
    dataset: Dataset,
    day: date,
    given: Mapping[str, str | float] | None = None,
    at: pd.Timestamp | None = None,
) -> Start:
    """The state at the day's first midnight, from nothing that was unknown at the issue time.

    With `at`, the start of one of the day's steps, it is the state then, from what was known then.
    Raises InputError if `given` has an unknown key or an impossible value.
    """
    given, clock = given or {}, site.clock
    begins = clock.midnight(day) if at is None else at
    known_at = clock.issue_time(day) if at is None else at
    known_until = known_at - (known_at - begins) % clock.step
    before = day if at is None else day + DAY
    running = published_plan(site.name, covering=begins, before=before)
    readings = (
        dataset.frame[dataset.frame.index + clock.step <= known_at] if len(dataset.frame) else dataset.frame
    )
    estimate = _Estimate(site, readings, dataset.units, running, begins, known_at, known_until)

    estimate.take(site.plant.initial_state(), "initial")
    if running is not None:
        estimate.take(running.state_at(begins), "published")
    estimate.count_flows(before, everything=at is not None)
    for key, name in site.plant.measured.items():
        if key not in given:
            estimate.read_level(key, name)

    final = site.plant.read_state(given, estimate.state)
    changed = {key: "given" for key in final if key in given or final[key] != estimate.state.get(key)}
    return Start(final, estimate.sources | changed, tuple(estimate.warnings))


@dataclass
class _Estimate:
    """The state when the plan `begins`, as each better source overwrites it."""

    site: Site
    readings: pd.DataFrame
    units: Mapping[str, str]
    running: Plan | None
    begins: pd.Timestamp
    known_at: pd.Timestamp
    known_until: pd.Timestamp  # the end of the last step that was over by then
    state: State = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def take(self, state: State, source: str) -> None:
        """The plant may have changed since a plan was published, so this takes only what it still has."""
        kept = {key: state[key] for key in self.site.plant.initial_state() if key in state}
        self.state |= kept
        self.sources |= dict.fromkeys(kept, source)

    def count_flows(self, before: date, everything: bool) -> None:
        """The peaks and the loads done: from their meters, or else as the control must have run the plant."""
        plant = self.site.plant
        counters = counting(plant)
        if not counters and not everything:
            return
        replayed = replayed_state(self.site, self.readings, self.units, self.known_until, before)
        state = plant.initial_state() | replayed
        sources = dict.fromkeys(replayed if everything else (), "published")
        counted = "published" if self.readings.filter(plant.series_names).empty else "measured"
        sources |= {key: counted for key in replayed if key.partition(".")[0] in counters}
        for name, each in counters.items():
            if each.measured and (found := self._from_meter(name, each.measured, state)):
                state |= found
                sources |= dict.fromkeys(found, "measured")
        if sources:
            carried = self._carried_on(state, self.known_until)
            for key in sources.keys() & carried.keys():
                self.take({key: carried[key]}, sources[key])

    def _from_meter(self, name: str, series: str, otherwise: State) -> State:
        plant, clock = self.site.plant, self.site.clock
        component, today = counting(plant)[name], clock.day_of(self.known_until - clock.step)
        since = today - DAY
        if isinstance(component, Metered):
            yearly = any(each.per == "year" for each in component.peaks)
            since = today.replace(month=1 if yearly else today.month, day=1)
        steps = clock.steps(clock.midnight(since), self.known_until)
        power_kw = self.readings.get(series, pd.Series(dtype=float)).reindex(steps)
        found = metered(plant, name, clock, power_kw.fillna(0.0), plant.initial_state())
        if power_kw.notna().mean() >= WELL_COVERED and self._is_fresh(power_kw.last_valid_index()):
            return found
        self.warnings.append(
            f"series.{series} lacks {power_kw.isna().sum():,} of the {len(steps):,} steps since {since}, "
            f"so the state of {name} may be higher than it shows."
        )
        return {key: max(found[key], otherwise[key]) for key in found} if power_kw.notna().any() else {}

    def _is_fresh(self, last_step: pd.Timestamp) -> bool:
        return self.known_at - (last_step + self.site.clock.step) <= FRESH

    def read_level(self, key: str, name: str) -> None:
        """A stored energy, a temperature or a plug, from the last reading of its series."""
        passes = key not in self.state  # it says nothing of a plan that begins later
        if passes and self.known_at < self.begins:
            return
        try:
            read_at, value = self._last_reading(key, name)
        except ValueError as reason:
            instead = "the timetable" if passes else f"its {self.sources[key]} value"
            self.warnings.append(f"series.{name} {reason}, so {key} starts from {instead}.")
            return
        if not passes and self.running is not None and key in self.running.state:
            value = self._carried_on({key: value}, read_at)[key]
        elif self.known_at < self.begins:
            self.warnings.append(
                f"No published plan runs until {self.site.clock.day_of(self.begins)}, "
                f"so {key} is taken to stay as last measured."
            )
        self.state[key], self.sources[key] = value, "measured"

    def _last_reading(self, key: str, name: str) -> tuple[pd.Timestamp, float]:
        """A level belongs to its step's end. Raises ValueError, saying why there is none to start from."""
        clock = self.site.clock
        last = self.readings[name].last_valid_index() if name in self.readings else None
        if last is None:
            raise ValueError("has no reading before the issue time")
        if not self._is_fresh(last):
            raise ValueError(
                f"was last read at {(last + clock.step).tz_convert(clock.timezone):%Y-%m-%d %H:%M}"
            )
        reading = float(self.readings.loc[last, name])
        return last + clock.step, self.site.plant.from_reading(key, reading, self.units.get(name))

    def _carried_on(self, state: State, since: pd.Timestamp) -> State:
        """From then until the plan begins, by following the running plan."""
        running = self.running
        if running is None or since >= self.begins:
            whole = self.site.plant.initial_state() | state
            return idled(self.site.plant, self.site.clock, whole, since, self.begins)
        since = max(since, running.schedule.index[0])
        planned = running.state_at(since)
        return running.carry(
            planned | {key: state[key] for key in planned if key in state}, since, self.begins
        )
