"""`rule`: the reference that needs no forecast."""

from itertools import chain

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.islands import Island, islands
from morrow.optimization.control.loop import Step
from morrow.optimization.control.one_step import Tracker
from morrow.optimization.control.shaving import Recollection, Shaving
from morrow.optimization.equations.columns import Role, Store
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem

TOLERANCE_KW = 1e-7


def ways_to_use_stores(model: PlantModel) -> list[bool]:
    """The values of `shaving` to try. The reference is the one that does best over the whole period."""
    return [False, True] if model.billed_peaks and model.stores else [False]


class Rule:
    """Meets each step at least cost, stores any surplus and spends it on any deficit.

    Other devices do as they would alone: a vehicle charges at once, and a room keeps to its lower bound.
    With `shaving`, stores behind a peak charge keep a reserve, which they spend above a threshold.
    `positions` has the model's columns for each step; without it, positions match the flow.
    `past` carries what shaving has learnt, by peak, from one problem to the next.
    """

    def __init__(
        self,
        problem: Problem,
        positions: Floats | None = None,
        shaving: bool = False,
        past: dict[str, Recollection] | None = None,
    ) -> None:
        model = self._model = problem.model
        past = {} if past is None else past
        self._positions = positions
        # More than any price, and less than leaving a demand unserved.
        self._reward = problem.penalty_per_kwh * model.step_hours / 2
        stationary = {each for each in model.stores if model.columns[each.charge].role is Role.STORAGE}
        self._floors = {each: problem.conditions.of(each.floor_kwh) for each in stationary}
        self._vehicles = [each.discharge for each in model.stores if each not in stationary]
        self._islands = [
            (island, own)
            for island in islands(model)
            if (own := [s for s in island.stores if s in stationary])
        ]
        self._shaving = [
            [
                Shaving(
                    problem, peak, stores, past.setdefault(model.columns[peak.level].name, Recollection())
                )
                for peak in model.billed_peaks
                if shaving and model.balances[model.carriers.index(peak.carrier)] in island.balances
            ]
            for island, stores in self._islands
        ]
        outside = np.zeros(len(model))
        outside[[*model.unserved, *model.spilled, *model.having(Role.CURTAILMENT)]] = 1
        # What an island lacks: what it imports or goes without, less what it curtails or spills.
        deficits = [island.imports + island.supply * outside for island, _ in self._islands]
        self._tracker = Tracker(problem, np.reshape(deficits, (-1, len(model))))
        self._none = np.zeros(len(deficits))

    def __call__(self, step: Step) -> Floats:
        model = self._model
        lower, upper, cost = step.lower.copy(), step.upper.copy(), step.cash_cost + step.soft_cost
        if self._positions is None:
            upper[model.having(Role.IMBALANCE)] = 0
        else:
            committed = model.having(Role.POSITION)
            lower[committed] = upper[committed] = self._positions[step.number, committed]
        cost[model.eager] -= self._reward
        upper[self._vehicles] = 0
        for store in self._floors:  # idle, except to refill a reserve
            upper[store.discharge] = 0
            upper[store.charge] = min(upper[store.charge], max(-self._spare_kw(step, store, store.charge), 0))
            cost[store.charge] -= self._reward
        x = idle = self._tracker.solve(step, cost, lower, upper, self._none, self._none)
        for number in range(len(self._islands)):
            x = self._with_stores(step, number, x, lower, upper)
        if x is not idle:
            stored = model.having(Role.STORAGE)
            lower[stored] = upper[stored] = x[stored]
            x = self._tracker.solve(step, cost, lower, upper, self._none, self._none)
        for each in chain.from_iterable(self._shaving):
            each.note(step.number, x)
        return x

    def _with_stores(self, step: Step, number: int, x: Floats, lower: Floats, upper: Floats) -> Floats:
        """The step in which one island's stores bring its deficit as near to their aim as they can."""
        model, (island, stores) = self._model, self._islands[number]
        deficit_kw = float(self._tracker.watched[number] @ x)
        aims_kw = [each.aim_kw(step.number, deficit_kw, step.values) for each in self._shaving[number]]
        aim_kw = min([max([0.0, *(kept for kept, _ in aims_kw)]), *(most for _, most in aims_kw)])
        lower, upper = lower.copy(), upper.copy()
        kept = np.append(model.having(Role.STORAGE, Role.VEHICLE, Role.LOAD), island.converters)
        lower[kept] = upper[kept] = x[kept]
        cost, free_kw = step.cash_cost + step.soft_cost, 0.0
        for store in stores:
            if deficit_kw < aim_kw - TOLERANCE_KW:
                flow, most_kw = (
                    store.charge,
                    -self._spare_kw(step, store, store.charge, step.upper[store.energy]),
                )
            else:
                flow, most_kw = store.discharge, self._spare_kw(step, store, store.discharge)
            upper[flow] = max(x[flow], min(most_kw, step.upper[flow]))
            free_kw += upper[flow] - x[flow]
        if free_kw <= TOLERANCE_KW:
            return x
        if abs(deficit_kw) <= TOLERANCE_KW and not aims_kw:  # made for lack of anything to buy
            makers = _makers(island)
            lower[makers] = 0
            cost[makers] += self._reward / 2 * island.supply[makers]
        chosen = np.arange(len(self._islands)) == number
        return self._tracker.solve(step, cost, lower, upper, aim_kw * chosen, self._reward * chosen)

    def _spare_kw(self, step: Step, store: Store, flow: int, level_kwh: float | None = None) -> float:
        """What the idle store holds above a level, by default its reserve, as that flow's power."""
        row = self._model.definitions[store.energy]
        level_kwh = self._floors[store][step.number] if level_kwh is None else level_kwh
        return float((step.row_upper[row] - level_kwh) / abs(step.matrix[row, flow]))


def _makers(island: Island) -> list[int]:
    return [j for j in island.converters if island.supply[j] > 0]
