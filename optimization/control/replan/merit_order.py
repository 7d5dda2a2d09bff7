"""The merit order of a store's carrier: what else can balance it, how far, and at what price."""

from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.knowledge import Series
from morrow.optimization.equations.columns import TRADES, Role
from morrow.optimization.model.problem import Problem

_ENDLESS_KW = 1e7


@dataclass(frozen=True)
class MeritOrder:
    """From `edges_kw[k]` to `edges_kw[k + 1]`, a kWh taken from the carrier costs `prices[k]`.

    Zero is the carrier in balance. The leading axes are steps and scenarios.
    """

    edges_kw: Floats
    prices: Floats


def merit_order(problem: Problem, first: int, paths: Series) -> MeritOrder:
    """Of a plant with one carrier, from step `first` on. `paths` has each series by step and scenario."""
    model, steps, penalty = problem.model, slice(first, len(problem)), problem.penalty_per_kwh
    matrix, balance = model.rows.dense(), model.balances[0]
    count = next(iter(paths.values())).shape[1]
    values = np.repeat(problem.lower[steps, None], count, axis=1)
    cost = np.repeat((problem.cash_cost + problem.soft_cost)[steps, None], count, axis=1)
    for name, j in model.series.items():
        values[..., j] = paths[name]
    for name, exposure in model.price_exposure.items():
        cost += (paths[name] - problem.conditions.series[name][steps, None])[..., None] * exposure
    level = values @ matrix.T
    is_limit = model.row_lower < model.row_upper
    is_limit[balance] = False

    full = np.ones(values.shape[:2])
    widths, prices = [_ENDLESS_KW * full] * 2, [-penalty * full, penalty * full]
    lowest_kw = level[..., balance] - _ENDLESS_KW
    for j in model.having(Role.CURTAILMENT, *TRADES):
        room_kw = problem.upper[steps, None, j] - values[..., j]
        for i in np.flatnonzero(is_limit & (matrix[:, j] != 0)):
            bound = model.row_upper[i] if matrix[i, j] > 0 else model.row_lower[i]
            room_kw = np.minimum(room_kw, (bound - level[..., i]) / matrix[i, j])
        supply = matrix[balance, j]
        widths.append(abs(supply) * room_kw.clip(0, _ENDLESS_KW))
        prices.append(cost[..., j] / model.step_hours / supply)
        lowest_kw = lowest_kw - widths[-1] * (supply < 0)

    price = np.stack(prices, axis=-1).clip(-penalty, penalty)
    order = price.argsort(axis=-1, kind="stable")
    width = np.take_along_axis(np.stack(widths, axis=-1), order, axis=-1)
    edges = lowest_kw[..., None] + np.concatenate([0 * full[..., None], width.cumsum(axis=-1)], axis=-1)
    return MeritOrder(edges, np.take_along_axis(price, order, axis=-1))
