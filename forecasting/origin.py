"""All that a model may see when it forecasts one day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from morrow.data.quality.solar import latitude_of
from morrow.data.settings.forecast import Weather
from morrow.data.values import Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.distribution import bridged, filled, mean_of
from morrow.forecasting.envelope import ENVELOPE_DAYS, Sky, envelope, high_output
from morrow.forecasting.history import History
from morrow.forecasting.physical.plant import PhysicalPlant, weather_among
from morrow.forecasting.standard_load import standard_kw
from morrow.forecasting.timeline import LOOKBACK_DAYS, Positions, take

Result = TypeVar("Result")

USUAL_CLEARNESS = 0.6  # the share of a cloudless day that is assumed without a weather forecast
ASSUMED_DAYS = 14  # over which the cloudless output of `arrays` gives way to the measured one


@dataclass(frozen=True)
class Sun:
    """What a site's coordinates add to a PV series."""

    sky: Sky
    plant: PhysicalPlant


@dataclass(frozen=True)
class ForecastOrigin:
    """One series on one target day, as seen when the plan for `issue_day` is issued.

    Arrays have a column for each step of the target day. Whatever was unknown at the issue reads as NaN.
    """

    history: History
    issue_day: date
    day: date
    inputs: Mapping[str, History]
    sun: Sun | None
    forecast_of: Callable[[str], Floats]  # another model's forecast from the same origin
    _designs: dict[Callable[..., Any], Any] = field(default_factory=dict, repr=False)

    def design_of(self, design: Callable[["ForecastOrigin"], Result]) -> Result:
        """A design, computed once for all the models and fits that use it."""
        if design not in self._designs:
            self._designs[design] = design(self)
        return self._designs[design]

    @cached_property
    def positions(self) -> Positions:
        return self.history.timeline.day(self.day)

    @cached_property
    def stop(self) -> int:
        """Where the series' own past ends. Of a series known ahead, the target day itself stays hidden."""
        history, timeline = self.history, self.history.timeline
        if history.settings.known == "day":
            return min(history.cut(self.issue_day).stop, timeline.midnight(self.day))
        return timeline.position(timeline.clock.issue_time(self.issue_day))

    def steps_in(self, hours: float) -> int:
        return self.history.timeline.steps_in(hours)

    def past(self, positions: Positions) -> Floats:
        """The series itself; PV with a capacity, per kW of it."""
        return self.history.known_per_size(positions, self.issue_day, self.stop)

    def input(self, name: str, positions: Positions | None = None) -> Floats:
        """An input at some positions, or on the target day with its short gaps closed."""
        if positions is None:
            return bridged(self.inputs[name].known(self.positions, self.issue_day))
        return self.inputs[name].known(positions, self.issue_day)

    def days_before(self, count: int, first: int = 1) -> Positions:
        """The positions of the same time of day, from `first` days before the target day backwards."""
        days = np.arange(first, first + count)
        return self.history.timeline.days_before(self.positions, days, by_sun=self.history.is_pv)

    def latest(self, count: int) -> Positions:
        """For each step, the latest days that were measured at that time, newest first. Gaps are skipped."""
        return self._latest[:count]

    def output(self, count: int) -> Floats:
        """PV on the latest days; where the site has coordinates, as under the target day's sun."""
        output = self.past(self.latest(count))
        if self.sun is None:
            return output
        return self.sun.sky.carried_over(output, self.latest(count), self.positions)

    def physical(self, positions: Positions) -> Floats | None:
        """PV by its arrays, given or estimated, under the weather that was forecast; None without either."""
        if self.sun is None or self._weather is None or not (arrays := self.sun.plant.arrays(self.issue_day)):
            return None
        return self.sun.plant.output(arrays, self._weather, self.inputs, self.issue_day, positions)

    @property
    def assumed_model(self) -> str:
        return "physical" if self.history.is_pv else "standard"

    @cached_property
    def assumed(self) -> Floats | None:
        """The forecast from `arrays` or `yearly_kwh` alone."""
        history, timeline = self.history, self.history.timeline
        if history.settings.yearly_kwh:
            middles = (timeline.index[self.positions] + timeline.clock.step / 2).tz_convert(
                timeline.clock.timezone
            )
            latitude = history.dataset.place.latitude or latitude_of(timeline.clock.timezone)
            return standard_kw(
                history.settings.shape, history.settings.yearly_kwh, middles, timeline.holidays, latitude
            )
        if self._cloudless is None:
            return None
        physical = self.physical(self.positions)
        return USUAL_CLEARNESS * self._cloudless if physical is None else filled(bridged(physical), 0)

    def last_steps(self, hours: float) -> Positions:
        """The steps just before the issue, oldest first."""
        return np.arange(self.stop - max(self.steps_in(hours), 1), self.stop)

    def completed(self, profile: Floats) -> Floats:
        """A day's profile without gaps. An inverter that never logs at night makes nothing then."""
        if self.history.is_pv and np.isnan(profile[[0, -1]]).all():
            there = np.flatnonzero(np.isfinite(profile))
            profile = profile.copy()
            profile[: there[0]] = profile[there[-1] + 1 :] = 0
        return bridged(profile)

    @cached_property
    def has_past(self) -> bool:
        """Whether there are measurements to go by. Assumptions are better than part of a day."""
        last = self.history.last_known(self.issue_day, min(self.stop, int(self.positions[0])))
        if last is None or self.stop - last > self.steps_in(24 * LOOKBACK_DAYS):
            return False
        return not self.history.settings.has_assumptions or last - self.history.first >= self.steps_in(20)

    @cached_property
    def days_seen(self) -> float:
        """How many of the latest 45 days' worth of steps have been measured, at the best time of day."""
        return float(np.isfinite(self.past(self._latest)).sum(axis=0).max())

    @cached_property
    def digest(self) -> bytes:
        """Of all that this origin and every earlier one can see."""
        end = int(self.positions[-1]) + 1
        seen = [(each, min(each.cut(self.issue_day).stop, end)) for each in self.inputs.values()]
        return digest(
            *(each.signature + each.digest(stop) for each, stop in [(self.history, self.stop), *seen])
        )

    @cached_property
    def is_usable(self) -> bool:
        """Whether there is a past or an assumption to go by, and most of every input."""
        if not (self.has_past or self.history.settings.has_assumptions):
            return False
        return all(np.isfinite(self.input(name, self.positions)).mean() >= 0.75 for name in self.inputs)

    @cached_property
    def typical(self) -> Floats:
        """The mean of the last ten days, never NaN."""
        if not self.has_past and self.assumed is not None:
            return self.assumed
        return self.completed(mean_of(self.past(self.latest(10))))

    @cached_property
    def scale(self) -> Floats:
        """The size of each step: the clear-sky output of PV, and a recent magnitude of anything else."""
        if not self.history.is_pv:
            values = self.past(self.latest(28)) if self.has_past else self.typical
            return np.full(len(self.positions), float(mean_of(np.abs(values), axis=None)) or 1.0)
        learnt, trust = np.zeros(len(self.positions)), 0.0
        if self.has_past:
            learnt = envelope(self.completed(high_output(self.output(ENVELOPE_DAYS))), self.steps_in(0.5))
            trust = self.days_seen / ASSUMED_DAYS
        if trust >= 1 or self._cloudless is None:
            return learnt
        return np.maximum(learnt, trust * learnt + (1 - trust) * self._cloudless)

    @cached_property
    def size(self) -> Floats:
        """What turns the target day's forecast back into the series' own unit."""
        return filled(take(self.history.size, self.positions), 0)

    @cached_property
    def level(self) -> float:
        """One size for the whole day, which makes seasons and sites comparable."""
        return float(self.scale.max()) or 1.0

    @cached_property
    def active(self) -> NDArray[np.bool_]:
        """The steps in which there is something to forecast: for PV, daylight."""
        return self.scale > 0

    @cached_property
    def limits(self) -> tuple[float, Floats]:
        """The range of the forecast. What has not been negative lately stays at or above zero."""
        history = self.history
        signed = history.settings.kind == "price" or (self.past(self._latest) < 0).any()
        ceiling = np.full(len(self.positions), np.inf)
        if history.capacity is not None:
            ceiling = filled(
                np.ones_like(ceiling) if history.is_pv else take(history.capacity, self.positions), 0
            )
        return -np.inf if signed else 0.0, ceiling

    @cached_property
    def _cloudless(self) -> Floats | None:
        arrays = self.history.settings.arrays
        return self.sun.plant.cloudless(arrays, self.positions) if arrays and self.sun else None

    @cached_property
    def _weather(self) -> Weather | None:
        week = self.days_before(8, first=0)
        return weather_among(self.history, {name: self.input(name, week) for name in self.inputs})

    @cached_property
    def _latest(self) -> Positions:
        unknown_days = max((self.day - self.issue_day).days, 0) + 3
        for days in (ENVELOPE_DAYS + unknown_days, LOOKBACK_DAYS + unknown_days):
            positions = self.days_before(days)
            missing = np.isnan(self.past(positions))
            empty = missing.all(axis=1)
            if (~empty).sum() >= ENVELOPE_DAYS:
                break
        rows = np.argsort(empty, kind="stable")[:ENVELOPE_DAYS]
        order = np.argsort(missing[rows], axis=0, kind="stable")
        return np.take_along_axis(positions[rows], order, axis=0).astype(np.int32)
