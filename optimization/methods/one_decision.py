"""The positions and on/off decisions y that `interval` fixes once for its whole box.

    min (1 − w) · midpoint(y) + w · high(y),    midpoint = ⅜ · low + ¼ · nominal + ⅜ · high

Interval optimisation orders intervals by their midpoint and their worse end. The nominal case counts too,
since between two ends alone the best position is nearly always one of the ends.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.methods.cases import decided_ahead, keeping, with_case
from morrow.optimization.methods.consensus import agreed_switches
from morrow.optimization.methods.corners import at_corner, best_case, dear_corners
from morrow.optimization.methods.task import Task
from morrow.optimization.model.exclusive import overlap_pays, overlaps, with_guards
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.prices import with_price_risk
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Infeasible, Label, Program, sums, widen

NOMINAL_SHARE = 0.25
NAMES = ("best", "scarce", "plenty")
GUARDED_AROUND_STEPS = 8


def one_decision(task: Task, problem: Problem, sets: UncertaintySet) -> tuple[Problem, Program, float]:
    """The problem with that decision fixed, the program that found it, and its objective."""
    if (agreed := agreed_switches(task, problem, sets)) is not None:
        with suppress(Infeasible):
            return _decide(task, problem, sets, agreed.ravel())
    return _decide(task, problem, sets, np.zeros(0))


def _decide(
    task: Task, problem: Problem, sets: UncertaintySet, agreed: Floats
) -> tuple[Problem, Program, float]:
    cells = np.flatnonzero(np.isfinite(agreed))
    positions, switches = decided_ahead(problem, len(problem))
    ahead = positions | switches
    ends = [at_corner(problem, sets, corner) for corner in dear_corners(problem, sets)[:2]]
    cases = [problem, best_case(problem, sets), *ends]
    guarded = [overlap_pays(each) for each in cases]
    while True:
        program, columns = _joined(task.weight, cases, guarded, ahead, sets)
        solution = task.solver.solve(
            program.fixing(cells, agreed[cells]), gap=task.switching_gap if switches.any() else None
        )
        found = np.array([overlaps(problem, problem.values(solution.x[at])) for at in columns]) & ~np.array(
            guarded
        )
        if not found.any():
            program = program.keeping(cells, agreed[cells])
            return keeping(problem, ahead, problem.values(solution.x)), program, solution.objective
        guarded = list(guarded | scipy.ndimage.maximum_filter1d(found, 2 * GUARDED_AROUND_STEPS + 1, axis=1))


def _joined(
    weight: float, cases: list[Problem], guarded: list[Flags], ahead: Flags, sets: UncertaintySet
) -> tuple[Program, list[Ints]]:
    """The nominal case's program with the others added, and the columns of each case."""
    parts = [with_guards(each, flags) for each, flags in zip(cases, guarded, strict=True)]
    parts[2:] = (with_price_risk(part, each, sets) for part, each in zip(parts[2:], cases[2:], strict=True))
    program, columns = parts[0], [np.arange(len(parts[0]))]
    for name, part in zip(NAMES, parts[1:], strict=True):
        program, at = with_case(program, part, cases[0], ahead, name)
        columns.append(at)

    # Without a state, each step meets its own worse end.
    problem = cases[0]
    groups = len(problem) if not problem.model.definitions and len(parts[2]) == ahead.size else 1
    nominal, best, *ends = (
        sums(np.minimum(np.arange(len(part)) // len(problem.model), groups - 1), groups, part.cost)
        @ program.picks(at)
        for part, at in zip(parts, columns, strict=True)
    )
    end_share = (1 - weight) * (1 - NOMINAL_SHARE) / 2
    cost = ((1 - weight) * NOMINAL_SHARE * nominal + end_share * best).sum(axis=0)
    steps = np.arange(groups)
    program, high = replace(program, cost=cost).with_columns(
        groups, -np.inf, cost=end_share + weight, label=Label("high", keys=(steps,))
    )
    for name, end in zip(NAMES[1:], ends, strict=True):
        uncovered = widen(end, len(program)) - program.picks(high)
        program = program.with_rows(uncovered, upper=0.0, label=Label("high_covers", keys=(name, steps)))
    return program, columns
