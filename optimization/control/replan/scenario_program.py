"""The plant's horizon once for each scenario, as one linear program that stays loaded for a whole plan.

Steps that are over stay in it, fixed at what happened. So only bounds and costs change from step to step,
and the simplex method goes on from its last basis.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.choice import warm_program
from morrow.optimization.solvers.program import Program

_SCALE = 100  # keeps the tie-breaks of an unlikely scenario above the solver's tolerance


@dataclass(frozen=True)
class Horizon:
    """Bounds and costs, each as (scenarios, steps, columns). The steps before the start come last."""

    lower: Floats
    upper: Floats
    cost: Floats

    def first(self) -> "Horizon":
        """Only the first scenario."""
        return Horizon(self.lower[:1].copy(), self.upper[:1].copy(), self.cost[:1])


class ScenarioProgram:
    """min Σ_s w_s · c_s · x_s, where each x_s is a course of the plant, and all agree on the present step."""

    def __init__(self, problem: Problem, weights: Sequence[float], run_steps: int) -> None:
        """Only the first `run_steps` will ever be the present one."""
        model = self._model = problem.model
        self._weights, self._steps = np.asarray(weights)[:, None, None], len(problem)
        self._one = problem.program()
        count = len(weights)
        shared = self._one.picks(problem.cells(model.having(*FLOWS, Role.SWITCH))[:run_steps].ravel())
        differences = np.hstack([np.ones((count - 1, 1)), -np.eye(count - 1)])
        blocks = [sparse.block_diag([self._one.matrix] * count), sparse.kron(differences, shared)]
        matrix = sparse.vstack(blocks, format="csr")
        self._links = count - 1, run_steps, shared.shape[0] // run_steps
        self._billing_rows = np.isin(
            np.arange(len(model.row_names)), model.rows.row[np.isin(model.rows.column, model.billing)]
        )
        self._coefficients = model.rows.coefficients(problem.conditions)
        rows, columns = (np.zeros(size) for size in matrix.shape)
        self._warm = warm_program(
            Program(matrix, rows, rows, columns, columns, columns, columns, columns != 0)
        )
        self._cost = columns

    def prepare(self, step: Step, cost: Floats) -> None:
        """Make `step` the present one."""
        t = step.number
        self._set_coefficients(step)
        open_links = np.where(np.arange(self._links[1]) == t, 0.0, np.inf)[:, None] + np.zeros(self._links)
        lower, upper = (np.tile(each, len(self._weights)) for each in self._row_bounds(step))
        self._cost = (self._weights * cost).ravel()
        self._warm.set_rows_and_cost(
            np.append(lower, -open_links), np.append(upper, open_links), _SCALE * self._cost
        )

    def solve(self, lower: Floats, upper: Floats) -> tuple[Floats, float] | None:
        """The optimum within these bounds, flat, and its expected cost."""
        x = self._warm.solve(lower.ravel(), upper.ravel())
        return None if x is None else (x, float(self._cost @ x))

    def single(self, step: Step, horizon: Horizon) -> Program:
        """The first scenario as a program of its own, with its on/off decisions."""
        lower, upper, cost = (each[0].ravel() for each in (horizon.lower, horizon.upper, horizon.cost))
        return Program(
            self._one.matrix, *self._row_bounds(step), lower, upper, cost, 0 * cost, self._one.integer
        )

    def _row_bounds(self, step: Step) -> tuple[Floats, Floats]:
        """What is over need not add up, since a meter may have corrected it. Only its bill still counts."""
        model, t = self._model, step.number
        over = np.where((np.arange(self._steps)[:, None] < t) & ~self._billing_rows, np.inf, 0.0)
        lower, upper = model.row_lower - over, model.row_upper + over
        lower[t, model.balances] = upper[t, model.balances] = step.row_upper[model.balances]
        return lower.ravel(), upper.ravel()

    def _set_coefficients(self, step: Step) -> None:
        """An efficiency that follows a series is known only now."""
        rows, t = self._model.rows, step.number
        if not any(rows.lag[entry] == 0 for entry in rows.factors):
            return
        height, width = self._one.matrix.shape
        for i, j in np.argwhere(rows.dense(self._coefficients[t]) != step.matrix):
            for k in range(len(self._weights)):
                row, column = k * height + t * rows.shape[0] + i, k * width + t * rows.shape[1] + j
                self._warm.set_coefficient(row, column, step.matrix[i, j])
            entries = np.flatnonzero((rows.row == i) & (rows.column == j) & (rows.lag == 0))
            self._coefficients[t, entries] = step.matrix[i, j] / len(entries)
