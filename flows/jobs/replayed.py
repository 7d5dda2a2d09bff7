"""What the plant must have done: the published plans, run by their control against the measurements."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date

import pandas as pd

from morrow.flows.outputs.publishing import FURTHEST_DAYS, published_days, read_published
from morrow.flows.site.definition import Site
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.metering import idled
from morrow.optimization.results import Plan


def replayed_state(
    site: Site, readings: pd.DataFrame, units: Mapping[str, str], until: pd.Timestamp, before: date
) -> State:
    """The state at `until`, by the plans of the days before `before`. Empty if none has run by then."""
    plans = _plans_begun(site, until, before)
    plan = next(plans, None)
    if plan is None:
        return {}
    state, begins = dict(plan.state), plan.outlook.index[0]
    if plan.issued_at < begins and len(plan.model.billing) and (earlier := next(plans, None)):
        # It was made before the hours that led up to it were measured, and they may have set a peak.
        then = _run_until(earlier, earlier.state, readings, units, begins)
        billed = {plan.model.columns[j].name for j in plan.model.billing} & state.keys() & then.keys()
        state |= {key: max(state[key], then[key]) for key in billed}
    return _run_until(plan, state, readings, units, until)


def _plans_begun(site: Site, until: pd.Timestamp, before: date) -> Iterator[Plan]:
    """The newest first."""
    for day in published_days(site.name):
        if 0 < (before - day).days <= FURTHEST_DAYS and site.clock.midnight(day) <= until:
            plan = read_published(site.name, day)
            if plan is not None and plan.outlook.index[0] <= until:
                yield plan


def _run_until(
    plan: Plan, state: State, readings: pd.DataFrame, units: Mapping[str, str], until: pd.Timestamp
) -> State:
    index = plan.outlook.index[plan.outlook.index < until]
    if len(index):
        seen = readings.reindex(plan.outlook.index)
        observed = {name: seen[name].to_numpy(float) for name in plan.outlook.series if name in seen}
        levels = _levels(plan, seen.iloc[: len(index) - 1], units)
        run = run_plan(plan, plan.control, observed, len(index), state, measured=levels)
        state = plan.plant.carry(state, run.flows, plan.clock.step_hours)
    return idled(plan.plant, plan.clock, state, min(plan.valid_until, until), until)


def _levels(plan: Plan, seen: pd.DataFrame, units: Mapping[str, str]) -> dict[int, dict[int, float]]:
    """The states that were measured at each step's start, by column."""
    levels: dict[int, dict[int, float]] = {}
    for key, name in plan.plant.measured.items():
        if key in plan.model.column_of and name in seen:
            for step, reading in seen[name].reset_index(drop=True).dropna().items():
                with suppress(ValueError):
                    value = plan.plant.from_reading(key, reading, units.get(name))
                    levels.setdefault(step + 1, {})[plan.model.column_of[key]] = value
    return levels
