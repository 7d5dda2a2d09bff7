"""What a method is given, and what it returns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.model.exclusive import solve_exclusively
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.inputs import PlanningInputs
from morrow.optimization.robust.rules import DecisionRules
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Program

Bound = Literal["guaranteed", "estimate", "scenarios"]


@dataclass(frozen=True)
class Task(PlanningInputs):
    solver: Solver

    def solve(self, problem: Problem) -> tuple[Floats, Program]:
        """The best physically possible schedule for one future."""
        solution, program = solve_exclusively(problem, self.solver.solve)
        return problem.values(solution.x), program

    def costs(self, problem: Problem, values: Floats) -> Floats:
        """What a schedule pays over the horizon, and on the first day."""
        by_step = problem.cost_by_step(values)
        return np.array([by_step.sum(), by_step[: self.first_day_steps].sum()])


@dataclass(frozen=True)
class MethodResult:
    """Each cost is a pair: over the horizon, and on the first day."""

    problem: Problem
    values: Floats
    program: Program | None  # what `--export` writes
    objective: float
    nominal: Floats
    low: Floats
    high: Floats
    bound: Bound = "guaranteed"
    rules: DecisionRules | None = None
    best_case: Floats | None = None
    best_objective: float | None = None
    warnings: tuple[str, ...] = ()
