"""The plan that a user holds: its data, and what follows from running it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.data.values import Floats
from morrow.optimization.control.simulation import Run, nominal_values, run_plan
from morrow.optimization.equations.conditions import State
from morrow.optimization.plan.data import PlanData
from morrow.optimization.plan.file_format import plan_from_dict, plan_to_dict
from morrow.optimization.plan.inputs import PlanningInputs

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel


class Plan(PlanData):
    """A site's schedule over one horizon. Powers are in kW, energies in kWh and costs in its currency."""

    @cached_property
    def nominal_values(self) -> Floats:
        return nominal_values(self)

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Every flow and state, by each step's start in UTC. A state is that at the step's end."""
        return Run(self.problem, self.nominal_values).flows

    @property
    def best_case(self) -> pd.DataFrame | None:
        """The schedule of the best case. Only `interval` has one."""
        return None if self.best_case_values is None else Run(self.problem, self.best_case_values).flows

    @property
    def best_case_plan(self) -> "Plan":
        """The plan with the best case's set points in place of its own. Only `interval` has one."""
        if self.best_case_values is None or self.best_objective is None:
            return self
        return replace(self, values=self.best_case_values, objective=self.best_objective, rules=None)

    @property
    def worst_case(self) -> pd.DataFrame | None:
        """The schedule of the worst case. Only `interval` has one."""
        return None if self.best_case_values is None else self.worst_case_plan.schedule

    @property
    def worst_case_plan(self) -> "Plan":
        """The same for the worst case. At a weight of 1, that is the plan itself."""
        return (
            self
            if self.worst_case_values is None
            else replace(self, values=self.worst_case_values, rules=None)
        )

    def to_pyomo(self) -> "ConcreteModel":
        """The plan's whole problem, with `objective` as its optimum. This solves the plan again.

        The plant's columns are `x[name, step]`, its equations `plant[name, step]`, and the objective `cost`.
        """
        from morrow.optimization.methods.whole import whole_program
        from morrow.optimization.model.pyomo_model import pyomo_model

        return pyomo_model(whole_program(self), self.problem)

    @property
    def prices(self) -> pd.DataFrame:
        """Each market's prices per kWh."""
        keys = ("buy", "sell", "shortfall", "surplus")
        prices = {name: price for name, price in self.model.prices.items() if name.rpartition(".")[2] in keys}
        return pd.DataFrame(
            self.problem.conditions.table(list(prices.values())), self.outlook.index, list(prices)
        )

    @property
    def supplies(self) -> dict[str, pd.DataFrame]:
        """For each carrier, the kW that each component supplies. What it takes is negative."""
        table = self.model.supplies.evaluate(self.problem.conditions, self.nominal_values)
        frame = pd.DataFrame(table, self.outlook.index, pd.MultiIndex.from_tuples(self.model.suppliers))
        return {carrier: frame[carrier] for carrier in self.model.carriers}

    def state_at(self, moment: pd.Timestamp) -> State:
        """The planned state at the start of that step."""
        return self.plant.carry(
            self.state, self.schedule[self.schedule.index < moment], self.clock.step_hours
        )

    def carry(self, state: State, start: pd.Timestamp, stop: pd.Timestamp) -> State:
        """A state at `start`, carried on to `stop` by following this plan."""
        first, steps = (int(self.outlook.index.searchsorted(moment)) for moment in (start, stop))
        if first >= steps:
            return dict(state)
        run = run_plan(self, "follow", self.problem.conditions.series, steps, state, first)
        return self.plant.carry(state, run.flows, self.clock.step_hours)

    @property
    def question(self) -> PlanningInputs:
        """The released name of `inputs`."""
        return self.inputs

    def to_dict(self) -> dict[str, Any]:
        """The content of `plan.json`."""
        return plan_to_dict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Plan":
        """Raises InputError if the content is damaged, or of a newer format."""
        return plan_from_dict(stored, cls)
