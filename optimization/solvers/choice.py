"""Choosing a solver, and keeping a record of what it did."""

import importlib
import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from morrow.data.errors import InputError, MorrowError
from morrow.data.values import Floats
from morrow.optimization.choices import SOLVERS
from morrow.optimization.errors import LicenceError, TimeLimitError
from morrow.optimization.settings import PlanSettings
from morrow.optimization.solvers.program import Infeasible, Program, Solution, Unbounded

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
    """`auto` tries Gurobi, and keeps to HiGHS once Gurobi has failed, for its licence or any other reason."""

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
        if program.is_linear:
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

    def solve_alike(self, programs: Sequence[Program]) -> list[Floats]:
        """The optima of linear programs. If they share a matrix, HiGHS goes on from one to the next."""
        first = programs[0]
        if self._tries_gurobi or any((each.matrix != first.matrix).nnz for each in programs[1:]):
            return [self.solve(each).x for each in programs]
        warm, optima = warm_program(replace(first, integer=np.zeros(len(first), bool))), []
        self.record.solvers.add("highs")
        for each in programs:
            warm.set_rows_and_cost(each.row_lower, each.row_upper, each.cost + each.tie_break)
            x = warm.solve(each.lower, each.upper)
            optima.append(self.solve(each).x if x is None else x.clip(each.lower, each.upper))
        return optima

    @property
    def _tries_gurobi(self) -> bool:
        return self.choice != "highs" and self.refusal is None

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
            None if program.guess is None else program.guess[free],
        )
        solution = self._call(part, None if then is None else then[free] + tie_break, gap)
        x[free] = solution.x.clip(part.lower, part.upper)
        self.record.timed_out |= solution.timed_out
        objective = float(program.cost @ x)
        return Solution(x, objective, objective - (solution.objective - solution.bound), solution.timed_out)

    def _call(self, program: Program, then: Floats | None, gap: float) -> Solution:
        if self._tries_gurobi:
            try:
                return self._run("gurobi", program, then, gap)
            except (Infeasible, Unbounded, TimeLimitError):
                raise  # answers about the model, which another solver would not change
            except Exception as error:
                failure = _gurobi_failure(error)
                if self.choice == "gurobi":
                    raise type(failure)(f"{failure}. Use --solver highs, or auto.") from None
                self.refusal = str(failure)
        return self._run("highs", program, then, gap)

    def _run(self, name: str, program: Program, then: Floats | None, gap: float) -> Solution:
        backend = importlib.import_module(f".{name}", __package__)
        solution: Solution = backend.solve(program, self.seconds, gap, then)
        self.record.solvers.add(name)
        return solution


def production_solver(choice: str) -> str:
    """The choice for work that runs a plant. The licence that comes with gurobipy does not allow that."""
    if choice not in ("auto", "gurobi"):
        return choice
    try:
        from morrow.optimization.solvers.gurobi import has_trial_licence

        if not has_trial_licence():
            return choice
    except ImportError:
        pass
    except Exception:
        return choice  # a licence of the user's that does not work, which the solve will report
    if choice == "gurobi":
        logging.getLogger("morrow").warning(
            "HiGHS takes the place of Gurobi, which may run a plant only with a licence of your own. "
            "Name that in GRB_LICENSE_FILE, or use --solver auto."
        )
    return "highs"


def _gurobi_failure(error: Exception) -> MorrowError:
    if isinstance(error, ImportError):
        return LicenceError("Gurobi is not installed")
    return error if isinstance(error, MorrowError) else MorrowError(f"Gurobi failed ({type(error).__name__})")


def warm_program(program: Program) -> "WarmProgram":
    """HiGHS is loaded only now, so that reading and following a plan need no solver."""
    from morrow.optimization.solvers.highs import WarmProgram

    return WarmProgram(program)
