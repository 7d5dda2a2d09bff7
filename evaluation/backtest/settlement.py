"""The bill of what a plant did, what it left undone, and its energy totals, day by day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.evaluation.backtest.saving import BILLINGS
from morrow.evaluation.backtest.self_reliance import TOTALS, TRACED, local_balance, traced
from morrow.evaluation.backtest.self_reliance import self_reliance as self_reliance
from morrow.optimization.control.simulation import Run
from morrow.optimization.equations.columns import Role

ENERGIES = ("shortfall_kwh", "surplus_kwh", "unserved_kwh", "spilled_kwh", *TOTALS, *TRACED)
MISSED = "missed."  # starts the column of each requirement that a run has missed


def settle(run: Run) -> list[dict[str, Any]]:
    """A row for each local day, with all of its `bill` and the `ENERGIES`."""
    local = by_day(traced(local_balance(run)), run.problem.conditions.clock.timezone)
    return [paid | energy for paid, energy in zip(bill(run), local, strict=True)]


def bill(run: Run) -> list[dict[str, Any]]:
    """A row for each local day: its `cost`, the peak charges in it, imbalance, and all that was missed."""
    problem, model = run.problem, run.problem.model
    values, hours = run.values[: len(problem)], model.step_hours
    short_trips = [j for j, column in enumerate(model.columns) if column.soft and column.soft.bounded]
    by_step = {
        "cost": problem.cost_by_step(values),
        "shortfall_kwh": hours * values[:, [each.shortfall for each in model.commitments]].sum(axis=1),
        "surplus_kwh": hours * values[:, [each.surplus for each in model.commitments]].sum(axis=1),
        "unserved_kwh": hours * values[:, model.unserved].sum(axis=1) + values[:, short_trips].sum(axis=1),
        "spilled_kwh": hours * values[:, model.spilled].sum(axis=1),
        **dict(_missed(run)),
    }
    rows = by_day(pd.DataFrame(by_step, problem.conditions.index), problem.conditions.clock.timezone)
    starts = np.unique(problem.conditions.local.date, return_index=True)[1]
    for peak in model.billed_peaks:
        billing = BILLINGS[getattr(peak, "per", "month")]
        import_kw = problem.conditions.of(peak.counts) * sum(sign * values[:, j] for j, sign in peak.imports)
        paid = np.add.reduceat(problem.cash_cost[:, peak.rise] * values[:, peak.rise], starts)
        alone = peak.charge_per_kw * np.maximum.reduceat(import_kw, starts).clip(peak.floor_kw)
        for key, amounts in ((billing.paid, paid), (billing.alone, alone)):
            for row, amount in zip(rows, amounts, strict=True):
                row[key] = round(row.get(key, 0.0) + float(amount), 9)
    return rows


def by_day(steps: pd.DataFrame, timezone: str) -> list[dict[str, Any]]:
    """A row for each local day, with the sum of each column."""
    days, starts = np.unique(steps.index.tz_convert(timezone).date, return_index=True)
    totals = np.add.reduceat(steps.to_numpy(float), starts).round(9).tolist()
    return [
        {"day": day.isoformat(), **dict(zip(steps.columns, row, strict=True))}
        for day, row in zip(days, totals, strict=True)
    ]


def _missed(run: Run) -> Iterator[tuple[str, Floats]]:
    """Each slack in use. One in kW or kelvin lasts for its step, so it counts in kWh or kelvin-hours."""
    model = run.problem.model
    for j in model.having(Role.SLACK):
        name, amounts = model.columns[j].name, run.values[: len(run.problem), j]
        if amounts.max() > 1e-6:
            lasts = name.endswith(("_kw", "_k"))
            yield f"{MISSED}{name}{'h' * lasts}", amounts * (model.step_hours if lasts else 1)
