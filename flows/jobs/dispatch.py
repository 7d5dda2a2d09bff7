"""One step's set points, from a plan and the measurements so far."""

from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.spelling import suggestion
from morrow.flows.jobs.dates import parse_moment
from morrow.flows.jobs.observed import on_grid, read_observed
from morrow.flows.outputs.files import plain
from morrow.flows.outputs.results import read_plan
from morrow.optimization.choices import CONTROLS
from morrow.optimization.control.dispatch import dispatch as decide
from morrow.optimization.control.dispatch import level_names
from morrow.optimization.results import Plan


def dispatch(
    plan: Plan | Path, at: datetime | str, observed: pd.DataFrame | Path, control: str | None = None
) -> dict[str, Any]:
    if control is not None and control not in CONTROLS:
        raise InputError(f"--control: {control!r} is not known. {suggestion(control, CONTROLS)}")
    if isinstance(plan, Path):
        plan = read_plan(plan)
    timezone = plan.clock.timezone
    moment = pd.Timestamp.now("UTC") if at == "now" else parse_moment(at, timezone, "--at")
    if isinstance(observed, Path):
        observed = read_observed(observed, [*plan.outlook.series, *level_names(plan)], timezone)
    observed = on_grid(observed, plan.clock, plan.outlook.index[0], levels=level_names(plan))
    _require_columns(plan, observed)
    return plain(decide(plan, moment, observed, control))


def _require_columns(plan: Plan, observed: pd.DataFrame) -> None:
    """A misnamed column must not let a forecast pass for the measurement all day. Prices may be left out."""
    for name in plan.plant.series_names:
        lower, upper = plan.outlook.series[name].interval(0.98)
        is_forecast = name in plan.model.series and (upper > lower)[: plan.inputs.first_day_steps].any()
        if is_forecast and name not in observed:
            raise InputError(
                f"The observations have no column {name!r}, which the plan forecasts. "
                "Add it, and leave a cell empty where the forecast should stand in."
            )
