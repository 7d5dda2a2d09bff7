"""A closed-loop year of adjustable robust plans (Eingartner et al. 2024), by how the bounds are drawn."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain, product

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.evaluation.backtest.replay import Day, Replayed, observed_during, replay
from morrow.evaluation.backtest.run import WEEK_DAYS, backtest
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import Site
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import SeriesForecast
from studies.sites import period, scope, shown
from studies.tables import percent, table

QUICK = ("step=1h", "plan.horizon=48h")
BELOW, ABOVE = 0.064, 0.039  # the paper's mean widths
Bounds = Callable[[Floats, Floats], tuple[Floats, Floats]]  # from the forecast and the realisation
Year = Sequence[Sequence[Day]]  # spans of consecutive days

BOUNDS: dict[str, Bounds] = {
    "round the realisation": lambda _, real: ((1 - BELOW) * real, (1 + ABOVE) * real),
    "forecast to realisation": lambda point, real: (np.minimum(point, real), np.maximum(point, real)),
    "round the forecast": lambda point, _: ((1 - BELOW) * point, (1 + ABOVE) * point),
}
HONEST, BASELINE = "honest", "deterministic"
REFERENCES = ("perfect", "rule", BASELINE)
# A committed position cannot react within its day, so 12 hours needs a meter.
REVEALS = {"committed": ("24h",), "metered": ("24h", "12h")}


def run(
    site: Site, quick: bool, solver: str, first: date | None = None, last: date | None = None, every: int = 1
) -> Iterator[str]:
    pv = _only(site, "series of kind pv", [name for name, each in site.series.items() if each.kind == "pv"])
    committed = [name for name, each in site.plant.market.items() if each.settlement == "committed"]
    grid, dataset = _only(site, "committed market", committed), ingest(site)
    days = period(site, dataset, first, last)[: 2 if quick else None]
    spans = (
        [days] if every == 1 else [days[k : k + WEEK_DAYS] for k in range(0, len(days), WEEK_DAYS * every)]
    )
    issued = _issued(site, dataset, spans)
    years: dict[str, Year] = {
        name: [[with_bounds(day, pv, bounds) for day in span] for span in issued]
        for name, bounds in BOUNDS.items()
    }
    years[HONEST] = _issued(site, _with_learnt_intervals(dataset, pv), spans)
    yield f"{scope(site, list(chain(*spans)))}."
    yield table(
        "The PV's bounds on each plan's first day:",
        [{"bounds": name, **_widths(chain(*year), pv, site)} for name, year in years.items()],
    )
    for settlement, reveals in REVEALS.items():
        settled = site.with_overrides({f"market.{grid}.settlement": settlement, "plan.control": "follow"})
        runs = _references(settled, dataset, spans, solver) | _plans(settled, years, reveals, solver)
        yield table(f'Cost in {site.currency} with `settlement = "{settlement}"`:', list(_rows(runs)))


def with_bounds(day: Day, pv: str, bounds: Bounds) -> Day:
    point, real = day.outlook.series[pv].point, day.observed[pv]
    lower, upper = np.sort(bounds(point, np.where(np.isnan(real), point, real)), axis=0)
    forecast = SeriesForecast(point.clip(lower, upper), "given", bounds=(lower, upper))
    return replace(day, outlook=replace(day.outlook, series={**day.outlook.series, pv: forecast}))


def _issued(site: Site, dataset: Dataset, spans: Sequence[Sequence[date]]) -> Year:
    forecaster = Forecaster(dataset, site.plant.series_names)

    def issue(day: date) -> Day:
        outlook = forecaster.issue(day, site.plan.horizon)
        return Day(outlook, observed_during(dataset, outlook))

    return [[issue(day) for day in span] for span in shown(spans, "Forecasting")]


def _with_learnt_intervals(dataset: Dataset, pv: str) -> Dataset:
    """The PV is forecast from its history, and from the provider's forecast where `point` names one."""
    given = dataset.settings[pv]
    provider = {given.point.series} - {pv, None} if given.point else set()
    keys = {"point": None, "lower": None, "upper": None, "inputs": (*given.inputs, *provider)}
    return replace(dataset, settings={**dataset.settings, pv: given.model_copy(update=keys)})


def _widths(year: Iterable[Day], pv: str, site: Site) -> dict[str, object]:
    steps = []
    for day in year:
        forecast, index = day.outlook.series[pv], day.outlook.index
        first_day = index < site.clock.midnight(site.clock.day_of(index[0]) + DAY)
        figures = [*forecast.interval(site.plan.level), day.observed[pv]]
        steps.append(np.array(figures)[:, first_day])
    lower, upper, real = np.hstack(steps)
    held = (lower - 1e-9 <= real) & (real <= upper + 1e-9)
    return {
        "width, as a share of the energy": percent((upper - lower).sum() / np.nansum(real)),
        "daylight steps within": percent(held[real > 0].mean()),
    }


def _references(
    site: Site, dataset: Dataset, spans: Sequence[Sequence[date]], solver: str
) -> dict[str, pd.DataFrame]:
    days = pd.concat(
        backtest(dataset, site.plant, site.plan, span[0], span[-1], [BASELINE], solver=solver, workers=1).days
        for span in spans
    )
    return {method: days[days["method"] == method] for method in REFERENCES}


def _plans(
    site: Site, years: Mapping[str, Year], reveals: Sequence[str], solver: str
) -> dict[str, pd.DataFrame]:
    """The days of each run. Every span starts from the site's initial state."""
    start = Replayed(site.plant.initial_state(), site.plant.initial_state())
    cases = [(name, year, site.plan.adjust) for name, year in years.items()]
    cases.append((f"{HONEST}, default structure", years[HONEST], None))
    runs = {}
    for (name, year, adjust), reveal in shown(list(product(cases, reveals)), "Planning"):
        settings = site.with_overrides({"plan.method": "aaro", "plan.reveal": reveal}).plan
        settings = settings.model_copy(update={"adjust": adjust})
        runs[f"{name}, {reveal}"] = pd.DataFrame(
            row for span in year for row in replay(site.plant, settings, site.clock, solver, span, start).days
        )
    return runs


def _rows(runs: Mapping[str, pd.DataFrame]) -> Iterator[dict[str, object]]:
    costs = {name: days["cost"].sum() for name, days in runs.items()}
    imbalance_kwh = {name: (days["shortfall_kwh"] + days["surplus_kwh"]).sum() for name, days in runs.items()}
    for name, days in runs.items():
        row: dict[str, object] = {
            "plan": name,
            "cost": round(costs[name]),
            "above perfect": percent(costs[name] / costs["perfect"] - 1),
            "against deterministic": percent(costs[name] / costs[BASELINE] - 1),
        }
        if any(imbalance_kwh.values()):
            row["imbalance, kWh"] = round(imbalance_kwh[name])
        if name not in REFERENCES:
            kept = days[days["fallback"].isna()]
            row["fallback days"] = len(days) - len(kept)
            row["other days above `high`"] = int((kept["cost"] > kept["planned_high"] + 0.005).sum())
        yield row


def _only(site: Site, what: str, names: Sequence[str]) -> str:
    if len(names) != 1:
        raise InputError(f"{site.path}: this study needs one {what}, and the site has {len(names)}.")
    return names[0]
