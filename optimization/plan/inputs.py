"""What a plan is made from: the plant, its state, the forecast and the settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from morrow.data.clock import DAY, Clock
from morrow.data.errors import InputError
from morrow.data.spelling import suggestion
from morrow.data.values import Floats, Ints
from morrow.forecasting.outlook import Outlook
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions, State
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import Deviations, nominal
from morrow.optimization.settings import PlanSettings


@dataclass(frozen=True)
class PlanningInputs:
    """A plant in a state, what is expected, and the settings to plan by.

    The outlook may start at any step. `positions` has what is committed already: for a column such as
    `grid.buy_kw`, the kW from the first step on, with NaN where nothing is.
    """

    model: PlantModel
    clock: Clock
    outlook: Outlook
    state: State
    settings: PlanSettings
    positions: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)

    def problem(self, series: Mapping[str, Floats]) -> Problem:
        return self._under(Conditions(self.clock, self.outlook.index, series, self.state))

    def nominal_problem(self) -> Problem:
        """At the nominal series, with limits that leave room for all of their intervals."""
        level, series = self.settings.level, self.outlook.series
        ranges = {name: np.array(forecast.interval(level)) for name, forecast in series.items()}
        return self._under(
            Conditions(self.clock, self.outlook.index, self.nominal, self.state, ranges=ranges)
        )

    def _under(self, conditions: Conditions) -> Problem:
        problem = Problem.of(self.model, conditions, self.settings.end)
        steps, columns = np.nonzero(np.isfinite(self._committed_kw))
        problem.lower[steps, columns] = problem.upper[steps, columns] = self._committed_kw[steps, columns]
        return problem

    def foreseen(self, problem: Problem) -> Problem:
        """The problem of one known future: it has imbalance only against what is committed already."""
        upper, is_open = problem.upper.copy(), np.isnan(self._committed_kw)
        for each in self.model.commitments:
            upper[np.flatnonzero(is_open[:, each.buy])[:, None], [each.shortfall, each.surplus]] = 0
        return replace(problem, upper=upper)

    @cached_property
    def _committed_kw(self) -> Floats:
        """(steps, columns), with NaN where nothing is committed. One side of a position fixes the other."""
        model, steps = self.model, len(self.outlook.index)
        table = np.full((steps, len(model)), np.nan)
        names = [model.columns[j].name for j in model.having(Role.POSITION)]
        for name, power_kw in self.positions.items():
            if name not in names:
                raise InputError(f"{name} is no position of a committed market. {suggestion(name, names)}")
            table[: len(power_kw), model.column_of[name]] = np.clip(power_kw[:steps], 0, None)
        for each in model.commitments:
            sides = [each.buy, each.sell]
            fixed = np.ix_(np.isfinite(table[:, sides]).any(axis=1), sides)
            table[fixed] = np.nan_to_num(table[fixed])
        return table

    def steps_in(self, length: timedelta) -> int:
        """The number of the plan's steps within that time of its day's start. Whole days are local days."""
        day = self.clock.day_of(self.outlook.index[0])
        days, rest = divmod(length, DAY)
        return int(self.outlook.index.searchsorted(self.clock.midnight(day + days * DAY) + rest))

    @cached_property
    def first_day_steps(self) -> int:
        """The steps that are left of the first local day."""
        return self.steps_in(DAY)

    @cached_property
    def block_edges(self) -> Ints:
        """The steps at which deviations are revealed, with the start and the end."""
        steps, reveal = len(self.outlook.index), max(self.settings.reveal, self.clock.step)
        midnight = self.clock.midnight(self.clock.day_of(self.outlook.index[0]))
        count = (self.outlook.index[-1] - midnight) // reveal + 1
        return np.unique([0, steps, *(self.steps_in(reveal * k) for k in range(1, count + 1))])

    @cached_property
    def nominal(self) -> dict[str, Floats]:
        return {
            name: nominal(forecast, self.settings.level) for name, forecast in self.outlook.series.items()
        }

    @property
    def weight(self) -> float:
        """The weight of the worst case."""
        return 1.0 if self.settings.worst_case_weight is None else self.settings.worst_case_weight

    @property
    def uncovered_series(self) -> list[str]:
        """The uncertain series that set a limit or an efficiency. There they count at their nominal value."""
        level, series = self.settings.level, self.outlook.series
        return [
            name for name in self.model.nominal_series if Deviations.of(series[name], level).uncertain.any()
        ]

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
