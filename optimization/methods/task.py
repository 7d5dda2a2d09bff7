"""What a method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
SWITCHING_GAP = 2e-3


@dataclass(frozen=True)
class Task(PlanningInputs):
    solver: Solver

    @property
    def switching_gap(self) -> float | None:
        """For on/off decisions against several futures, where proving more takes minutes and gains little."""
        return None if "mip_gap" in self.settings.model_fields_set else SWITCHING_GAP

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
    best_program: Program | None = None
    worst_case: Floats | None = None  # where `values` is not that
    whole_program: Callable[[], Program] | None = None  # where `program` is only a step towards the objective
    warnings: tuple[str, ...] = ()

    def as_estimate(self, reason: str) -> "MethodResult":
        warning = f"The range of cost is an estimate: {reason}."
        return replace(self, bound="estimate", warnings=(*self.warnings, warning))
