"""`follow`: the plan's set points and rules, with storage, curtailment and the market taking up the rest."""

from functools import cached_property

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.control.moves import Moves, OperatingPoint
from morrow.optimization.control.one_step import OneStep
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.model.terminal_value import typical_prices
from morrow.optimization.plan.data import PlanData

TOLERANCE_KW = 1e-9
_FAR_KW = 1e6
_ORDER = (
    [Role.STORAGE],
    [Role.CURTAILMENT, Role.MARKET, Role.IMBALANCE],  # by price: curtail rather than pay to export
    [Role.CONVERSION],
    [Role.VEHICLE],  # what a vehicle does not get now, it may lack for its trip
)


class Follow:
    """Needs no solver, unless a carrier can be balanced only by departing from the on/off or ramp plan."""

    def __init__(self, plan: PlanData, problem: Problem) -> None:
        model = self._model = problem.model
        self._problem = problem
        self.targets = plan.targets(problem.conditions.series)
        self._moves = Moves(model, model.rows.dense())
        self._steered = model.having(*FLOWS, Role.SWITCH, Role.TALLY)
        self._clipped = [j for j in model.having(*FLOWS) if model.columns[j].role is not Role.POSITION]
        self._tallies, self._slacks = model.having(Role.TALLY).tolist(), model.having(Role.SLACK).tolist()
        self._slacks = [j for j in self._slacks if j not in model.unserved and j not in model.spilled]
        self._partner = {j: other for pair in model.pairs.tolist() for j, other in (pair, pair[::-1])}
        buy, _ = typical_prices(model, plan.problem.conditions, plan.problem.cash_cost)
        balances = model.rows.dense(model.rows.coefficients(plan.problem.conditions).mean(axis=0))[
            model.balances
        ]
        self._running_cost = -model.step_hours * buy @ balances
        self._groups = [[[j for j in model.having(*roles) if row[j]] for roles in _ORDER] for row in balances]
        # Carriers that only converters can balance go first, since that moves the others.
        self._carriers = sorted(range(len(balances)), key=lambda c: bool(self._groups[c][1]))

    def __call__(self, step: Step) -> Floats:
        model = self._model
        if step.matrix is not self._moves.matrix and not np.array_equal(step.matrix, self._moves.matrix):
            self._moves = Moves(model, step.matrix)
        start = step.lower.copy()
        start[self._steered] = self.targets[step.number, self._steered]
        start[[j for j in self._tallies if step.upper[j] == np.inf]] = _FAR_KW  # a new peak stops nothing
        at = OperatingPoint(self._moves, step, start)

        for j in sorted(self._clipped, key=lambda j: at[j] == 0):
            least, most = at.room(j)
            at.move(j, min(max(0.0, least), max(most, -at[j])))
        backed_off: set[int] = set()
        for _ in model.carriers:
            for carrier in self._carriers:
                self._balance(at, step, carrier, backed_off)
        for store in model.stores:  # refilling a reserve gives way to demand
            lacking_kw = -at.excess(model.balances[model.carriers.index(store.carrier)])
            if lacking_kw > TOLERANCE_KW:
                at.move(store.charge, -min(at[store.charge], lacking_kw))
        for j in (*self._slacks, *self._tallies):
            at.move(j, min(at.room(j)[0], step.upper[j] - at[j]))
        excess = np.array([at.excess(row) for row in model.balances])
        x = at.values()
        x[model.unserved], x[model.spilled] = (-excess).clip(0), excess.clip(0)
        if at.violation() > 1e-6 or (model.held.any() and np.abs(excess).max() > 1e-6):
            return self._solved(step)
        return x

    def _balance(self, at: OperatingPoint, step: Step, carrier: int, backed_off: set[int]) -> None:
        row = self._model.balances[carrier]
        if abs(at.excess(row)) <= TOLERANCE_KW:
            return
        supply, wanted = step.matrix[row], -np.sign(at.excess(row))
        cost = step.cash_cost + self._running_cost
        for group in self._groups[carrier]:
            # What runs the wrong way stops before anything else starts; then the cheapest goes first.
            for j in sorted(
                (j for j in group if supply[j]),
                key=lambda j: (supply[j] * wanted > 0, wanted * cost[j] / supply[j]),
            ):
                needed = -at.excess(row) / supply[j]
                is_input = self._model.columns[j].role is Role.CONVERSION and supply[j] < 0
                opposed = j in self._partner and at[self._partner[j]] > TOLERANCE_KW
                if needed > 0 and (opposed or j in backed_off):
                    continue
                if is_input and needed < 0:
                    backed_off.add(j)
                least, most = at.room(j)
                at.move(j, min(max(needed, min(least, 0.0)), max(most, 0.0)))
                if abs(at.excess(row)) <= TOLERANCE_KW:
                    return

    def _solved(self, step: Step) -> Floats:
        """The cheapest step that keeps the positions and, if it can, the plan's switches and stores."""
        model, target = self._model, self.targets[step.number]
        lower, upper, cost = step.lower.copy(), step.upper.copy(), step.cash_cost + step.soft_cost
        positions, switches = model.having(Role.POSITION), model.having(Role.SWITCH)
        lower[positions] = upper[positions] = target[positions]
        reluctance = self._problem.penalty_per_kwh * model.step_hours
        cost[switches] += reluctance * (1 - 2 * target[switches])
        for store in model.stores:
            cost[store.discharge] += reluctance / 10 * (target[store.discharge] == 0)
        return self._one_step.solve(step, cost, lower, upper)

    @cached_property
    def _one_step(self) -> OneStep:
        return OneStep(self._problem)
