"""From a saved plan and the measurements so far to this step's set points."""

from typing import Any

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.control.simulation import Run, run_plan
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.model.shortfalls import shortfalls
from morrow.optimization.plan.data import PlanData

TOLERANCE_KW = 1e-4


def dispatch(
    plan: PlanData, at: pd.Timestamp, observed: pd.DataFrame, control: str | None = None
) -> dict[str, Any]:
    """The set points of the step under way at `at`, exactly as a back-test would decide them.

    A store's `energy_kwh` in `observed` counts at its row's end, as in a schedule. Only where the row before
    has none is the present row's value taken as the energy now. Unmeasured states are replayed.
    """
    index, control = plan.outlook.index, control or plan.control
    if not index[0] <= at < plan.valid_until:
        start, stop, asked = (
            each.tz_convert(plan.clock.timezone) for each in (index[0], plan.valid_until, at)
        )
        raise InputError(
            f"The plan runs from {start.isoformat()} to {stop.isoformat()}, not at {asked.isoformat()}."
        )
    step = int(index.searchsorted(at, "right")) - 1
    series = {
        name: observed[name].reindex(index).to_numpy(float)
        for name in plan.outlook.series
        if name in observed
    }
    measured = _measured_energy(plan, observed, step)
    run = run_plan(plan, control, series, step + 1, measured=measured)

    warnings = [*run.notes, *_missing(plan, series, step), *_outside_the_set(plan, run)]
    clipped = _was_clipped(plan, control, run, step)
    now = np.zeros_like(run.values)
    now[step] = run.values[step]
    warnings += [f"{sentence}." for sentence in shortfalls(run.problem, now)]
    if clipped:
        warnings.append("The plan's set points were clipped to what the plant can do.")
    return {
        "time": index[step].tz_convert(plan.clock.timezone).isoformat(),
        "control": control,
        "setpoints": {name: float(value) for name, value in run.flows.iloc[step].items()},
        "clipped": clipped,
        "warnings": warnings,
    }


def _measured_energy(plan: PlanData, observed: pd.DataFrame, step: int) -> dict[int, dict[int, float]]:
    measured: dict[int, dict[int, float]] = {}
    index = plan.outlook.index[: step + 1]
    for store in plan.model.stores:
        name, capacity_kwh = plan.model.columns[store.energy].name, plan.problem.upper[0, store.energy]
        if name not in observed:
            continue
        at_start = observed[name].reindex(index - plan.clock.step).to_numpy(float, copy=True)
        if np.isnan(at_start[step]):
            at_start[step] = observed[name].get(index[step], np.nan)
        for t in np.flatnonzero(np.isfinite(at_start)):
            if not -0.05 * capacity_kwh <= at_start[t] <= 1.05 * capacity_kwh:
                raise InputError(
                    f"{name} reads {at_start[t]:g}, which a store of {capacity_kwh:g} kWh cannot hold."
                )
            measured.setdefault(int(t), {})[store.energy] = float(at_start[t].clip(0, capacity_kwh))
    return measured


def _missing(plan: PlanData, series: dict[str, Floats], step: int) -> list[str]:
    warnings = []
    for name in plan.plant.series_names:
        lower, upper = plan.outlook.series[name].interval(0.98)
        absent = (upper > lower)[: step + 1] & np.isnan(
            series.get(name, np.full(step + 1, np.nan))[: step + 1]
        )
        if absent[step] and name not in series and name in plan.model.series:
            raise InputError(f"The observations need a column for {name}, which the plan forecasts.")
        if absent.any():
            warnings.append(
                f"{name} is not observed in {absent.sum()} of the steps so far: its forecast stands in."
            )
    return warnings


def _outside_the_set(plan: PlanData, run: Run) -> list[str]:
    if plan.rules is None:
        return []
    sets = plan.uncertainty
    assumed, steps = plan.problem.conditions.series, len(run.problem)
    outside = []
    for name in plan.model.series:
        deviation = run.problem.conditions.series[name] - assumed[name][:steps]
        if not (sets[name].contains(deviation) if name in sets else np.abs(deviation).max() < 1e-3):
            outside.append(
                f"{name} is outside the set that the plan covers, so its cost is no longer guaranteed."
            )
    return outside


def _was_clipped(plan: PlanData, control: str, run: Run, step: int) -> bool:
    """Whether the plant could not do what was asked: by the rules, or else of a full or empty store."""
    model, values = plan.model, run.values[step]
    if max(values[model.unserved].max(), values[model.spilled].max()) > TOLERANCE_KW:
        return True
    if control != "follow":
        return False
    lacking_kw = plan.targets(run.problem.conditions.series)[step] - values
    if plan.rules is not None:
        return bool(np.abs(lacking_kw[model.having(*FLOWS, Role.SWITCH)]).max(initial=0) > TOLERANCE_KW)
    for store in model.stores:
        full = values[store.energy] > run.problem.upper[step, store.energy] - 1e-6
        empty = values[store.energy] < run.problem.conditions.of(store.floor_kwh)[step] + 1e-6
        if max(full * lacking_kw[store.charge], empty * lacking_kw[store.discharge]) > TOLERANCE_KW:
            return True
    return False
