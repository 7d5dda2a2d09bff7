"""Charts of the loads that a plan moves: temperatures in their band, and when each load runs."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.evaluation.reports import charts
from morrow.evaluation.reports.blocks import Chart, Trace

if TYPE_CHECKING:
    from morrow.optimization.results import Plan

RUNNING_KW = 1e-3


def temperatures(
    plan: "Plan", carrier: str, colours: Mapping[str, str], steps: pd.DatetimeIndex
) -> Iterator[Chart]:
    conditions = plan.problem.conditions
    for name, room in plan.plant.thermal.items():
        if room.carrier == carrier:
            key = f"{name}.temperature_c"
            limits = {"min_c": room.min_c, "max_c": room.max_c}
            ends = {limit: conditions.of(value) for limit, value in limits.items() if value is not None}
            line = charts.level(name, [plan.state[key], *plan.schedule[key]], colours[name])
            traces = [*_band(ends, colours[name]), line]
            yield Chart(f"Temperature of {name}", "°C", traces, steps=steps, height_px=170)


def _band(ends: Mapping[str, Floats], colour: str) -> list[Trace]:
    if len(ends) == 2:
        return charts.band("allowed", ends["min_c"], ends["max_c"], colour, 0.16)
    return [charts.line(key, limit, charts.GREY, dash="dot") for key, limit in ends.items()]


def running_times(
    plan: "Plan", carrier: str, colours: Mapping[str, str], steps: pd.DatetimeIndex
) -> Iterator[Chart]:
    """A row for each deferrable load and vehicle: pale where it may run, and solid where it does."""
    conditions, rows = plan.problem.conditions, {}
    for name, load in plan.plant.deferrable.items():
        if load.carrier == carrier:
            rows[name] = load.is_open(conditions) > 0, plan.schedule[f"{name}.demand_kw"]
    for name, vehicle in plan.plant.vehicle.items():
        if vehicle.carrier == carrier:
            most_kw = plan.problem.upper[: len(steps), plan.model.column_of[f"{name}.charge_kw"]]
            rows[name] = most_kw > 0, plan.schedule[f"{name}.charge_kw"]
    if not rows:
        return
    traces = []
    for row, (name, (may_run, power_kw)) in enumerate(rows.items()):
        pale = charts.faded(colours[name], 0.18)
        for label, marked, colour in (
            ("may run", may_run, pale),
            ("runs", power_kw > RUNNING_KW, colours[name]),
        ):
            strip = charts.bars(f"{name} {label}", np.where(marked, 0.7, np.nan), colour)
            hover = {"hovertext": [f"{name} {label}"] * len(steps), "legendgroup": name}
            traces.append(strip | hover | {"base": -row})
    yield Chart(
        "When loads run",
        "",
        traces,
        "Pale: its window is open, or it is plugged in. Solid: it runs or charges.",
        steps=steps,
        layout={"barmode": "overlay", "yaxis": {"visible": False}},
        height_px=60 + 20 * len(rows),
    )
