"""The on/off schedule that predictive control works with, and opening it again where that pays."""

from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.control.replan.scenario_program import Horizon, ScenarioProgram
from morrow.optimization.equations.columns import Role
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.model.problem import Problem
from morrow.optimization.settings import PlanSettings
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Infeasible, Unbounded

WORTH_A_SEARCH = 0.002  # as a share of the money that moves in the rest of the horizon
MOST_OPEN = 48  # on/off decisions in one search, from the present on
MOST_NODES = 30


class UnitCommitment:
    """A search takes a hundred times as long as a step, so it runs only when it may find something.

    The schedule costs more than the relaxation in which units may be partly on. That gap is there from the
    start; when it grows, events have made the schedule worse.
    """

    def __init__(self, problem: Problem, planned: Floats, settings: PlanSettings) -> None:
        self._switches, self._steps = problem.model.having(Role.SWITCH), len(problem)
        self.schedule = planned[:, self._switches].round()
        self._kept, self._relaxed = (ScenarioProgram(problem, [1.0], 1) for _ in range(2))
        self._solver = Solver("highs", settings.model_copy(update={"mip_gap": 1e-3}))
        self._usual_gap = 0.0

    def fix(self, horizon: Horizon, schedule: Floats, steps: slice, scenarios: slice = slice(None)) -> None:
        cells = scenarios, steps, self._switches
        horizon.lower[cells] = horizon.upper[cells] = np.minimum(schedule[steps], horizon.upper[cells])

    def proposal(self, step: Step, horizon: Horizon) -> Floats | None:
        """Another schedule, if one looks better in the first scenario."""
        t, free, fixed = step.number, horizon.first(), horizon.first()
        self.fix(fixed, self.schedule, slice(t, self._steps))
        for program in (self._kept, self._relaxed):
            program.prepare(step, free.cost)
        kept, relaxed = (
            self._kept.solve(fixed.lower, fixed.upper),
            self._relaxed.solve(free.lower, free.upper),
        )
        if relaxed is None:
            return None
        if kept is not None:
            gap = kept[1] - relaxed[1]
            turnover = np.abs(free.cost * relaxed[0].reshape(free.cost.shape))[:, t : self._steps].sum()
            if gap <= self._usual_gap + WORTH_A_SEARCH * turnover + 1e-6:
                self._usual_gap = min(self._usual_gap, gap)
                return None
            self._usual_gap = gap
            self.fix(free, self.schedule, slice(self._last_open(t, free), self._steps))
        search = replace(self._kept.single(step, free), most_nodes=MOST_NODES)
        try:
            found = self._solver.solve(search)
        except (Infeasible, Unbounded, TimeLimitError):
            return None
        self._usual_gap = min(found.objective - relaxed[1], self._usual_gap if kept else np.inf)
        schedule = found.x.reshape(free.cost.shape[1:])[: self._steps, self._switches].round()
        return None if np.array_equal(schedule[t:], self.schedule[t:]) else schedule

    def _last_open(self, t: int, horizon: Horizon) -> int:
        counts = (horizon.upper[0, t : self._steps][:, self._switches] > 0).sum(axis=1).cumsum()
        return t + max(1, int(counts.searchsorted(MOST_OPEN, "right")))
