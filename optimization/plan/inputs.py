"""What a plan is made from: the plant, its state, the forecast and the settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from morrow.data.clock import DAY, Clock
from morrow.data.values import Floats, Ints, Value
from morrow.forecasting.outlook import Outlook
from morrow.optimization.equations.conditions import Conditions, State
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import Deviations, nominal
from morrow.optimization.settings import PlanSettings


@dataclass(frozen=True)
class PlanningInputs:
    """A plant in a state, what is expected, and the settings to plan by."""

    model: PlantModel
    clock: Clock
    outlook: Outlook
    state: State
    settings: PlanSettings

    def problem(self, series: Mapping[str, Floats]) -> Problem:
        return Problem.of(
            self.model, Conditions(self.clock, self.outlook.index, series, self.state), self.settings.end
        )

    def nominal_problem(self) -> Problem:
        """At the nominal series, with limits that leave room for all of their intervals."""
        level, series = self.settings.level, self.outlook.series
        ranges = {name: np.array(forecast.interval(level)) for name, forecast in series.items()}
        conditions = Conditions(self.clock, self.outlook.index, self.nominal, self.state, ranges=ranges)
        return Problem.of(self.model, conditions, self.settings.end)

    def steps_in(self, length: timedelta) -> int:
        """The number of the plan's steps within that time of its start. Whole days are local days."""
        day = self.clock.day_of(self.outlook.index[0])
        days, rest = divmod(length, DAY)
        return int(self.outlook.index.searchsorted(self.clock.midnight(day + days * DAY) + rest))

    @cached_property
    def first_day_steps(self) -> int:
        return self.steps_in(DAY)

    @cached_property
    def block_edges(self) -> Ints:
        """The steps at which deviations are revealed, with the start and the end."""
        steps, reveal = len(self.outlook.index), max(self.settings.reveal, self.clock.step)
        count = steps * self.clock.step // reveal + 1
        return np.unique([0, steps, *(self.steps_in(reveal * k) for k in range(1, count + 1))])

    @cached_property
    def nominal(self) -> dict[str, Floats]:
        return {
            name: nominal(forecast, self.settings.level) for name, forecast in self.outlook.series.items()
        }

    @property
    def uncertain_efficiencies(self) -> list[str]:
        """The uncertain series that multiply flows. No set covers them: they count at their nominal value."""
        factors = self.model.rows.factors.values()
        names = dict.fromkeys(each.series for each in factors if isinstance(each, Value) and each.series)
        level = self.settings.level
        return [name for name in names if Deviations.of(self.outlook.series[name], level).uncertain.any()]

    def sets(self, with_totals: bool = False) -> dict[str, Deviations]:
        """The deviations of each uncertain series that the plant uses. Totals bound energy, not prices."""
        sets = {}
        for name in dict.fromkeys([*self.model.series, *self.model.price_exposure]):
            totalled = with_totals and name not in self.model.price_exposure
            deviations = Deviations.of(
                self.outlook.series[name], self.settings.level, self.block_edges if totalled else None
            )
            if deviations.uncertain.any():
                sets[name] = deviations
        return sets
