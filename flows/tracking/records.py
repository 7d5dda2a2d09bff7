"""From a job's outcome to its MLflow runs: a parent, and a child for each model or method."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from morrow.data.dataset import Dataset
from morrow.flows.jobs.outcome import Outcome
from morrow.flows.outputs.cover import flattened
from morrow.flows.outputs.files import SUMMARY, plain
from morrow.flows.outputs.verdicts import best_scores, verdict_of
from morrow.flows.tracking.record import Chart, DataUsed, Record

ALL_HOURS = 24  # MLflow shows a curve's last step as its value, so this one holds the overall score
_MOST_LINES = 10


def record_of(outcome: Outcome[Any]) -> Record:
    site, summary = outcome.site, outcome.summary
    job = summary["command"]
    record = _RECORDS.get(job, _figures_only)(outcome)
    settings = {**site.document, "plan": site.plan.model_dump(mode="json")}
    data = _data_used(outcome)
    shared = {
        **dict(flattened(plain(settings))),
        **{key: summary.get(key) for key in ("day", "from", "to")},
        "data_hash": data.digest,
        "overrides": " ".join(site.overrides) or None,
    }
    files = [outcome.out / name for name in (SUMMARY, *summary["files"])] if outcome.out else []
    days = " to ".join(str(summary[key]) for key in ("day", "from", "to") if summary.get(key))
    return replace(
        record,
        name=f"{job} {days}".strip(),
        params={**shared, **record.params},
        tags={"job": job, "site": site.name, **record.tags},
        notes=summary["warnings"],
        files=files,
        verdict=verdict_of(summary),
        data=data,
        children=[replace(child, params={**shared, **child.params}, data=data) for child in record.children],
    )


def _data_used(outcome: Outcome[Any]) -> DataUsed:
    site, frame = outcome.site, outcome.dataset.frame
    span = {"first": frame.index[0], "last": frame.index[-1]} if len(frame) else {}
    profile = {"num_rows": len(frame), "series": list(frame.columns), **span}
    return DataUsed(site.name, data_hash(outcome.dataset), str(site.path), plain(profile))


def data_hash(dataset: Dataset) -> str:
    """Equal for equal series, whatever files they came from."""
    frame = dataset.frame.sort_index(axis="columns")
    digest = hashlib.sha256(repr(list(frame.columns)).encode())
    digest.update(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    return digest.hexdigest()[:16]


def _forecast(outcome: Outcome[Any]) -> Record:
    comparison, children = outcome.result, []
    for score in comparison.scores:
        series, model = score["series"], score["model"]
        calibration, by_hour = (
            table[(table["series"] == series) & (table["model"] == model)]
            for table in (comparison.calibration, comparison.by_hour)
        )
        percent = (100 * calibration["level"]).round().astype(int).to_numpy()
        coverage = pd.Series(100 * calibration["coverage"].to_numpy(), pd.Index(percent, name="quantile, %"))
        lines = pd.DataFrame({"measured": coverage, "ideal": percent})
        children.append(
            Record(
                f"{series}: {model}",
                params={key: score[key] for key in ("series", "model", "quantiles")},
                metrics=score,
                seconds=score.get("seconds") or 0.0,
                curves={
                    "coverage_by_quantile": coverage.to_dict(),
                    "nrmse_by_hour": {
                        **by_hour.set_index("hour")["nrmse"].to_dict(),
                        ALL_HOURS: score["nrmse"],
                    },
                },
                charts=[
                    Chart("calibration", f"Calibration of {series}: {model}", "measured below, %", lines)
                ],
            )
        )
    best = next(iter(best_scores(comparison.scores)), {})
    chosen = {f"best.{key}": best.get(key) for key in ("series", "model")}
    return Record("forecast", params=chosen, metrics=best, children=children)


def _plan(outcome: Outcome[Any]) -> Record:
    plan, summary = outcome.result, outcome.summary
    cost, levels = summary["cost"], ("nominal", "low", "high")
    flows = plan.schedule.filter(regex=r"_kw$").tz_convert(plan.clock.timezone)
    largest = flows.abs().sum().loc[lambda total: total > 0].nlargest(_MOST_LINES).index
    return Record(
        "plan",
        params={
            **{key: summary[key] for key in ("method", "solver", "fallback", "data_until")},
            **{f"model.{name}": forecast.model for name, forecast in plan.outlook.series.items()},
        },
        metrics={
            "objective": summary["objective"],
            "warnings": len(summary["warnings"]),
            "cost": cost["first_day"]["nominal"],
            "saving": _money(summary.get("against_rule", {}).get("saving")),
            **{
                f"scenario_cost_{key}": (summary.get("scenario_cost") or {}).get(key)
                for key in ("low", "high")
            },
            **{f"cost_{level}": cost[level] for level in levels},
            **{f"first_day_cost_{level}": cost["first_day"][level] for level in levels},
        },
        tags={"degraded": str(summary["degraded"]).lower()},
        charts=[Chart("schedule", f"Schedule from {plan.day}", "kW", flows[largest])] if len(largest) else [],
    )


def _backtest(outcome: Outcome[Any]) -> Record:
    backtest, currency = outcome.result, outcome.site.currency
    daily = backtest.days.pivot_table(index="day", columns="name", values="cost", sort=False)
    running = daily.set_axis(pd.to_datetime(daily.index)).sort_index().cumsum()
    children = []
    for result in backtest.results:
        name = result["name"]
        costs = running[name] if name in running else pd.Series()
        children.append(
            Record(
                name,
                params=_choices(result),
                metrics=result,
                seconds=result["seconds"],
                curves={"cost_by_day": dict(enumerate(costs, 1))},
            )
        )
    above_rule = running.sub(running[backtest.verdict["saving_over_rule"]["against"]], axis="index")
    chart = Chart("costs", "Cost so far, compared with the rule", currency, above_rule)
    verdict = backtest.verdict
    best = next(result for result in backtest.results if result["name"] == verdict["best"])
    saving = verdict["saving"]
    yearly = {} if saving["low"] is None else {key: saving[key] for key in ("per_year", "low", "high")}
    return Record(
        "backtest",
        params={**_choices(best), "best": best["name"], "use": verdict["use"], "against": saving["against"]},
        metrics={
            **best,
            "saving": _money(saving["total"]),
            **{f"saving_{key}": each for key, each in yearly.items()},
        },
        children=children,
        charts=[chart],
    )


def _money(amount: float | None) -> float | None:
    """MLflow's table cuts a figure short, so a solver's 8.9e-16 would read as 8.9."""
    return None if amount is None else round(amount, 4) + 0.0


def _choices(result: Mapping[str, Any]) -> dict[str, Any]:
    """What sets a back-test's run apart. A swept key replaces the site's parameter of that name."""
    chosen = {key: result.get(key) for key in ("method", "control", "level", "solver")}
    return chosen | dict(flattened(result.get("sweep") or {}))


def _size(outcome: Outcome[Any]) -> Record:
    children = [
        Record(name, params={"design": name, **dict(flattened(design["units"], "units"))}, metrics=design)
        for name, design in outcome.summary["designs"].items()
        if design
    ]
    return Record("size", metrics=outcome.summary["designs"].get("robust") or {}, children=children)


def _figures_only(outcome: Outcome[Any]) -> Record:
    frame = outcome.dataset.frame
    return Record("", metrics={"steps": len(frame), "warnings": len(outcome.summary["warnings"])})


_RECORDS: dict[str, Callable[[Outcome[Any]], Record]] = {
    "forecast": _forecast,
    "plan": _plan,
    "backtest": _backtest,
    "size": _size,
}
