"""A proof that the scarce corner of a box is its worst: whatever more comes can be got rid of for free."""

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import UncertaintySet


def excess_is_free(
    problem: Problem, values: Floats, sets: UncertaintySet, cheapest: Floats, dearest: Floats
) -> bool:
    """`values` is the scarce corner's schedule. `cheapest` and `dearest` bound each column's price."""
    excess_kw = _passed_to_inputs(problem, values, _excess_kw(problem, values, sets))
    return bool((excess_kw <= _room_in_markets_kw(problem, values, cheapest, dearest) + 1e-9).all())


def _excess_kw(problem: Problem, values: Floats, sets: UncertaintySet) -> Floats:
    """(carriers, steps): the most supply beyond the corner's that cannot be curtailed."""
    model, steps, rows = problem.model, len(problem), problem.model.rows.dense()
    curtailing = model.having(Role.CURTAILMENT)
    available = rows[(model.row_lower < model.row_upper) & rows[:, curtailing].any(axis=1)]
    may_curtail = (problem.upper[:steps, curtailing] > 0).all(axis=1)
    excess_kw = np.zeros((len(model.carriers), steps))
    for name in sets.keys() & model.series.keys():
        j, width = model.series[name], sets[name].high - sets[name].low
        supplies = rows[model.balances, j, None]
        curtailable = np.abs(available[:, j]).sum() * may_curtail * (supplies > 0)
        if supplies.min() < 0 < supplies.max():
            return np.full_like(excess_kw, np.inf)  # a supply here and a demand there has no scarce end
        excess_kw += (np.abs(supplies) - curtailable).clip(0) * width
        for store in model.stores:  # a vehicle that comes back fuller takes less from then on
            row = rows[model.definitions[store.energy]]
            spared_kw = np.abs(row[j] / row[store.charge]) * width.cumsum()
            excess_kw[model.carriers.index(store.carrier)] += values[:steps, store.charge].clip(max=spared_kw)
    return excess_kw


def _passed_to_inputs(problem: Problem, values: Floats, excess_kw: Floats) -> Floats:
    """A converter with one output and no limit but its size backs off, and leaves its input over instead."""
    model, rows = problem.model, problem.model.rows
    coefficients, excess_kw = rows.coefficients(problem.conditions), excess_kw.copy()
    for j in model.having(Role.CONVERSION):
        entries = np.flatnonzero(rows.column == j)
        if len(entries) != 2 or not np.isin(rows.row[entries], model.balances).all():
            continue
        entries = entries[rows.coefficient[entries].argsort()]
        taken, made = (list(model.balances).index(row) for row in rows.row[entries])
        efficiency = coefficients[:, entries[1]]
        less_kw = np.minimum(values[: len(problem), j], excess_kw[made] / efficiency.clip(1e-9))
        if not rows.dense()[model.balances[made], model.having(Role.MARKET, Role.POSITION)].any():
            excess_kw[made] -= less_kw * efficiency
            excess_kw[taken] += less_kw
    return excess_kw


def _room_in_markets_kw(problem: Problem, values: Floats, cheapest: Floats, dearest: Floats) -> Floats:
    """(carriers, steps): how much less can be bought, or more be sold, at no loss."""
    model, steps, rows = problem.model, len(problem), problem.model.rows.dense()
    limits = np.flatnonzero(model.row_lower < model.row_upper)
    level = model.rows.evaluate(problem.conditions, values)
    rooms_kw = np.zeros((len(model.carriers), steps))
    for room_kw, balance in zip(rooms_kw, rows[model.balances], strict=True):
        trades = [j for j in model.having(Role.MARKET, Role.POSITION) if balance[j]]
        for j in trades:
            if balance[j] > 0:
                room_kw += values[:steps, j] * (cheapest[:, j] >= 0)
            else:
                room_kw += np.where(dearest[:, j] <= 0, problem.upper[:steps, j] - values[:steps, j], 0)
        for i in limits[rows[np.ix_(limits, trades)].any(axis=1)]:
            imports = (rows[i, trades] * balance[trades]).sum() > 0
            slack_kw = level[:, i] - model.row_lower[i] if imports else model.row_upper[i] - level[:, i]
            np.minimum(room_kw, slack_kw, out=room_kw)
    return rooms_kw
