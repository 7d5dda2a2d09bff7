"""Interval optimisation over a sweep of levels: Tables 3 to 5 of Kaffash, Ceusters and Deconinck (2021)."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.evaluation.backtest.replay import realise
from morrow.evaluation.backtest.settlement import ENERGIES, self_reliance, settle
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.control.simulation import Run
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan
from studies.sites import period, scope, shown
from studies.tables import percent, table

QUICK = ("step=1h",)
LEVELS = (0.1, 0.2, 0.3, 0.4)
POINT = 0.0  # the paper's level 0 is the point forecast
FLOW = "flow:"


def run(
    site: Site,
    quick: bool,
    solver: str,
    first: date | None = None,
    last: date | None = None,
    every: int = 1,
    levels: Sequence[float] | None = None,
) -> Iterator[str]:
    if min(levels or LEVELS) <= POINT:
        raise InputError("--level takes a probability above 0.")
    dataset = ingest(site)
    days = period(site, dataset, first, last)[::every][: 2 if quick else None]
    cases = sweep(site, dataset, days, levels or LEVELS, solver)
    yield f"{scope(site, days)}, to a gap of {site.plan.mip_gap:.2%}."
    yield _costs(cases, site.currency)
    yield _energies(cases)
    yield _checks(cases, site)


def sweep(
    site: Site, dataset: Dataset, days: Sequence[date], levels: Sequence[float], solver: str
) -> pd.DataFrame:
    """A row for each day, level and case. Every plan starts from the site's initial state."""
    asked: dict[float, dict[str, Any]] = {
        level: {"plan.method": "interval", "plan.level": level, "plan.worst_case_weight": 1}
        for level in levels
    }
    asked[POINT] = {"plan.method": "deterministic"}
    planners = {
        level: Planner(site.plant, site.with_overrides(keys).plan, site.clock, solver)
        for level, keys in asked.items()
    }
    forecaster, rows = Forecaster(dataset, site.plant.series_names), []
    for day in shown(days, "Planning"):
        outlook = forecaster.issue(day, site.plan.horizon)
        for level, planner in planners.items():
            plan = planner.plan(outlook, site.plant.initial_state(), least_shortfall=True)
            rows += [{"day": day, "level": level, **case} for case in _cases(plan, dataset)]
    return pd.DataFrame(rows)


def _cases(plan: Plan, dataset: Dataset) -> Iterator[dict[str, Any]]:
    """The first day of each case's schedule: as planned, and run against the measurements."""
    for case, each, end in (("best", plan.best_case_plan, "low"), ("worst", plan, "high")):
        planned = Run(each.problem, each.values)
        totals = settle(planned)[0]
        energy_kwh = planned.flows.filter(regex="_kw$").iloc[: plan.inputs.first_day_steps].sum()
        yield {
            "case": case,
            "objective": each.objective,
            "day_ahead": plan.cost["first_day"][end],
            "realised": realise(each, dataset, "follow").cost,
            "estimate": plan.cost["bound"] == "estimate",
            "degraded": plan.degraded,
            **{key: totals[key] for key in ENERGIES},
            **(energy_kwh * plan.clock.step_hours).add_prefix(FLOW),
        }


def _costs(cases: pd.DataFrame, currency: str) -> str:
    means = cases.pivot_table(["day_ahead", "realised"], "level", "case")
    rows = [
        {
            "level": f"{level:g}",
            "day-ahead, best case": row["day_ahead", "best"],
            "day-ahead, worst case": row["day_ahead", "worst"],
            "width": row["day_ahead", "worst"] - row["day_ahead", "best"],
            "realised, best case": row["realised", "best"],
            "realised, worst case": row["realised", "worst"],
        }
        for level, row in means.iterrows()
    ]
    return table(f"Mean cost of a day in {currency}, as planned and as realised with each schedule:", rows)


def _energies(cases: pd.DataFrame) -> str:
    means = cases[cases["level"] != POINT].groupby(["level", "case"]).mean(numeric_only=True)
    means.index = [f"{level:g} {case}" for level, case in means.index]
    flows = means.filter(like=FLOW).fillna(0).round().astype(int)
    rows: list[dict[str, object]] = [
        {"flow": f"`{name.removeprefix(FLOW).removesuffix('_kw')}`", **flow.to_dict()}
        for name, flow in flows.items()
        if flow.any()
    ]
    shares = {name: self_reliance(totals) for name, totals in means.iterrows()}
    rows += [
        {"flow": key.replace("_", "-"), **{name: percent(share[key]) for name, share in shares.items()}}
        for key in ("self_consumption", "self_sufficiency")
    ]
    return table("Mean planned energy of a day in kWh, by level and case:", rows)


def _checks(cases: pd.DataFrame, site: Site) -> str:
    by_day = cases[cases["level"] != POINT].pivot(index="day", columns=["case", "level"])
    objectives, realised = by_day["objective"].astype(float), by_day["realised"].astype(float)
    crossing = crossings(objectives["best"], objectives["worst"])
    nested = crossing <= site.plan.mip_gap * objectives.abs().max(axis=1) + 1e-6
    rows = [
        {
            "level": f"{level:g}",
            "worst case only estimated": int(by_day["estimate", "worst", level].sum()),
            "fallback or time limit": int(by_day["degraded", "worst", level].sum()),
            "realised cost above the worst case": int(
                (realised["worst", level] > by_day["day_ahead", "worst", level] + 1e-6).sum()
            ),
        }
        for level in objectives["worst"]
    ]
    return (
        f"{table('Number of days:', rows)}\n\n"
        f"The objectives are nested, within the gap, on {nested.sum()} of {len(nested)} days. "
        f"The largest crossing is {crossing.max():,.2f} {site.currency}."
    )


def crossings(best: pd.DataFrame, worst: pd.DataFrame) -> pd.Series:
    """For each day, how far any level's interval reaches out of a wider one. Columns are rising levels."""
    ends = pd.concat([best.iloc[:, ::-1], worst], axis=1, ignore_index=True)
    return (ends.cummax(axis=1) - ends).max(axis=1)
