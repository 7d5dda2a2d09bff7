"""Model predictive control of the whole plant, over a few scenarios that share the present step."""

import numpy as np

from morrow.data.values import Flags, Floats
from morrow.optimization.control.branching import NO_LIMIT_KW, branch, within_capacity
from morrow.optimization.control.follow import Follow
from morrow.optimization.control.knowledge import Knowledge, Problems
from morrow.optimization.control.loop import Step
from morrow.optimization.control.replan.commitment import UnitCommitment
from morrow.optimization.control.replan.scenario_program import Horizon, ScenarioProgram
from morrow.optimization.control.replan.scenarios import Futures
from morrow.optimization.equations.columns import STORES, TRADES, Role
from morrow.optimization.model.exclusive import TOLERANCE_KW
from morrow.optimization.model.problem import TIE_BREAK, Problem
from morrow.optimization.plan.data import PlanData


class Predictive:
    """In each step: update the forecast, solve the rest of the plan's horizon, and keep the first decision.

    Only the present step has either/or decisions. In later ones the plan's own choices guide the program, so
    that with exact forecasts it pays the plan's optimum.
    """

    def __init__(self, plan: PlanData, problem: Problem, first: int) -> None:
        model = self._model = plan.model
        self.notes: list[str] = []
        self._problems = Problems(plan, problem.conditions.state, slice(first, None), ends_plan=True)
        ahead = self._ahead = self._problems.given(plan.outlook.points)
        self._steps = len(ahead)
        self._futures = Futures(plan)
        self._program = ScenarioProgram(ahead, self._futures.weights, len(problem))
        self._planned = plan.planned[first:]
        self._committed_steps = plan.inputs.first_day_steps - first
        self._fixed_cost = self._tie_breaks(ahead)
        states = np.setdiff1d(model.having(Role.STATE), model.billing)
        self._fixed_cost[self._steps - 1, states] += (
            plan.problem.soft_cost[-1, states] - ahead.soft_cost[-1, states]
        )
        self._unbilled = np.setdiff1d(np.arange(len(model)), model.billing)
        self._closed: Flags = np.zeros(ahead.lower.shape, bool)
        switching = len(model.having(Role.SWITCH)) > 0
        self._commitment = UnitCommitment(ahead, self._planned, plan.settings) if switching else None
        self._follow = Follow(problem)

    def decide(self, step: Step, known: Knowledge) -> Floats:
        horizon = self._latest = self._horizon(step, known)
        self._program.prepare(step, horizon.cost)
        best = self._solve(step, horizon)
        if self._commitment and (schedule := self._commitment.proposal(step, horizon)) is not None:
            other = self._solve(step, horizon, schedule)
            if other is not None and (best is None or other[1] < best[1] - 1e-7):
                best, self._commitment.schedule = other, schedule
        if best is None:
            when = self._ahead.conditions.when(step.number)
            self.notes.append(f"replan found no way through the horizon at {when}, and followed the plan.")
        return self._present(best, step, known)

    def probe(self, step: Step, known: Knowledge) -> Floats:
        self._program.prepare(step, self._latest.cost)
        return self._present(self._solve(step, self._latest), step, known)

    def _present(self, best: tuple[Floats, float] | None, step: Step, known: Knowledge) -> Floats:
        if best is None:
            return self._follow.decide(step, known)
        return best[0].reshape(self._latest.lower.shape)[0, step.number].copy()

    def _horizon(self, step: Step, known: Knowledge) -> Horizon:
        """The past as it was, the present as it is, and the rest as each scenario has it."""
        model, t = self._model, step.number
        problems = [self._problems.given(series).elastic() for series in self._futures(known)]
        lower, upper = (
            np.array([each.lower for each in problems]),
            np.array([each.upper for each in problems]),
        )
        cost = np.tile(self._fixed_cost, (len(problems), 1, 1))
        cost[:, : self._steps] += [each.cash_cost + each.soft_cost for each in problems]
        self._price_overlaps(cost[:, t + 1 : self._steps], self._planned[t + 1 :])
        upper[:, self._closed & (np.arange(len(self._closed)) > t)[:, None]] = 0

        past, own = np.r_[:t, -model.past_steps : 0], self._unbilled
        for bounds, present in ((lower, step.lower), (upper, within_capacity(step.upper, step, model))):
            bounds[:, past[:, None], own] = step.values[past][:, own]
            bounds[:, t, own] = present[own]
        cost[:, t, own] = (step.cash_cost + step.soft_cost + self._fixed_cost[t])[own]
        paying = model.pairs[cost[0, t, model.pairs].sum(axis=1) < 0].ravel()
        upper[:, t, paying] = np.minimum(upper[:, t, paying], NO_LIMIT_KW)
        committed = slice(t, max(self._committed_steps, t + 1)), model.having(Role.POSITION)
        lower[:, *committed] = upper[:, *committed] = self._planned[committed]
        return Horizon(lower, upper, cost)

    def _solve(
        self, step: Step, horizon: Horizon, schedule: Floats | None = None
    ) -> tuple[Floats, float] | None:
        model, t = self._model, step.number
        bounds = Horizon(horizon.lower.copy(), horizon.upper.copy(), horizon.cost)
        if self._commitment:
            schedule = self._commitment.schedule if schedule is None else schedule
            # In a harder future there would be time to switch, so there units may be partly on.
            self._commitment.fix(bounds, schedule, slice(t, self._steps), slice(1))
        pairs = t * len(model) + model.pairs
        while True:
            best = branch(
                self._program.solve, bounds.lower.ravel(), bounds.upper.ravel(), pairs[:0, 0], pairs
            )
            if best is None or not self._futures.are_certain or not self._close_overlaps(best[0], bounds, t):
                return best

    def _price_overlaps(self, cost: Floats, planned: Floats) -> None:
        """Where selling pays more than buying costs, the side that the plan leaves gets the other's price."""
        for one, other in self._model.pairs:
            if self._model.columns[one].role in TRADES:
                gain = -(cost[..., one] + cost[..., other]).clip(max=0)
                uses_one = planned[:, one] >= planned[:, other]
                cost[..., other] += (gain + 2 * TIE_BREAK * (gain > 0)) * uses_one
                cost[..., one] += (gain + 2 * TIE_BREAK * (gain > 0)) * ~uses_one

    def _close_overlaps(self, x: Floats, bounds: Horizon, t: int) -> bool:
        """Where a later step burns energy in a pair of flows, leave it only the plan's direction."""
        pairs = self._model.pairs
        values = x.reshape(bounds.lower.shape)[0, : self._steps]
        steps, pair = np.nonzero(values[:, pairs].min(axis=2) > TOLERANCE_KW)
        steps, pair = steps[steps > t], pair[steps > t]
        guide = (self._planned + 1e-9 * values)[steps[:, None], pairs[pair]]
        unused = pairs[pair, guide.argmin(axis=1)]
        self._closed[steps, unused] = True
        opened = bounds.upper[0, steps, unused] > bounds.lower[0, steps, unused]
        bounds.upper[0, steps, unused] = bounds.lower[0, steps, unused]
        return bool(opened.any())

    def _tie_breaks(self, ahead: Problem) -> Floats:
        """Where waiting gains nothing, stores and loads act now: what is done cannot be prevented."""
        cost = ahead.values(ahead.program().tie_break).copy()
        movable = np.setdiff1d(self._model.having(*STORES, Role.LOAD), self._model.eager)
        cost[: len(ahead), movable] += TIE_BREAK * np.arange(len(ahead))[:, None]
        return cost
