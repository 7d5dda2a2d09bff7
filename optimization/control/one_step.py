"""The cheapest way through one step, as a small linear program that stays loaded."""

import numpy as np
from scipy import sparse

from morrow.data.values import Floats
from morrow.optimization.control.branching import NO_LIMIT_KW, branch, within_capacity
from morrow.optimization.control.loop import Step
from morrow.optimization.equations.columns import Role
from morrow.optimization.errors import InfeasibleError
from morrow.optimization.model.problem import TIE_BREAK, Problem
from morrow.optimization.solvers.choice import warm_program
from morrow.optimization.solvers.program import Program


class OneStep:
    """The model's columns, and further ones that a control needs: `watched` · x + `added` · y = `targets`.

    Costs and bounds have the model's columns first, and then those of y.
    """

    def __init__(self, problem: Problem, watched: Floats, added: Floats) -> None:
        model = self._model = problem.model
        self._conditions, self._matrix = problem.conditions, model.rows.dense()
        matrix = np.block([[self._matrix, np.zeros((len(self._matrix), added.shape[1]))], [watched, added]])
        self._tie_break = np.zeros(matrix.shape[1])
        self._tie_break[model.pairs] = TIE_BREAK
        self._tie_break[model.having(Role.CURTAILMENT, Role.TALLY)] = 2 * TIE_BREAK
        rows, columns = (np.zeros(count) for count in matrix.shape)
        self._warm = warm_program(
            Program(sparse.csr_array(matrix), rows, rows, columns, columns, columns, columns, columns != 0)
        )

    def solve(self, step: Step, cost: Floats, lower: Floats, upper: Floats, targets: Floats) -> Floats:
        """The model's columns at the optimum. Raises InfeasibleError if the state allows none."""
        model = self._model
        if step.matrix is not self._matrix:
            for i, j in np.argwhere(step.matrix != self._matrix):
                self._warm.set_coefficient(i, j, step.matrix[i, j])
            self._matrix = step.matrix
        cost = cost + self._tie_break
        rows = np.append(step.row_lower, targets), np.append(step.row_upper, targets)
        self._warm.set_rows_and_cost(*rows, cost)

        def relaxed(lower: Floats, upper: Floats) -> tuple[Floats, float] | None:
            x = self._warm.solve(lower, upper)
            return None if x is None else (x, float(cost @ x))

        upper = np.maximum(lower, np.minimum(within_capacity(upper, step, model), NO_LIMIT_KW))
        best = branch(relaxed, lower, upper, model.having(Role.SWITCH), model.pairs)
        if best is None:
            when = self._conditions.when(step.number)
            raise InfeasibleError(f"No set points meet the plant's limits at {when}: check its state.")
        return best[0][: len(model)]


class Tracker:
    """One step in which it also costs to miss some targets: `watched` · x − above + below = `targets`."""

    def __init__(self, problem: Problem, watched: Floats) -> None:
        self.watched = watched
        identity = np.eye(len(watched))
        self._one_step = OneStep(problem, watched, np.hstack([-identity, identity]))

    def solve(
        self, step: Step, cost: Floats, lower: Floats, upper: Floats, targets: Floats, weights: Floats
    ) -> Floats:
        """`weights` is the cost of missing each target by one, either way."""
        none = np.zeros(2 * len(weights))
        cost = np.concatenate([cost, weights, weights])
        return self._one_step.solve(
            step, cost, np.append(lower, none), np.append(upper, none + np.inf), targets
        )
