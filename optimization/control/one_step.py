"""The cheapest way through one step, as a small linear program that stays loaded."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.equations.columns import Role
from morrow.optimization.errors import InfeasibleError
from morrow.optimization.model.exclusive import TOLERANCE_KW
from morrow.optimization.model.problem import TIE_BREAK, Problem
from morrow.optimization.solvers.choice import warm_program
from morrow.optimization.solvers.program import Program

_NO_LIMIT_KW = 1e9


class OneStep:
    """With `slices`, each store's energy is also cut into slices that each have their own worth.

    A step has few binaries, so branching on a warm program is many times faster than a solver's own search.
    """

    def __init__(self, problem: Problem, slices: Sequence[Floats] = ()) -> None:
        model = problem.model
        self._problem, self._pairs, self._switches = problem, model.pairs, model.having(Role.SWITCH)
        self._matrix = model.rows.dense()
        self._tie_break = np.zeros(len(model))
        self._tie_break[model.pairs] = TIE_BREAK
        self._tie_break[model.having(Role.CURTAILMENT, Role.TALLY)] = 2 * TIE_BREAK
        size, zeros = len(model), np.zeros(len(model))
        rows = sparse.csr_array(self._matrix), model.row_lower, model.row_upper
        program = Program(*rows, zeros, zeros, zeros, zeros, np.zeros(size, bool))
        for store, widths_kwh in zip(model.stores, slices, strict=False):
            program, columns = program.with_columns(len(widths_kwh), upper=widths_kwh)
            filled = program.picks(columns).sum(axis=0) - program.picks(np.array([store.energy])).toarray()
            program = program.with_rows(sparse.csr_array(filled), lower=0.0, upper=0.0)
        self._slice_upper, self._links = program.upper[size:], np.zeros(len(slices))
        self._warm = warm_program(program)

    def solve(
        self, step: Step, cost: Floats, lower: Floats, upper: Floats, value_per_kwh: Floats | None = None
    ) -> Floats:
        """`value_per_kwh` is per kWh in each slice."""
        if (x := self.attempt(step, cost, lower, upper, value_per_kwh)) is None:
            when = self._problem.conditions.when(step.number)
            raise InfeasibleError(f"No set points meet the plant's limits at {when}: check its state.")
        return x

    def attempt(
        self, step: Step, cost: Floats, lower: Floats, upper: Floats, value_per_kwh: Floats | None
    ) -> Floats | None:
        """The same, but None if these bounds leave no solution."""
        if step.matrix is not self._matrix:
            for i, j in np.argwhere(step.matrix != self._matrix):
                self._warm.set_coefficient(i, j, step.matrix[i, j])
            self._matrix = step.matrix
        cost = np.concatenate([cost + self._tie_break, [] if value_per_kwh is None else -value_per_kwh])
        row_lower, row_upper = (np.append(side, self._links) for side in (step.row_lower, step.row_upper))
        self._warm.set_rows_and_cost(row_lower, row_upper, cost)
        lower = np.append(lower, np.zeros_like(self._slice_upper))
        best = self._branch(
            cost, lower, np.append(np.minimum(upper, _NO_LIMIT_KW), self._slice_upper), np.inf
        )
        return None if best is None else best[: len(self._tie_break)]

    def _branch(self, cost: Floats, lower: Floats, upper: Floats, to_beat: float) -> Floats | None:
        x = self._warm.solve(lower, upper)
        if x is None or cost @ x >= to_beat:
            return None
        fractions = np.abs(x[self._switches] - x[self._switches].round())
        overlaps = x[self._pairs].min(axis=1)
        if fractions.max(initial=0) > 1e-9:
            j = self._switches[fractions.argmax()]
            choices = [(j, round(x[j])), (j, 1 - round(x[j]))]
        elif overlaps.max(initial=0) > TOLERANCE_KW:
            choices = [(j, 0) for j in self._pairs[overlaps.argmax()] if lower[j] == 0]
        else:
            return x.clip(lower, upper)
        best = None
        for j, value in choices:
            narrower = lower.copy(), upper.copy()
            narrower[0][j] = narrower[1][j] = value
            if (found := self._branch(cost, *narrower, to_beat)) is not None:
                best, to_beat = found, float(cost @ found) - 1e-9
        return best
