"""Why each store does what it does, in an operator's words."""

from collections.abc import Mapping

import numpy as np

from morrow.data.clock import DAY
from morrow.optimization.control.islands import Island, islands
from morrow.optimization.control.loop import Step
from morrow.optimization.control.modes import StoreMode, store_name
from morrow.optimization.equations.columns import Role, Store
from morrow.optimization.model.problem import Problem


def reason(problem: Problem, step: Step, modes: Mapping[Store, StoreMode]) -> str:
    model, sentences = problem.model, []
    for island in islands(model):
        for store in island.stores:
            name = store_name(model, store)
            is_away = not step.upper[[store.charge, store.discharge]].any()
            sentences.append(f"{name} {'is not available' if is_away else _doing(modes[store])}.")
        if island.stores and (prices := _prices(problem, island, step.number)):
            sentences.append(prices)
    return " ".join(sentences) or "The site has no store, so each step is met at least cost."


def _doing(mode: StoreMode) -> str:
    if mode.mode == "grid-target":
        return f"keeps the import at {mode.grid_kw:,.1f} kW, as far as its limits allow"
    if mode.mode == "self-consumption":
        if mode.charge_kw and mode.discharge_kw:
            return "stores any surplus and covers any deficit"
        return "stores a surplus, and saves its energy for later" if mode.charge_kw else "covers a deficit"
    if mode.mode == "hold":
        return "waits"
    return f"{mode.mode}s at {mode.charge_kw + mode.discharge_kw:,.1f} kW"


def _prices(problem: Problem, island: Island, t: int) -> str | None:
    model = problem.model
    buying = [
        j
        for j in np.intersect1d(island.trades, model.having(Role.MARKET, Role.POSITION))
        if island.supply[j] > 0
    ]
    if not buying:
        return None
    ahead = slice(t, t + DAY // problem.conditions.clock.step)
    per_kwh = problem.cash_cost[ahead, buying[0]] / model.step_hours
    if np.ptp(per_kwh) < 1e-9:
        return f"A kWh costs {per_kwh[0]:.3f}, now and ahead."
    low, high = (
        f"{per_kwh[k]:.3f} at {problem.conditions.local[t + k]:%H:%M}"
        for k in (per_kwh.argmin(), per_kwh.argmax())
    )
    return f"A kWh costs {per_kwh[0]:.3f} now; ahead it is cheapest with {low}, and dearest with {high}."
