"""A plan as plain data: set points, the decision rules that adjust them, and what they were made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.choices import USE_LEVEL
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.inputs import PlanningInputs
from morrow.optimization.robust.rules import DecisionRules
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.settings import PlanSettings


@dataclass(frozen=True)
class PlanData:
    """`settings` has the method and the level that were used; `fallback` says why, if they changed."""

    plant: Plant
    settings: PlanSettings
    clock: Clock
    outlook: Outlook
    state: State
    values: Floats  # a row of the model's columns for each step, then for the steps before the start
    method: str
    solver: str
    objective: float  # what the solver minimised
    cost: dict[str, Any]  # money paid: nominal, low, high, bound, and first_day
    rules: DecisionRules | None = None
    best_case_values: Floats | None = None
    best_objective: float | None = None
    mip_gap: float = 0.0
    fallback: str | None = None
    degraded: bool = False
    warnings: tuple[str, ...] = ()
    positions: Mapping[str, Floats] = field(default_factory=dict)  # those committed before it was made
    meter_units: Mapping[str, str] = field(default_factory=dict)  # of the series that measure a state
    worst_case_values: Floats | None = None  # where an `interval` plan's set points are the nominal case's

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, so that a plan can go to another process."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def day(self) -> date:
        return self.clock.day_of(self.outlook.index[0])

    @property
    def issued_at(self) -> pd.Timestamp:
        return self.outlook.issued_at

    @property
    def valid_until(self) -> pd.Timestamp:
        return self.outlook.index[-1] + self.clock.step

    @property
    def control(self) -> str:
        return self.settings.control or ("follow" if self.method in USE_LEVEL else "replan")

    @cached_property
    def model(self) -> PlantModel:
        return PlantModel.of(self.plant, self.clock.step_hours)

    @cached_property
    def inputs(self) -> PlanningInputs:
        return PlanningInputs(
            self.model, self.clock, self.outlook, self.state, self.settings, positions=self.positions
        )

    def positions_since(self, moment: pd.Timestamp) -> dict[str, Floats]:
        """What this plan commits for the rest of its first day, in kW for each step from `moment` on."""
        steps = slice(int(self.outlook.index.searchsorted(moment)), self.inputs.first_day_steps)
        positions = {}
        for each in self.model.commitments:
            net_kw = self.values[steps, each.buy] - self.values[steps, each.sell]
            for j, sign in ((each.buy, 1), (each.sell, -1)):
                positions[self.model.columns[j].name] = (sign * net_kw).clip(0)
        return positions

    @cached_property
    def problem(self) -> Problem:
        """The problem for the inputs that the set points assume."""
        steps = len(self.outlook.index)
        assumed = {name: self.values[:steps, j] for name, j in self.model.series.items()}
        centre = (
            self.outlook.points if self.method in ("deterministic", "stochastic") else self.inputs.nominal
        )
        return self.inputs.problem(centre | assumed)

    @property
    def uncertainty(self) -> UncertaintySet:
        """The set that the plan covers. Only `aaro`'s default structure bounds the blocks' totals."""
        return self.inputs.sets(with_totals=self.method == "aaro" and self.settings.adjust is None)

    @property
    def bound_note(self) -> str | None:
        """A caution where the plan is not run in the way that its guarantee assumes."""
        if self.cost["bound"] != "guaranteed":
            return None
        if self.control == "follow":
            late = "The guarantee describes sees = present. With sees = past, the plan may pay more."
            return late if self.settings.sees == "past" else None
        return f"The guarantee describes follow. This plan runs with {self.control}, which may pay more."

    @cached_property
    def planned(self) -> Floats:
        """The set points if the assumed inputs come true."""
        return self.targets(self.problem.conditions.series)

    def targets(self, series: Mapping[str, Floats]) -> Floats:
        """The set points for the first steps, given their series: rules applied, and pairs netted."""
        model, assumed = self.model, self.problem.conditions.series
        steps = min((len(each) for each in series.values()), default=len(self.problem))
        targets = self.values[:steps].copy()
        if self.rules is not None:
            deviations = {
                name: self._as_seen(name, series[name]) - assumed[name][:steps] for name in self.rules.names
            }
            targets += self.rules.reaction(deviations, steps, len(model))
        committed = slice(self.inputs.first_day_steps)
        for each in model.commitments:  # the first day's position stands, whatever a rule says
            position, imbalance = [each.buy, each.sell], [each.shortfall, each.surplus]
            targets[committed, imbalance] += (targets[:, position] - self.values[:steps, position])[committed]
            targets[committed, position] = self.values[:steps, position][committed]
        for one, other in model.pairs:
            net = targets[:, one] - targets[:, other]
            targets[:, one], targets[:, other] = net.clip(0), (-net).clip(0)
        for each in model.commitments:
            position = [each.buy, each.sell]
            targets[:, position] = np.minimum(targets[:, position], self.problem.upper[:steps, position])
        return targets

    def _as_seen(self, name: str, series: Floats) -> Floats:
        """A segregated rule may be steep on a narrow side, so beyond the interval it holds its last value."""
        if self.rules is None or not self.rules.segregated:
            return series
        lower, upper = self.outlook.series[name].interval(self.settings.level)
        return np.clip(series, lower[: len(series)], upper[: len(series)])

    def summary(self) -> dict[str, Any]:
        def local(moment: pd.Timestamp | None) -> str | None:
            return None if moment is None else moment.tz_convert(self.clock.timezone).isoformat()

        return {
            "day": self.day.isoformat(),
            "issued_at": local(self.issued_at),
            "valid_until": local(self.valid_until),
            "data_until": local(self.outlook.data_until),
            "method": self.method,
            "level": self.settings.level,
            "worst_case_weight": self.inputs.weight if self.method in USE_LEVEL else None,
            "control": self.control,
            "solver": self.solver,
            "mip_gap": self.mip_gap,
            "objective": self.objective,
            **({} if self.best_objective is None else {"best_objective": self.best_objective}),
            "cost": self.cost,
            "bound_note": self.bound_note,
            "fallback": self.fallback,
            "degraded": self.degraded,
            "warnings": list(self.warnings),
        }
