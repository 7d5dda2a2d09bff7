"""From a saved plan and the measurements so far to this step's set points."""

from typing import Any

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.spelling import suggestion
from morrow.data.values import Floats
from morrow.optimization.control.loop import Readings
from morrow.optimization.control.simulation import Run, run_plan
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.model.shortfalls import shortfalls
from morrow.optimization.plan.data import PlanData

TOLERANCE_KW = 1e-4


def dispatch(
    plan: PlanData, at: pd.Timestamp, observed: pd.DataFrame, control: str | None = None
) -> dict[str, Any]:
    """The set points of the step under way at `at`, exactly as a back-test would decide them.

    A state in `observed`, such as `battery.energy_kwh`, counts at its row's end, as in a schedule. Only where
    the row before has none is the present row's value taken as the state now. Unmeasured states are replayed.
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
    observed, unused = _with_meters(plan, observed)
    run = run_plan(plan, control, series, step + 1, measured=_readings(plan, observed, step))

    warnings = [*unused, *run.notes, *_missing(plan, series, step), *_outside_the_set(plan, run)]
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


def level_names(plan: PlanData) -> list[str]:
    """The columns of observations that hold a level at their row's end, rather than a mean over it."""
    return [*plan.state, *plan.plant.measured.values()]


def _with_meters(plan: PlanData, observed: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The observations with each `measured` series under its state's key, and what was not used."""
    known = [*plan.outlook.series, *level_names(plan), *plan.model.report_names]
    warnings = [
        f"The column {name!r} of the observations is not used. {suggestion(str(name), known)}"
        for name in observed
        if name not in known
    ]
    for key, name in plan.plant.measured.items():
        if name not in observed or key in observed:
            continue
        if name not in plan.meter_units:
            warnings.append(f"The plan does not know the unit of {name}, so it is not used. Name it {key}.")
            continue
        full_kwh = plan.problem.upper[0, plan.model.column_of[key]]
        factor = full_kwh / 100 if plan.meter_units[name] == "%" else 1.0
        observed = observed.assign(**{key: factor * observed[name]})
    return observed, warnings


def _readings(plan: PlanData, observed: pd.DataFrame, step: int) -> Readings:
    model, index = plan.model, plan.outlook.index[: step + 1]
    energies = [store.energy for store in model.stores]
    measured: dict[int, dict[int, float]] = {}
    for j in np.setdiff1d(list(model.definitions), model.billing).astype(int):
        name, least, most = model.columns[j].name, plan.problem.lower[0, j], plan.problem.upper[0, j]
        if name not in observed:
            continue
        at_start = observed[name].reindex(index - plan.clock.step).to_numpy(float, copy=True)
        if np.isnan(at_start[step]):
            at_start[step] = observed[name].get(index[step], np.nan)
        for t in np.flatnonzero(np.isfinite(at_start)):
            if j in energies and not -0.05 * most <= at_start[t] <= 1.05 * most:
                raise InputError(f"{name} reads {at_start[t]:g}, which a store of {most:g} kWh cannot hold.")
            measured.setdefault(int(t), {})[int(j)] = float(at_start[t].clip(least, most))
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
    assumed, steps = plan.inputs.nominal, len(run.problem)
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
