"""All that a model may see when it forecasts one day."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from morrow.data.values import Floats
from morrow.forecasting.distribution import bridged, filled, mean_of
from morrow.forecasting.envelope import ENVELOPE_DAYS, Sky, envelope, high_output
from morrow.forecasting.history import LOOKBACK_DAYS, History, Positions, take

Result = TypeVar("Result")


@dataclass(frozen=True)
class ForecastOrigin:
    """One series on one target day, as seen when the plan for `issue_day` is issued.

    Arrays have a column for each step of the target day. Whatever was unknown at the issue reads as NaN.
    """

    history: History
    issue_day: date
    day: date
    inputs: Mapping[str, History]
    sky: Sky | None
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
        return np.where(positions < self.stop, self.history.known_per_size(positions, self.issue_day), np.nan)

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
        return (
            output if self.sky is None else self.sky.carried_over(output, self.latest(count), self.positions)
        )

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
    def is_usable(self) -> bool:
        """Whether there is a past to go by, and most of every input."""
        if not np.isfinite(self.past(self.latest(1))).any():
            return False
        return all(np.isfinite(self.input(name, self.positions)).mean() >= 0.75 for name in self.inputs)

    @cached_property
    def typical(self) -> Floats:
        """The mean of the last ten days, never NaN."""
        return self.completed(mean_of(self.past(self.latest(10))))

    @cached_property
    def scale(self) -> Floats:
        """The size of each step: the clear-sky output of PV, and a recent magnitude of anything else."""
        if self.history.is_pv:
            return envelope(self.completed(high_output(self.output(ENVELOPE_DAYS))), self.steps_in(0.5))
        magnitude = float(mean_of(np.abs(self.past(self.latest(28))), axis=None))
        return np.full(len(self.positions), magnitude or 1.0)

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
