"""The range of what a plan with rules can cost over its set."""

from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.rules import DecisionRules
from morrow.optimization.robust.sets import UncertaintySet


def cost_range(
    problem: Problem, values: Floats, rules: DecisionRules, sets: UncertaintySet, steps: int
) -> Floats:
    """The least and the most paid in the first `steps`: exact at certain prices, and else an enclosure."""
    cash_cost = problem.cash_cost.copy()
    cash_cost[steps:] = 0
    bounds = _linear_range(cash_cost, values, rules, sets)
    for name, exposure in problem.model.price_exposure.items():
        if name not in sets:
            continue
        prices, volumes = sets[name], np.zeros((len(problem), 2))
        for step in np.flatnonzero(prices.uncertain[:steps]):
            weights = np.zeros_like(cash_cost)
            weights[step] = exposure
            volumes[step] = _linear_range(weights, values, rules, sets)
        changes = np.hstack([prices.low[:, None] * volumes, prices.high[:, None] * volumes])
        saved_or_lost = replace(prices, low=changes.min(axis=1), high=changes.max(axis=1))
        bounds += [saved_or_lost.worst(np.full(len(problem), sign)).sum() for sign in (-1.0, 1.0)]
    return bounds


def _linear_range(weights: Floats, values: Floats, rules: DecisionRules, sets: UncertaintySet) -> Floats:
    bounds = np.full(2, (weights * values[: len(weights)]).sum())
    for name, gradient in rules.gradients(weights).items():
        if gradient.any():
            bounds += [gradient @ sets[name].worst(sign * gradient) for sign in (-1, 1)]
    return bounds
