"""Choosing a solver, and keeping a record of what it did."""

import importlib
import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.choices import SOLVERS
from morrow.optimization.errors import LicenceError, TimeLimitError
from morrow.optimization.settings import PlanSettings
from morrow.optimization.solvers.program import Infeasible, Program, Solution

if TYPE_CHECKING:
    from morrow.optimization.solvers.highs import WarmProgram


@dataclass
class SolveLog:
    """What the solves of one plan came to."""

    solvers: set[str] = field(default_factory=set)
    gap: float = 0.0
    timed_out: bool = False

    @property
    def solver(self) -> str:
        return "+".join(sorted(self.solvers)) or "none"


class Solver:
    """`auto` tries Gurobi, and keeps to HiGHS once Gurobi's licence has refused a model."""

    def __init__(self, choice: str = "auto", settings: PlanSettings | None = None) -> None:
        if choice not in SOLVERS:
            raise InputError(f"Unknown solver {choice!r}: choose {', '.join(SOLVERS)}")
        settings = settings or PlanSettings()
        self.choice = choice
        self.seconds, self.gap = settings.time_limit.total_seconds(), settings.mip_gap
        self.refusal: str | None = None  # why `auto` left Gurobi
        self.record = SolveLog()

    def solve(self, program: Program, then: Floats | None = None, gap: float | None = None) -> Solution:
        """Solve. Among the optima, with the same whole numbers, `then` is minimised next."""
        gap = self.gap if gap is None else gap
        if not (program.integer & (program.lower < program.upper)).any():
            return self._solve_free_part(replace(program, integer=np.zeros(len(program), bool)), then, gap)
        rough = self._solve_free_part(program, None, gap)
        # Rounded whole numbers leave no flow leaking through a tolerance.
        rounded = program.fixing(program.integer, rough.x[program.integer].round())
        try:
            clean = self.solve(rounded, then)
        except (Infeasible, TimeLimitError):
            clean = rough
        left = (clean.objective - rough.bound) / max(abs(clean.objective), 0.01)
        self.record.gap = max(self.record.gap, left if math.isfinite(left) else 1.0)
        return replace(clean, bound=min(rough.bound, clean.objective), timed_out=rough.timed_out)

    def _solve_free_part(self, program: Program, then: Floats | None, gap: float) -> Solution:
        """Inputs are fixed columns. Leaving them out lets larger sites fit a small licence."""
        free = program.lower < program.upper
        x = np.where(free, 0.0, program.lower)
        if not free.any():
            if program.violations(x)[0].max(initial=0) > 1e-6:
                raise Infeasible
            return Solution(x, float(program.cost @ x), float(program.cost @ x))
        level, tie_break = program.matrix @ x, program.tie_break[free]
        part = Program(
            program.matrix[:, free],
            program.row_lower - level,
            program.row_upper - level,
            program.lower[free],
            program.upper[free],
            program.cost[free] + tie_break * (then is None),
            tie_break,
            program.integer[free],
            program.most_nodes if gap else None,
        )
        solution = self._call(part, None if then is None else then[free] + tie_break, gap)
        x[free] = solution.x.clip(part.lower, part.upper)
        self.record.timed_out |= solution.timed_out
        objective = float(program.cost @ x)
        return Solution(x, objective, objective - (solution.objective - solution.bound), solution.timed_out)

    def _call(self, program: Program, then: Floats | None, gap: float) -> Solution:
        if self.choice != "highs" and self.refusal is None:
            try:
                return self._run("gurobi", program, then, gap)
            except (LicenceError, ImportError) as error:
                reason = str(error) if isinstance(error, LicenceError) else "Gurobi is not installed"
                if self.choice == "gurobi":
                    raise LicenceError(f"{reason}. Use --solver highs, or auto.") from None
                self.refusal = reason
        return self._run("highs", program, then, gap)

    def _run(self, name: str, program: Program, then: Floats | None, gap: float) -> Solution:
        backend = importlib.import_module(f".{name}", __package__)
        solution: Solution = backend.solve(program, self.seconds, gap, then)
        self.record.solvers.add(name)
        return solution


def warm_program(program: Program) -> "WarmProgram":
    """HiGHS is loaded only now, so that reading and following a plan need no solver."""
    from morrow.optimization.solvers.highs import WarmProgram

    return WarmProgram(program)
