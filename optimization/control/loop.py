"""The loop that every control runs in. It shows a control one step, and nothing later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.model.problem import Problem


@dataclass(frozen=True)
class Step:
    """row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper, with the past already in the bounds.

    The columns that only keep the bill are left out: they follow from the flows.
    """

    number: int
    matrix: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cash_cost: Floats
    soft_cost: Floats
    values: Floats  # of the whole run, of which only the steps before this one are final

    def with_demand(self, balance: int, power_kw: float) -> "Step":
        """The same step with that much more demand in a carrier's balance."""
        shift = power_kw * (np.arange(len(self.matrix)) == balance)
        return replace(self, row_lower=self.row_lower + shift, row_upper=self.row_upper + shift)


Controller = Callable[[Step], Floats]
Readings = Mapping[int, Mapping[int, float]]  # by step and column: some states at the start of that step


class Steps:
    """A problem, one step at a time. Every requirement may be missed, at its penalty."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        model, rows = problem.model, problem.model.rows
        self._elastic = problem.elastic().bounding(model.billing, 0.0, 0.0)
        self._coefficients = rows.coefficients(problem.conditions)
        self._lagged = np.flatnonzero(rows.lag > 0)
        self._varies = any(rows.lag[entry] == 0 for entry in rows.factors)
        self._unbilled = np.zeros(rows.shape[0])
        self._unbilled[rows.row[np.isin(rows.column, model.billing)]] = np.inf

    def __call__(self, t: int, values: Floats) -> Step:
        problem, lagged = self.problem, self._lagged
        model, rows = problem.model, problem.model.rows
        terms = self._coefficients[t, lagged] * values[t - rows.lag[lagged], rows.column[lagged]]
        earlier = np.bincount(rows.row[lagged], terms, rows.shape[0])
        return Step(
            t,
            rows.dense(self._coefficients[t]) if self._varies else self._matrix,
            model.row_lower - earlier - self._unbilled,
            model.row_upper - earlier + self._unbilled,
            self._elastic.lower[t],
            self._elastic.upper[t],
            problem.cash_cost[t],
            problem.soft_cost[t],
            values,
        )

    @cached_property
    def _matrix(self) -> Floats:
        return self.problem.model.rows.dense()


def operate(problem: Problem, decide: Controller, measured: Readings | None = None) -> Floats:
    """The values of every step, with the bill."""
    steps, values = Steps(problem), problem.lower.copy()
    for t in range(len(problem)):
        for j, reading in (measured or {}).get(t, {}).items():
            values[t - 1, j] = reading
        values[t] = decide(steps(t, values))
    problem.bill(values)
    return values
