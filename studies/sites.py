"""What the studies share: their days, and planning a site without data."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import TypeVar

from rich.console import Console
from rich.progress import track

from morrow.data.clock import each_day
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError, MorrowError
from morrow.data.schema import format_duration
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.plan import issue_forecast
from morrow.flows.site.definition import Site
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

Item = TypeVar("Item")

TRAINING = timedelta(days=21)
ANY_DAY = date(2021, 9, 8)


def period(site: Site, dataset: Dataset, first: date | None, last: date | None) -> list[date]:
    """By default, from three weeks into the data to the last day whose whole horizon lies within it."""
    names = [name for name in site.plant.series_names if name in dataset.frame]
    present = dataset.frame[names].dropna().index
    if not names or present.empty:
        raise InputError(
            f"{site.path}: this study needs measurements of the site's series, for the same days."
        )
    begins, ends = site.clock.day_of(present[0]), site.clock.day_of(present[-1])
    first = first or begins + TRAINING
    last = last or site.clock.day_of(present[-1] + site.clock.step - site.plan.horizon)
    if not begins <= first <= last <= ends:
        raise InputError(
            f"{first} to {last} is no period within the data, which runs from {begins} to {ends}."
        )
    return list(each_day(first, last))


def scope(site: Site, days: Sequence[date]) -> str:
    step = format_duration(site.clock.step)
    return f"`{site.name}`, {len(days)} days from {days[0]} to {days[-1]}, in steps of {step}"


def plan_once(site: Site, solver: str) -> Plan:
    """The plan of a site whose series are all given. A fallback would be taken for the method's result."""
    outlook = issue_forecast(site, ingest(site), ANY_DAY)
    plan = Planner(site.plant, site.plan, site.clock, solver).plan(outlook, site.plant.initial_state())
    if plan.degraded:
        raise MorrowError(f"{site.name}: {' '.join(plan.warnings)}")
    return plan


def shown(items: Sequence[Item], label: str) -> Iterable[Item]:
    """The items, with a progress bar on a terminal."""
    console = Console(stderr=True)
    return track(items, label, console=console, transient=True, disable=not console.is_terminal)
