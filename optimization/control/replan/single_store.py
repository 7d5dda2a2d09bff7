"""`replan` for one store at one market: the step's cost, less the expected value of the state of charge."""

from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.knowledge import Knowledge, Series
from morrow.optimization.control.loop import Step
from morrow.optimization.control.one_step import OneStep
from morrow.optimization.control.replan.merit_order import merit_order
from morrow.optimization.control.replan.scenarios import uncertain_paths
from morrow.optimization.control.replan.value_function import kernel_weights, marginal_values, slice_edges_kwh
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.exclusive import overlap_pays
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData

MEMORY_HOURS = np.array([0.5, 3.0])  # a course of the day is known by two fading means of its errors


def is_single_store(plan: PlanData) -> bool:
    """Whether the state of charge is all that joins the steps, and each step's cost is convex."""
    model, problem = plan.model, plan.problem
    if len(model.stores) != 1 or len(model.carriers) != 1 or len(model.definitions) != 1:
        return False
    store, rows = model.stores[0], model.rows
    others = model.having(Role.VEHICLE, Role.LOAD, Role.CONVERSION, Role.SWITCH, Role.TALLY)
    own_rows = set(rows.row[np.isin(rows.column, [store.charge, store.discharge])])
    return (
        not (len(others) or rows.factors or overlap_pays(problem).any())
        and len(model.having(Role.MARKET, Role.POSITION)) <= 2
        and own_rows == {model.balances[0], model.definitions[store.energy]}
        and np.ptp(problem.upper[: len(problem), store.energy]) == 0
        and bool(uncertain_paths(plan, plan.outlook))
    )


class SingleStore:
    """The value function is computed from the plan's start, and again when prices or weather runs come."""

    def __init__(self, plan: PlanData, problem: Problem) -> None:
        self.notes: list[str] = []
        model = self._model = problem.model
        self._widths_kwh = np.diff(slice_edges_kwh(plan.problem, model.stores[0]))
        energy = np.eye(len(model))[[model.stores[0].energy]]
        self._one_step = OneStep(problem, energy, -np.ones((1, len(self._widths_kwh))))
        self._news = np.unique([0, *(plan.outlook.index.searchsorted(when) for when in plan.outlook.news)])
        self._function: _ValueFunction | None = None

    def decide(self, step: Step, known: Knowledge) -> Floats:
        first = int(self._news[self._news <= known.step][-1])
        if self._function is None or self._function.first != first:
            self._function = _ValueFunction(known, first)
        per_kwh = self._function.at(known)
        lower, upper = np.append(step.lower, 0 * self._widths_kwh), np.append(step.upper, self._widths_kwh)
        positions = self._model.having(Role.POSITION)
        lower[positions] = upper[positions] = known.plan.planned[known.step, positions]
        # The slice below the store's minimum fills first.
        cost = np.concatenate([step.cash_cost + step.soft_cost, [-per_kwh[0] - 1e-6], -per_kwh])
        return self._one_step.solve(step, cost, lower, upper, np.zeros(1))

    probe = decide


class _ValueFunction:
    """The value of stored energy in every scenario from step `first` on."""

    def __init__(self, known: Knowledge, first: int) -> None:
        plan, model, self.first = known.plan, known.plan.model, first
        outlook = plan.outlook.updated(known.observed, plan.outlook.index[first])
        conditions = replace(plan.problem.conditions, series=outlook.points)
        problem = Problem.of(model, conditions, plan.settings.end, plan.problem.penalty_per_kwh)
        positions, day_end = model.having(Role.POSITION), plan.inputs.first_day_steps
        committed = slice(day_end if first < day_end else len(problem)), positions
        problem.lower[committed] = problem.upper[committed] = plan.planned[committed]

        drawn = uncertain_paths(plan, outlook)
        count = min(map(len, drawn.values()), default=1)
        paths = {
            name: (drawn[name] if name in drawn else np.tile(point, (count, 1))).T[first:]
            for name, point in outlook.points.items()
        }
        balance = model.rows.dense()[model.balances[0]]
        self._supply = {name: balance[j] for name, j in model.series.items()}
        net_kw = np.zeros((len(problem) - first, count)) + self._net_kw(paths)
        self._mean_kw = net_kw.mean(axis=1)
        self._kept = np.exp(-model.step_hours / MEMORY_HOURS)
        recent_kw = _fading_means(net_kw - self._mean_kw[:, None], self._kept)
        self._spread_kw = recent_kw.std(axis=1, keepdims=True) + 1e-6 + 1e-3 * np.abs(net_kw).max()
        self._recent = (recent_kw / self._spread_kw).astype(np.float32)
        self._per_kwh = marginal_values(
            problem, model.stores[0], merit_order(problem, first, paths), self._recent
        )

    def at(self, known: Knowledge) -> Floats:
        """Per kWh in each slice at the step's end, weighted by how like each scenario the day has been."""
        since = known.step - self.first
        so_far = {name: each[self.first : known.step + 1] for name, each in known.series.items()}
        errors_kw = self._net_kw(so_far) - self._mean_kw[: since + 1]
        recent_kw = errors_kw @ ((1 - self._kept) * self._kept ** np.arange(since, -1, -1)[:, None])
        return (
            kernel_weights(self._recent[since], recent_kw / self._spread_kw[since])[0] @ self._per_kwh[since]
        )

    def _net_kw(self, series: Series) -> Floats | int:
        return sum(supply * series[name] for name, supply in self._supply.items())


def _fading_means(errors_kw: Floats, kept: Floats) -> Floats:
    """(steps, scenarios, memories), each from the errors up to that step."""
    means = np.empty((*errors_kw.shape, len(kept)))
    mean = np.zeros(means.shape[1:])
    for t, errors in enumerate(errors_kw):
        means[t] = mean = kept * mean + (1 - kept) * errors[:, None]
    return means
