"""The loop that every controller runs in. It shows a controller one step, and nothing later."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.model.problem import Problem


@dataclass(frozen=True)
class Step:
    """row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper, with the past already in the bounds."""

    number: int
    matrix: Floats
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cash_cost: Floats
    soft_cost: Floats
    before: Floats  # the step before


Controller = Callable[[Step], Floats]


def operate(
    problem: Problem,
    decide: Controller,
    first: int = 0,
    past: Floats | None = None,
    measured: Mapping[int, Mapping[int, float]] | None = None,
) -> Floats:
    """The values of every step from `first` on, after `past`.

    `measured[t]` has the readings of some states at the start of step t, by column.
    """
    model, rows = problem.model, problem.model.rows
    elastic = problem.elastic()
    values = problem.lower.copy()
    if past is not None:
        values[np.arange(first - len(past), first)] = past
    coefficients, lagged = rows.coefficients(problem.conditions), rows.lag > 0
    row, lag, column = rows.row[lagged], rows.lag[lagged], rows.column[lagged]
    varies = any(rows.lag[entry] == 0 for entry in rows.factors)
    matrix = rows.dense()
    for t in range(first, len(problem)):
        for j, reading in (measured or {}).get(t, {}).items():
            values[t - 1, j] = reading
        if varies:
            matrix = rows.dense(coefficients[t])
        earlier = np.bincount(row, coefficients[t, lagged] * values[t - lag, column], len(matrix))
        bounds = model.row_lower - earlier, model.row_upper - earlier, elastic.lower[t], elastic.upper[t]
        values[t] = decide(
            Step(t, matrix, *bounds, problem.cash_cost[t], problem.soft_cost[t], values[t - 1])
        )
    return values
