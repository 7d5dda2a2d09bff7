"""Saying in a user's words which requirements a solution misses."""

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import KELVIN_HOURS, Role
from morrow.optimization.model.problem import Problem

TOLERANCE = 1e-5


def shortfalls(problem: Problem, values: Floats, beyond_allowed: bool = False) -> list[str]:
    """A sentence for each slack in use. `beyond_allowed` leaves out what a plan may miss."""
    sentences = []
    for j in problem.model.having(Role.SLACK):
        soft, amounts = problem.model.columns[j].soft, values[: len(problem), j]
        assert soft is not None
        steps = np.flatnonzero(
            amounts > TOLERANCE + (problem.upper[: len(problem), j] if beyond_allowed else 0)
        )
        if not len(steps):
            continue
        first, worst = steps[0], int(amounts.argmax())
        if soft.unit == KELVIN_HOURS:
            sentence = soft.explain(_rounded(soft.amount * amounts.sum()), problem.conditions.when(first))
            most = f"{_rounded(amounts[worst]):g} K at {problem.conditions.when(worst)}"
            sentences.append(f"{sentence} (at worst {most})")
            continue
        sentence = soft.explain(_rounded(amounts[first]), problem.conditions.when(first))
        if len(steps) > 1:
            sentence += f", the first of {len(steps)} steps"
        if amounts[worst] > amounts[first] * 1.001:
            sentence += f" (at worst {_rounded(amounts[worst]):g} at {problem.conditions.when(worst)})"
        sentences.append(sentence)
    return sentences


def _rounded(amount: float) -> float:
    return round(float(amount), 2) if amount >= 1 else float(f"{amount:.2g}")
