"""A night in MLflow: its plan, and the rolling calibration and cost of the nights before."""

from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from morrow.flows.jobs.outcome import Outcome
from morrow.flows.nightly.scoring import LEVEL, Review, mean_of
from morrow.flows.site.definition import Site
from morrow.flows.tracking.record import Chart, Record
from morrow.flows.tracking.records import record_of

_COSTS = ("planned_cost", "realised_cost")
_SCORES = ("nrmse", "nmae", "crps", "coverage")


def night_record(outcome: Outcome[Any], past: Review) -> Record:
    plan, day = record_of(outcome), outcome.result.day
    night = replace(plan, name=f"nightly {day}", tags={**plan.tags, "job": "nightly"})
    if not past.days:
        return night
    every_series = [entry for name in past.series for entry in past.of(name)]
    children = [
        Record(
            f"{name}: scores before {day}",
            params={"series": name, "model": past.of(name)[-1]["model"], "scored_day": past.days[-1]["day"]},
            metrics=_last_and_rolling(past.of(name), _SCORES),
            curves={"coverage_by_day": _curve(past.of(name), "coverage", day)},
        )
        for name in past.series
    ]
    costs = pd.DataFrame(past.days).set_index("day")[list(_COSTS)]
    title = "Planned and realised cost of each day"
    chart = Chart("costs", title, outcome.site.currency, costs.set_axis(pd.to_datetime(costs.index)))
    return replace(
        night,
        params={**plan.params, "scored_day": past.days[-1]["day"]},
        metrics={
            **plan.metrics,
            **_last_and_rolling(past.days, _COSTS),
            "rolling_coverage": mean_of(every_series, "coverage"),
            "scored_days": len(past.days),
        },
        curves={f"{key}_by_day": _curve(past.days, key, day) for key in _COSTS},
        charts=[*plan.charts, chart],
        children=children,
    )


def failure_record(site: Site, day: date, message: str) -> Record:
    tags = {"job": "nightly", "site": site.name}
    return Record(f"nightly {day}", params={"day": day}, tags=tags, notes=[message], failed=True)


def recent_figures(past: Review) -> list[dict[str, Any]]:
    """The last scored day and the window's means, for the summary."""
    if not past.days:
        return []
    last, window = past.days[-1], f"mean of {len(past.days)} days"
    figures = {f"{key.replace('_', ' ')}, {last['day']}": last[key] for key in _COSTS}
    figures |= {f"{key.replace('_', ' ')}, {window}": mean_of(past.days, key) for key in _COSTS}
    for name in past.series:
        figures[f"{name}: NRMSE in %, {last['day']}"] = last["series"][name]["nrmse"]
        figures[f"{name}: coverage of the {LEVEL:.0%} interval, {window}"] = mean_of(
            past.of(name), "coverage"
        )
    return [{"figure": figure, "value": value} for figure, value in figures.items()]


def _last_and_rolling(days: list[dict[str, Any]], keys: tuple[str, ...]) -> dict[str, float | None]:
    return {key: days[-1].get(key) for key in keys} | {f"rolling_{key}": mean_of(days, key) for key in keys}


def _curve(days: list[dict[str, Any]], key: str, tonight: date) -> dict[int, float]:
    """The step is the day, counted from tonight's: −1 is the day before."""
    return {(date.fromisoformat(entry["day"]) - tonight).days: entry[key] for entry in days if key in entry}
