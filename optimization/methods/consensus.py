"""Narrowing a search for on/off decisions under uncertainty, which on a real plant takes minutes."""

from contextlib import suppress

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.methods.corners import at_corner, dear_corners
from morrow.optimization.methods.task import Task
from morrow.optimization.model.exclusive import solve_exclusively
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Infeasible

SEARCHED_WHOLE = 40  # on/off decisions


def agreed_switches(task: Task, problem: Problem, sets: UncertaintySet) -> Floats | None:
    """The on/off decisions that scarcity and plenty both make when each is planned alone; NaN elsewhere.

    None where there are few enough to search them all.
    """
    switches, steps = task.model.having(Role.SWITCH), len(problem)
    if (problem.lower < problem.upper)[:, switches].sum() <= SEARCHED_WHOLE:
        return None
    choices = []
    with suppress(Infeasible):
        for corner in dear_corners(problem, sets)[:2]:
            end = task.foreseen(at_corner(problem, sets, corner))
            solution, _ = solve_exclusively(end, lambda each: task.solver.solve(each, gap=task.switching_gap))
            choices.append(end.values(solution.x)[:steps, switches].round())
        agreed = np.full(problem.lower.shape, np.nan)
        agreed[:steps, switches] = np.where(choices[0] == choices[1], choices[0], np.nan)
        return agreed
    return None
