"""HiGHS."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from morrow.data.errors import MorrowError
from morrow.data.values import Floats
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.solvers.program import Infeasible, Program, Solution, Unbounded, near_optimum

Status = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4
_DEVEX = 1
_SMALL_COLUMNS = 20_000
_LONG_ROW = 50


def solve(program: Program, seconds: float, gap: float, then: Floats | None) -> Solution:
    """Solve, and with `then` minimise that among the optima."""
    highs = _load(program)
    highs.setOptionValue("time_limit", seconds)
    highs.setOptionValue("mip_rel_gap", gap)
    highs.setOptionValue("mip_max_nodes", program.most_nodes or highspy.kHighsIInf)
    if not program.integer.any() and _has_many_like_units(program):
        # They make countless ties, which exact edge weights and a stronger perturbation get through faster.
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 30.0)
        highs.setOptionValue("simplex_scale_strategy", 0)
    elif not program.integer.any():
        # Both save about a third here. Presolve pays only on a counterpart's free columns, or a large plant.
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        if len(program) <= _SMALL_COLUMNS and np.isfinite(program.lower).all():
            highs.setOptionValue("presolve", "off")
    if program.guess is not None and not program.integer.any():
        _start_from_guess(highs, program, program.guess)
    highs.run()
    if highs.getModelStatus() == Status.kSolutionLimit and not _has_solution(highs):
        return solve(replace(program, most_nodes=None), seconds, gap, then)
    if highs.getModelStatus() in (Status.kUnboundedOrInfeasible, Status.kUnknown, Status.kSolveError):
        highs.clearSolver()
        highs.setOptionValue("presolve", "off")
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == Status.kInfeasible:
        raise Infeasible
    if status in (Status.kUnbounded, Status.kUnboundedOrInfeasible):
        raise Unbounded
    timed_out = status == Status.kTimeLimit
    if timed_out and not _has_solution(highs):
        raise TimeLimitError(f"HiGHS found no solution within plan.time_limit = {seconds:g}s")
    if status not in (Status.kOptimal, Status.kSolutionLimit) and not timed_out:
        raise MorrowError(f"HiGHS failed: {highs.modelStatusToString(status)}")
    x, objective = np.array(highs.getSolution().col_value), info.objective_function_value
    bound = info.mip_dual_bound if program.integer.any() else -np.inf if timed_out else objective
    if then is not None and not timed_out:
        used = np.flatnonzero(program.cost).astype(np.int32)
        highs.addRow(-np.inf, near_optimum(objective), len(used), used, program.cost[used])
        highs.changeColsCost(len(then), np.arange(len(then), dtype=np.int32), then)
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)  # the first optimum is still feasible
        highs.run()
        timed_out = highs.getModelStatus() == Status.kTimeLimit
        if highs.getModelStatus() == Status.kOptimal:
            x = np.array(highs.getSolution().col_value)
    return Solution(x, objective, bound, timed_out)


def write(program: Program, column_names: Sequence[str], row_names: Sequence[str], path: Path) -> None:
    """Write LP or MPS, by the path's suffix."""
    highs = _load(program)
    for j, name in enumerate(column_names):
        highs.passColName(j, name)
    for i, name in enumerate(row_names):
        highs.passRowName(i, name)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise MorrowError(f"Cannot write the model into {path.parent}")


class WarmProgram:
    """A linear program that is solved again and again with other numbers. It is handed only the changes."""

    def __init__(self, program: Program) -> None:
        self._highs = _load(program)
        self._highs.setOptionValue("presolve", "off")
        # Each solve takes few pivots, which would not repay exact edge weights or scaling.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._bounds = np.array([program.lower, program.upper])
        self._row_bounds = np.array([program.row_lower, program.row_upper])
        self._cost = np.array([program.cost])

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        self._highs.changeCoeff(row, column, value)

    def set_rows_and_cost(self, row_lower: Floats, row_upper: Floats, cost: Floats) -> None:
        _update(self._highs.changeRowsBounds, self._row_bounds, row_lower, row_upper)  # type: ignore[attr-defined]
        _update(self._highs.changeColsCost, self._cost, cost)

    def solve(self, lower: Floats, upper: Floats) -> Floats | None:
        """The optimum within these bounds, or None if there is none."""
        _update(self._highs.changeColsBounds, self._bounds, lower, upper)
        self._highs.run()
        if self._highs.getModelStatus() not in (Status.kOptimal, Status.kInfeasible):
            self._highs.clearSolver()
            self._highs.run()
        if self._highs.getModelStatus() != Status.kOptimal:
            return None
        return np.array(self._highs.getSolution().col_value)


def _update(change: Callable[..., object], held: Floats, *new: Floats) -> None:
    table = np.array(new)
    (changed,) = (held != table).any(axis=0).nonzero()
    if len(changed):
        held[:] = table
        change(len(changed), changed.astype(np.int32), *table.take(changed, axis=1))


def _start_from_guess(highs: highspy.Highs, program: Program, guess: Floats) -> None:
    """With those columns held, the program falls into parts and pivots are cheap. Few dear ones remain."""
    held = np.flatnonzero(np.isfinite(guess)).astype(np.int32)
    highs.changeColsBounds(len(held), held, guess[held], guess[held])
    highs.run()
    highs.changeColsBounds(len(held), held, program.lower[held], program.upper[held])


def _has_many_like_units(program: Program) -> bool:
    """Whether much of a large program lies in long rows, as the balance of a carrier with dozens of units."""
    lengths = np.diff(program.matrix.indptr)
    is_large = len(program) > _SMALL_COLUMNS and np.isfinite(program.lower).all()
    return bool(is_large and lengths[lengths > _LONG_ROW].sum() > lengths.sum() / 3)


def _has_solution(highs: highspy.Highs) -> bool:
    return bool(highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def _load(program: Program) -> highspy.Highs:
    highs, matrix = highspy.Highs(), program.matrix
    highs.setOptionValue("output_flag", False)
    sizes = len(program), matrix.shape[0], matrix.nnz
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0
    bounds = program.lower, program.upper, program.row_lower, program.row_upper
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    status = highs.passModel(*sizes, *form, program.cost, *bounds, *entries, program.integer.astype(np.int32))
    if status == highspy.HighsStatus.kError:
        raise MorrowError("HiGHS refused the model: look for a size or price that is absurdly large")
    return highs
