"""What a carrier typically costs, and from that what energy left in a store is worth."""

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.model.compiled import PlantModel


def typical_prices(model: PlantModel, conditions: Conditions, cash_cost: Floats) -> tuple[Floats, Floats]:
    """For each carrier, the median price of a kWh from its cheapest source, and at its best outlet.

    A carrier that no market sells costs what its cheapest converter pays for the input.
    """
    balances = model.rows.dense(model.rows.coefficients(conditions).mean(axis=0))[model.balances]
    traded = np.intersect1d(
        model.having(Role.MARKET, Role.POSITION), np.flatnonzero(model.paid_for.any(axis=0))
    )
    per_kwh = np.median(cash_cost[:, traded], axis=0) / model.step_hours
    buy = np.where(balances[:, traded] > 0, per_kwh, np.inf).min(axis=1, initial=np.inf)
    sell = np.where(balances[:, traded] < 0, -per_kwh, -np.inf).max(axis=1, initial=-np.inf)
    converters = balances[:, model.having(Role.CONVERSION)]
    for _ in model.carriers:
        missing = np.isinf(buy)
        if not missing.any():
            break
        paid = (np.where(converters < 0, buy[:, None], 0) * -converters).sum(axis=0)
        made = np.divide(paid, converters, out=np.full(converters.shape, np.inf), where=converters > 0)
        buy[missing] = made.min(axis=1, initial=np.inf)[missing]
    both_ways = balances[:, np.intersect1d(model.pairs, model.having(Role.CONVERSION))]
    for flow in both_ways.T:  # an inverter opens the other side's market
        origin, end = flow.argmin(), flow.argmax()
        if np.isinf(sell[origin]) and flow[end] > 0:
            sell[origin] = sell[end] * flow[end] / -flow[origin]
    sell = np.where(np.isinf(sell), 0.0, sell)
    return np.where(np.isinf(buy), sell, buy), sell


def terminal_value(model: PlantModel, conditions: Conditions, cash_cost: Floats) -> Floats:
    """Per kWh in each column: what it would deliver, at the mean of the typical buying and selling price.

    That is more than dumping it earns, and less than buying it costs.
    """
    buy, sell = typical_prices(model, conditions, cash_cost)
    per_kwh = dict(zip(model.carriers, ((buy + sell) / 2).clip(0), strict=True))
    rows, value_per_kwh = model.rows.dense(), np.zeros(len(model))
    for store in model.stores:
        delivered = model.step_hours / rows[model.definitions[store.energy], store.discharge]
        value_per_kwh[store.energy] = delivered * per_kwh[store.carrier]
    return value_per_kwh
