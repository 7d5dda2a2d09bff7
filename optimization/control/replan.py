"""`replan`: model predictive control, in which a value function stands for the steps ahead."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.lookahead import Lookahead, StoreView
from morrow.optimization.control.loop import Step
from morrow.optimization.control.moves import Moves, OperatingPoint
from morrow.optimization.control.one_step import OneStep
from morrow.optimization.control.value_function import slice_edges_kwh
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData


class Replan:
    """Keeps the positions and, while the carriers can be balanced so, the on/off and ramp plan.

    `observed` may hold prices that are published during the day. They are read once they are out.
    """

    def __init__(
        self, plan: PlanData, problem: Problem, observed: Mapping[str, Floats], planned: Floats
    ) -> None:
        model = self._model = problem.model
        self._plan, self._problem, self._observed = plan, problem, observed
        self._targets = plan.targets(problem.conditions.series)
        self._one_step = OneStep(
            problem, [np.diff(slice_edges_kwh(plan.problem, each)) for each in model.stores]
        )
        self._held = np.setdiff1d(np.flatnonzero(model.held), model.having(Role.TALLY))
        self._planned = planned.copy()
        for t in range(len(plan.problem) - 2, -1, -1):  # a peak that the plan will pay for is free now
            self._planned[t, model.peaks] = self._planned[t : t + 2, model.peaks].max(axis=0)
        published = [when for each in plan.outlook.series.values() for when, _ in each.publications]
        self._news = np.unique([0, *(plan.outlook.index.searchsorted(when) for when in published)])
        self._views: dict[int, list[StoreView]] = {}

    def __call__(self, step: Step) -> Floats:
        model = self._model
        if not len(model.peaks):
            return self._decide(step)
        rows = [model.definitions[j] for j in model.peaks]
        lower, upper = step.row_lower.copy(), step.row_upper.copy()
        lower[rows] = upper[rows] = np.maximum(upper[rows], self._planned[step.number, model.peaks])
        at = OperatingPoint(
            Moves(model, step.matrix), step, self._decide(replace(step, row_lower=lower, row_upper=upper))
        )
        for j in model.having(Role.TALLY):  # only the peak that was reached is paid
            at.move(j, at.room(j)[0])
        return at.values()

    def _decide(self, step: Step) -> Floats:
        model, target = self._model, self._targets[step.number]
        lower, upper, cost = step.lower.copy(), step.upper.copy(), step.cash_cost + step.soft_cost
        positions, switches = model.having(Role.POSITION), model.having(Role.SWITCH)
        lower[positions] = upper[positions] = target[positions]
        value_per_kwh = self._value_per_kwh(step.number)
        if len(self._held):
            held = lower.copy(), upper.copy()
            held[0][self._held] = held[1][self._held] = target.clip(lower, upper)[self._held]
            x = self._one_step.attempt(step, cost, *held, value_per_kwh)
            if x is not None and max(x[model.unserved].max(), x[model.spilled].max()) < 1e-6:
                return x
            cost[switches] += self._problem.penalty_per_kwh * (1 - 2 * target[switches])
        return self._one_step.solve(step, cost, lower, upper, value_per_kwh)

    def _value_per_kwh(self, step: int) -> Floats:
        """Per kWh in each slice of each store. The slice below a store's minimum fills first."""
        news = int(self._news[self._news <= step][-1])
        if news not in self._views:
            self._views = {news: self._look_ahead(news)}
        worths = (view.value_per_kwh(step) for view in self._views[news])
        return np.concatenate(
            [[], *(np.append(value_per_kwh[0] + 1e-6, value_per_kwh) for value_per_kwh in worths)]
        )

    def _look_ahead(self, first: int) -> list[StoreView]:
        plan, day_end = self._plan, self._plan.inputs.first_day_steps
        outlook = plan.outlook.updated(self._observed, plan.outlook.index[first])
        conditions = replace(plan.problem.conditions, series=outlook.points)
        problem = Problem.of(plan.model, conditions, plan.settings.end, plan.problem.penalty_per_kwh)
        ahead = Lookahead(
            problem, outlook, self._planned, first, day_end if first < day_end else len(problem)
        )
        return [StoreView(ahead, store, self._problem.conditions.series) for store in plan.model.stores]
