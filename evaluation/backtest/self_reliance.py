"""Self-consumption and self-sufficiency, for which energy keeps its origin while it is stored.

In each step, generation on the `Bus` serves local use first, then the stores, then export. Use that is left
takes from the stores first, and then from the grid. A store mixes what it holds.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.evaluation.backtest.bus import Bus
from morrow.optimization.control.simulation import Run
from morrow.optimization.equations.columns import Role

TOTALS = ("generated_kwh", "used_kwh", "imported_kwh", "exported_kwh")
TRACED = ("use_from_grid_kwh", "generation_to_grid_kwh")


def self_reliance(totals: Mapping[str, float]) -> dict[str, float | None]:
    """The share of local generation that is not exported, and of local use that is not imported."""

    def share_kept(lost: str, whole: str) -> float | None:
        return float(np.clip(1 - totals[lost] / totals[whole], 0, 1)) if totals[whole] > 0 else None

    return {
        "self_consumption": share_kept("generation_to_grid_kwh", "generated_kwh"),
        "self_sufficiency": share_kept("use_from_grid_kwh", "used_kwh"),
    }


def local_balance(run: Run) -> pd.DataFrame:
    """The kWh of each step on the bus: the `TOTALS`, and what each store took, gave and held.

    What the joining converters lose is taken off the flows behind them, so all count as at the meter.
    """
    problem, model = run.problem, run.problem.model
    steps, bus = np.arange(len(problem)), Bus.of(model)
    supplied = model.step_hours * model.supplies.evaluate(problem.conditions, run.values)
    given, taken = (np.where(bus.local, sign * supplied, 0).clip(0) for sign in (1, -1))
    sent = [given[:, here].sum(axis=1) - taken[:, here].sum(axis=1) for here in bus.behind]
    loss_per_kwh = _share(-supplied[:, bus.joining].sum(axis=1), sum(map(np.abs, sent), np.zeros(len(steps))))
    for here, kwh in zip(bus.behind, sent, strict=True):
        given[:, here] *= 1 - _share(loss_per_kwh * kwh.clip(0), given[:, here].sum(axis=1))[:, None]
        taken[:, here] *= 1 + _share(loss_per_kwh * (-kwh).clip(0), taken[:, here].sum(axis=1))[:, None]

    traded = supplied[:, bus.trading].sum(axis=1)
    columns = {"imported_kwh": traded.clip(0), "exported_kwh": (-traded).clip(0)}
    direct = bus.local.copy()
    for number, (supplier, store) in enumerate(bus.stores):
        direct[supplier] = False
        kind = "vehicle" if model.columns[store.charge].role is Role.VEHICLE else "store"
        columns |= {
            f"{kind}{number}.charged": taken[:, supplier],
            f"{kind}{number}.discharged": given[:, supplier],
            f"{kind}{number}.before": run.values[steps - 1, store.energy],
            f"{kind}{number}.after": run.values[steps, store.energy],
        }
    columns |= {"generated_kwh": given[:, direct].sum(axis=1), "used_kwh": taken[:, direct].sum(axis=1)}
    return pd.DataFrame(columns, problem.conditions.index)


def traced(balance: pd.DataFrame) -> pd.DataFrame:
    """The `TOTALS` and the `TRACED` kWh of each step, from the `local_balance` of consecutive steps.

    What a store holds at the start is neither imported nor generated. A vehicle's charging is local use,
    unless it also discharges: then it is a store, and what it drives is the use.
    """
    generated, used, imported, exported = (balance[key].to_numpy() for key in TOTALS)
    stores = {}
    for name in (column.removesuffix(".charged") for column in balance if column.endswith(".charged")):
        store = _Kept(*(balance[f"{name}.{key}"].to_numpy() for key in _Kept._fields))
        if name.startswith("vehicle") and store.discharged.sum() < 1e-6:
            used = used + store.charged
        else:
            stores[name] = store
    charged = sum((each.charged for each in stores.values()), np.zeros(len(balance)))
    discharged = sum((each.discharged for each in stores.values()), np.zeros(len(balance)))

    surplus, deficit = (generated - used).clip(0), (used - generated).clip(0)
    stored, drawn = np.minimum(surplus, charged), np.minimum(deficit, discharged)
    from_grid, to_grid = np.minimum(deficit - drawn, imported), np.minimum(surplus - stored, exported)
    sold = np.minimum(discharged - drawn, exported - to_grid)
    bought = np.minimum(charged - stored, imported - from_grid)
    local, grid = _origins(list(stores.values()), stored, bought, charged, discharged)
    for k, (name, store) in enumerate(stores.items()):
        part = _share(store.discharged, discharged)
        from_grid, to_grid = from_grid + grid[:, k] * part * drawn, to_grid + local[:, k] * part * sold
        if name.startswith("vehicle"):
            # Below zero where it brings back what a trip did not need.
            driven = store.before + store.charged - store.discharged - store.after
            used, from_grid = used + driven, from_grid + grid[:, k] * driven
    columns = generated, used, imported, exported, from_grid, to_grid
    return pd.DataFrame(dict(zip((*TOTALS, *TRACED), columns, strict=True)), balance.index)


class _Kept(NamedTuple):
    """A store's kWh in each step."""

    charged: Floats
    discharged: Floats
    before: Floats
    after: Floats


def _origins(
    stores: Sequence[_Kept], stored: Floats, bought: Floats, charged: Floats, discharged: Floats
) -> Floats:
    """(2, steps, stores): the shares of each store's content that were generated here, and imported."""
    shares, now = np.zeros((len(charged), 2, len(stores))), np.zeros((2, len(stores)))
    if stores:
        fresh = np.array(
            [_share((each.after - each.before).clip(0, each.charged), each.after) for each in stores]
        ).T
        giving = np.array([_share(each.discharged, discharged) for each in stores]).T
        arriving = np.array([_share(stored, charged), _share(bought, charged)]).T
        for t in range(len(charged)):
            if charged[t] > 0:
                from_other_stores = (1 - arriving[t].sum()) * (now @ giving[t])
                now = now + fresh[t] * ((arriving[t] + from_other_stores)[:, None] - now)
            shares[t] = now
    return shares.transpose(1, 0, 2)


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 1e-9)
