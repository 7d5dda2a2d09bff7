"""The bill and the energy totals of what a plant did, day by day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.optimization.components.market import Market
from morrow.optimization.components.source import Source
from morrow.optimization.components.storage import Storage
from morrow.optimization.control.simulation import Run

ENERGIES = (
    "shortfall_kwh",
    "surplus_kwh",
    "unserved_kwh",
    "spilled_kwh",
    "generated_kwh",
    "used_kwh",
    "imported_kwh",
    "exported_kwh",
)


def settle(run: Run) -> list[dict[str, Any]]:
    """A row for each local day, with `cost` and the `ENERGIES`."""
    problem, model = run.problem, run.problem.model
    values = run.values[: len(problem)]
    short_trips = [j for j, column in enumerate(model.columns) if column.soft and column.soft.bounded]
    power_kw = {
        "shortfall_kwh": values[:, [each.shortfall for each in model.commitments]].sum(axis=1),
        "surplus_kwh": values[:, [each.surplus for each in model.commitments]].sum(axis=1),
        "unserved_kwh": values[:, model.unserved].sum(axis=1)
        + values[:, short_trips].sum(axis=1) / model.step_hours,
        "spilled_kwh": values[:, model.spilled].sum(axis=1),
        **_local_balance_kw(run),
    }
    by_step = {
        "cost": problem.cost_by_step(values),
        **{key: kw * model.step_hours for key, kw in power_kw.items()},
    }
    day_of_step, days = pd.factorize(problem.conditions.local.date)
    totals = {key: np.bincount(day_of_step, each) for key, each in by_step.items()}
    return [
        {"day": day.isoformat(), **{key: round(float(each[k]), 9) for key, each in totals.items()}}
        for k, day in enumerate(days)
    ]


def self_reliance(totals: Mapping[str, float]) -> dict[str, float | None]:
    """The share of local generation that is not exported, and of local use that is not imported."""

    def share_kept(lost: str, whole: str) -> float | None:
        return float(np.clip(1 - totals[lost] / totals[whole], 0, 1)) if totals[whole] > 0 else None

    return {
        "self_consumption": share_kept("exported_kwh", "generated_kwh"),
        "self_sufficiency": share_kept("imported_kwh", "used_kwh"),
    }


def _local_balance_kw(run: Run) -> dict[str, Floats]:
    """On the first source's carrier. Converters count as generation or use, and stores as neither."""
    model = run.problem.model
    carrier = next((each.carrier for each in model.components.values() if isinstance(each, Source)), None)
    supplies = model.supplies.evaluate(run.problem.conditions, run.values)
    here = [model.components[name] if on == carrier else None for on, name in model.suppliers]
    traded = supplies[:, [isinstance(each, Market) for each in here]].sum(axis=1)
    local = supplies[:, [each is not None and not isinstance(each, Market | Storage) for each in here]]
    return {
        "generated_kwh": local.clip(0).sum(axis=1),
        "used_kwh": (-local).clip(0).sum(axis=1),
        "imported_kwh": traded.clip(0),
        "exported_kwh": (-traded).clip(0),
    }
