"""The ends of a box of inputs, each as a problem of its own."""

from dataclasses import replace

import numpy as np

from morrow.data.values import Flags
from morrow.optimization.equations.columns import FLOWS, TRADES
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import UncertaintySet

Corner = dict[str, Flags]  # for each uncertain input, the steps in which it is at its upper end


def best_case(problem: Problem, sets: UncertaintySet) -> Problem:
    """The solver picks the inputs too. Each flow gets its better price, since a step either buys or sells."""
    cash_cost = problem.cash_cost
    for name, deviations in sets.items():
        if name in problem.model.series:
            centre = problem.conditions.series[name]
            problem = problem.bounding(
                problem.model.series[name], centre + deviations.low, centre + deviations.high
            )
        if (exposure := problem.model.price_exposure.get(name)) is not None:
            cash_cost = cash_cost + np.minimum(
                np.outer(deviations.low, exposure), np.outer(deviations.high, exposure)
            )
    return replace(problem, cash_cost=cash_cost)


def at_corner(problem: Problem, sets: UncertaintySet, corner: Corner) -> Problem:
    for name, at_top in corner.items():
        series = problem.conditions.series[name] + np.where(at_top, sets[name].high, sets[name].low)
        problem = problem.bounding(problem.model.series[name], series, series)
    return problem


def dear_corners(problem: Problem, sets: UncertaintySet) -> list[Corner]:
    """Scarcity first: the least supply and the most demand.

    Then plenty in its place: throughout, where selling costs money, and where buying earns it.
    """
    model = problem.model
    balances, trades = model.rows.dense()[model.balances], model.having(*TRADES)
    uncertain = {name: j for name, j in model.series.items() if name in sets}
    scarce = {name: np.full(len(problem), _is_demand(model, j)) for name, j in uncertain.items()}
    corners = [scarce, {name: ~at_top for name, at_top in scarce.items()}]
    earns = np.where(problem.upper[: len(problem)] > 0, -problem.cash_cost, 0)
    for direction in (-1, 1):
        corner = {}
        for name, j in uncertain.items():
            columns = trades[(balances[balances[:, j] != 0][:, trades] == direction).any(axis=0)]
            corner[name] = scarce[name] ^ (direction * earns[:, columns] > 0).any(axis=1)
        if not any(all((corner[name] == seen[name]).all() for name in corner) for seen in corners):
            corners.append(corner)
    return corners


def _is_demand(model: PlantModel, series: int) -> bool:
    """Whether more of it takes from a carrier, or works on a state against the flow that does."""
    rows, flows = model.rows.dense(), model.having(*FLOWS)
    supplied = rows[model.balances].sum(axis=0)
    states = rows[list(model.definitions.values())]
    return bool(
        (supplied[series] or states[:, series] @ states[:, flows[supplied[flows] < 0]].sum(axis=1)) < 0
    )
