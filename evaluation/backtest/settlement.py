"""The bill of what a plant did, what it left undone, and its energy totals, day by day."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.evaluation.backtest.saving import Billing
from morrow.evaluation.backtest.self_reliance import TOTALS, TRACED, local_balance, traced
from morrow.evaluation.backtest.self_reliance import self_reliance as self_reliance
from morrow.optimization.control.simulation import Run
from morrow.optimization.equations.columns import KELVIN_HOURS, Role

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
    missed = list(_missed(run))

    def missed_in(unit: str) -> Floats:
        return sum((amounts for _, own, amounts in missed if own == unit), np.zeros(len(problem)))

    by_step = {
        "cost": problem.cost_by_step(values),
        "shortfall_kwh": hours * values[:, [each.shortfall for each in model.commitments]].sum(axis=1),
        "surplus_kwh": hours * values[:, [each.surplus for each in model.commitments]].sum(axis=1),
        "unserved_kwh": missed_in("kWh"),
        "spilled_kwh": hours * values[:, model.spilled].sum(axis=1),
        "discomfort_kh": missed_in(KELVIN_HOURS),
        **{MISSED + name: amounts for name, _, amounts in missed},
    }
    rows = by_day(pd.DataFrame(by_step, problem.conditions.index), problem.conditions.clock.timezone)
    starts = np.unique(problem.conditions.local.date, return_index=True)[1]
    for peak in model.billed_peaks:
        billing = Billing(peak.per, tuple(sorted(peak.months)))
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


def _missed(run: Run) -> Iterator[tuple[str, str, Floats]]:
    """Each requirement that the run missed: its name, its unit if it has one, and how much in each step."""
    model = run.problem.model
    for j in model.having(Role.SLACK):
        name, soft, slack = model.columns[j].name, model.columns[j].soft, run.values[: len(run.problem), j]
        assert soft is not None
        if soft.amount * slack.max() <= 1e-6:
            continue
        if j in model.unserved or j in model.spilled:
            yield f"{name}h", "kWh" if j in model.unserved else "", model.step_hours * slack
        else:
            yield (
                name + "h" * (soft.unit == KELVIN_HOURS and name.endswith("_k")),
                soft.unit,
                soft.amount * slack,
            )
