"""`rule`: the reference that needs no forecast."""

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.control.one_step import OneStep
from morrow.optimization.equations.columns import TRADES, Role
from morrow.optimization.model.problem import Problem


class Rule:
    """Meets each step at least cost, stores any surplus and spends it on any deficit.

    Vehicles charge at once. `positions` has the model's columns for each step; else they match the flow.
    """

    def __init__(self, problem: Problem, positions: Floats | None = None) -> None:
        model = self._model = problem.model
        self._positions = positions
        self._one_step = OneStep(problem)
        # More than any price, and less than leaving a demand unserved.
        self._reward = problem.penalty_per_kwh * model.step_hours / 2
        self._stores = [each for each in model.stores if model.columns[each.charge].role is Role.STORAGE]
        self._idle = model.having(Role.STORAGE)
        self._vehicles = [each for each in model.stores if each not in self._stores]
        self._committed, self._imbalance = model.having(Role.POSITION), model.having(Role.IMBALANCE)
        self._converters = model.having(Role.CONVERSION, Role.SWITCH)
        self._outside = np.concatenate(
            [model.having(*TRADES, Role.CURTAILMENT), model.unserved, model.spilled]
        )
        self._floors = [problem.conditions.of(each.floor_kwh) for each in self._stores]

    def __call__(self, step: Step) -> Floats:
        lower, upper, cost = step.lower.copy(), step.upper.copy(), step.cash_cost + step.soft_cost
        if self._positions is None:
            upper[self._imbalance] = 0
        else:
            lower[self._committed] = upper[self._committed] = self._positions[step.number, self._committed]
        for vehicle in self._vehicles:
            cost[vehicle.charge] -= self._reward
            upper[vehicle.discharge] = 0
        upper[self._idle] = 0
        x = self._one_step.solve(step, cost, lower, upper)

        surplus_kw = dict(zip(self._model.carriers, self._surplus_kw(step, x), strict=True))
        for store, floor_kwh in zip(self._stores, self._floors, strict=True):
            per_kw = np.abs(step.matrix[self._model.definitions[store.energy]])
            spare_kw = (x[store.energy] - floor_kwh[step.number]) / per_kw[store.discharge]
            room_kw = (step.upper[store.energy] - x[store.energy]) / per_kw[store.charge]
            lacking_kw = (floor_kwh[step.number] - x[store.energy]) / per_kw[store.charge]
            wanted_kw = min(
                max(surplus_kw[store.carrier], lacking_kw if lacking_kw > 1e-9 else -spare_kw), room_kw
            )
            flow = store.charge if wanted_kw > 0 else store.discharge
            upper[flow] = min(abs(wanted_kw), step.upper[flow])
            cost[flow] -= self._reward
            surplus_kw[store.carrier] -= np.sign(wanted_kw) * upper[flow]
        return self._one_step.solve(step, cost, lower, upper) if (upper[self._idle] > 1e-9).any() else x

    def _surplus_kw(self, step: Step, x: Floats) -> Floats:
        """What leaves each carrier unused, less what is bought, or made for lack of anything to buy."""
        supplies = step.matrix[self._model.balances] * x
        leaving_kw = -supplies[:, self._outside].sum(axis=1)
        made_kw = supplies[:, self._converters].clip(0).sum(axis=1)
        return np.where(np.abs(leaving_kw) > 1e-9, leaving_kw, -made_kw)
