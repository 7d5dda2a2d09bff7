"""Branch and bound on a linear program that stays loaded.

One step has few either/or decisions, so this is many times faster than a solver's own search.
"""

from collections.abc import Callable

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.control.loop import Step
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.exclusive import TOLERANCE_KW

NO_LIMIT_KW = 1e7  # stands in for none, where buying in order to sell would have no end

Relaxation = Callable[[Floats, Floats], tuple[Floats, float] | None]  # from bounds to an optimum and its cost


def branch(
    relaxed: Relaxation, lower: Floats, upper: Floats, switches: Ints, pairs: Ints, to_beat: float = np.inf
) -> tuple[Floats, float] | None:
    """The optimum with whole `switches`, in which only one flow of each pair runs."""
    solved = relaxed(lower, upper)
    if solved is None or solved[1] >= to_beat:
        return None
    x = solved[0]
    fractions = np.abs(x[switches] - x[switches].round())
    overlaps = x[pairs].min(axis=1)
    if fractions.max(initial=0) > 1e-9:
        j = switches[fractions.argmax()]
        choices = [(j, round(x[j])), (j, 1 - round(x[j]))]
    elif overlaps.max(initial=0) > TOLERANCE_KW:
        choices = [(j, 0) for j in pairs[overlaps.argmax()] if lower[j] == 0]
    else:
        return x.clip(lower, upper), solved[1]
    best = None
    for j, value in choices:
        narrower = lower.copy(), upper.copy()
        narrower[0][j] = narrower[1][j] = value
        if (found := branch(relaxed, *narrower, switches, pairs, to_beat)) is not None:
            best, to_beat = found, found[1] - 1e-9
    return best


def within_capacity(upper: Floats, step: Step, model: PlantModel) -> Floats:
    """The bounds, with no store charging more than fits. A full one then burns no energy."""
    upper = upper.copy()
    for store in model.stores:
        row = model.definitions[store.energy]
        others = step.matrix[row].copy()
        others[[store.energy, store.charge, store.discharge]] = 0
        used = np.flatnonzero(others)
        least_kwh = (
            step.row_upper[row]
            - np.maximum(others[used] * step.lower[used], others[used] * upper[used]).sum()
        )
        room_kw = max(upper[store.energy] - least_kwh, 0.0) / -step.matrix[row, store.charge]
        upper[store.charge] = min(upper[store.charge], room_kw)
    return upper
