"""What a plan needs that starts within a day: the forecast as it then stands, and the day's commitments."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime

import pandas as pd

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.flows.jobs.dates import parse_moment
from morrow.flows.outputs.publishing import published_days, read_published
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import Outlook
from morrow.optimization.results import Plan

Observer = Callable[[pd.DatetimeIndex], Mapping[str, Floats]]
UNCOMMITTED = "No published plan holds this day's commitments, so its positions are taken to be still open."


def step_start(site: Site, moment: pd.Timestamp) -> pd.Timestamp:
    """The start of the step under way."""
    midnight = site.clock.midnight(site.clock.day_of(moment))
    return (midnight + (moment - midnight) // site.clock.step * site.clock.step).as_unit("us")


def first_step(site: Site, at: datetime | str | None, day: date | None) -> pd.Timestamp | None:
    """The step that `--at` names. Raises InputError if it is no time, or lies in another day than `--day`."""
    if at is None:
        return None
    moment = pd.Timestamp.now("UTC") if at == "now" else parse_moment(at, site.clock.timezone, "--at")
    if day not in (None, site.clock.day_of(moment)):
        raise InputError(f"--at {at} does not lie in --day {day}. Give one of them.")
    return step_start(site, moment)


def outlook_at(
    site: Site, forecaster: Forecaster, start: pd.Timestamp, observe: Observer | None = None
) -> Outlook:
    """The day's forecast from the step `start` on, updated by the measurements and prices known by then.

    It ends where the day's plan does. A horizon shorter than a day counts from `start`.
    """
    clock, day, horizon = site.clock, site.clock.day_of(start), site.plan.horizon
    passed = start - clock.midnight(day)
    forecaster = forecaster.as_of(start)  # with the weather runs that have come since the issue
    issued = forecaster.issue(day, horizon if horizon >= DAY else max(horizon + passed, clock.step + passed))
    if not passed and not clock.lead:
        return issued
    if observe is None:
        known = forecaster.dataset.known_at(start).frame.reindex(issued.index)
        observed = {name: known[name].to_numpy(float) for name in issued.series if name in known}
    else:
        observed = dict(observe(issued.index))
    return replace(issued.updated(observed, start).since(start), issued_at=start)


def plan_of_day(site: Site, moment: pd.Timestamp) -> Plan | None:
    """The plan that is published for the day of that moment."""
    day = site.clock.day_of(moment)
    return read_published(site.name, day) if day in published_days(site.name) else None


def commitments(site: Site, plan: Plan | None, start: pd.Timestamp) -> dict[str, Floats]:
    """The positions that a plan has committed from `start` on, in the markets that the site still has."""
    if plan is None or plan.day != site.clock.day_of(start) or plan.clock.step != site.clock.step:
        return {}
    if plan.outlook.index[0] > start:
        return {}
    markets = {name for name, market in site.plant.market.items() if market.settlement == "committed"}
    return {name: kw for name, kw in plan.positions_since(start).items() if name.partition(".")[0] in markets}
