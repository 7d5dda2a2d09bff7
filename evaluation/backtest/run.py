"""The closed-loop back-test: every method meets the same forecasts, the same plant and the same bill."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from datetime import date
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from morrow.data.clock import DAY, Clock, each_day
from morrow.data.dataset import Dataset
from morrow.evaluation.backtest.checkpoints import Checkpoints, Week
from morrow.evaluation.backtest.period import require_period, treatment_of_gaps
from morrow.evaluation.backtest.references import by_rule, with_foresight
from morrow.evaluation.backtest.replay import Day, Replayed, observed_during, replay
from morrow.evaluation.backtest.results import PAPERS_BASELINE, Backtest
from morrow.evaluation.backtest.settlement import settle
from morrow.evaluation.backtest.workers import worker_pool
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.choices import USE_LEVEL
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.planner import Planner, own_series
from morrow.optimization.settings import PlanSettings

WEEK_DAYS = 7


def backtest(
    dataset: Dataset,
    plant: Plant,
    settings: PlanSettings,
    first: date,
    last: date,
    methods: Sequence[str] = (),
    controls: Sequence[str] = (),
    levels: Sequence[float] = (),
    solver: str = "auto",
    checkpoints: Path | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    models: Mapping[str, Any] | None = None,
    currency: str = "",
) -> Backtest:
    """Run every pair of method and control, at every level, beside the three references."""
    clock, days = dataset.clock, each_day(first, last)
    require_period(dataset, plant, settings, first, last)
    runs = _runs(plant, settings, clock, methods, controls, levels)
    identity = (
        joblib.hash((dataset.frame, models)),
        dataset.settings,
        dataset.place,
        clock,
        plant,
        runs,
        first,
        solver,
    )
    kept = Checkpoints(checkpoints, [version("morrow"), *identity])
    if workers is None:
        workers = min(joblib.cpu_count(), len(runs)) if len(days) > 3 * WEEK_DAYS else 1

    with worker_pool(workers) as pool:
        weeks = []
        for week in _weeks(dataset, plant, runs, days, solver, models, kept, pool):
            weeks.append(week)
            if progress:
                progress(min(len(weeks) * WEEK_DAYS, len(days)), len(days))
        series = pd.concat(week.series for week in weeks)
        references = {
            name: pool.submit(_reference, name, plant, settings, clock, series, solver)
            for name in ("perfect", "rule")
        }
        outcomes = {name: _joined([week.progress[name] for week in weeks]) for name in runs}
        outcomes |= {name: references[name].result() for name in ("rule", "perfect")}

    table = pd.DataFrame(
        {"day": row["day"], "name": name, **_labels(name, runs.get(name)), **row}
        for name, outcome in outcomes.items()
        for row in outcome.days
    )
    flows = {name: pd.concat(outcome.flows).fillna(0.0) for name, outcome in outcomes.items()}
    notes = [note for name in runs for note in outcomes[name].notes]
    notes += [note for week in weeks for note in week.notes]
    warnings = [*treatment_of_gaps(dataset, plant, series.index), *_briefly(notes)]
    kept.clear()
    return Backtest.of(table, flows, warnings, clock.timezone, currency, bool(outcomes["perfect"].notes))


def _runs(
    plant: Plant,
    settings: PlanSettings,
    clock: Clock,
    methods: Sequence[str],
    controls: Sequence[str],
    levels: Sequence[float],
) -> dict[str, PlanSettings]:
    """The settings of each run, by the name of its flows' file."""
    runs = {}
    asked = product(methods or [""], controls or [""], levels or [settings.level])
    for method, control, level in (*asked, ("deterministic", "follow", settings.level)):
        keys = {"method": method or settings.method, "control": control or settings.control, "level": level}
        chosen = settings.model_copy(update=keys)
        chosen = Planner(plant, chosen, clock).settings
        suffix = f"-{level:g}" if len(levels) > 1 and chosen.method in USE_LEVEL else ""
        runs[f"{chosen.method}-{chosen.control}{suffix}"] = chosen
    return runs


def _labels(name: str, settings: PlanSettings | None) -> dict[str, Any]:
    if settings is None:
        return {"method": name, "control": None, "level": None}
    level = settings.level if settings.method in USE_LEVEL else None
    return {"method": settings.method, "control": settings.control, "level": level}


def _weeks(
    dataset: Dataset,
    plant: Plant,
    runs: Mapping[str, PlanSettings],
    days: Sequence[date],
    solver: str,
    models: Mapping[str, Any] | None,
    kept: Checkpoints,
    pool: Executor,
) -> Iterator[Week]:
    """While the workers run one week, the next is forecast."""
    clock, horizon = dataset.clock, runs[PAPERS_BASELINE].horizon
    forecaster = Forecaster(dataset, plant.series_names, models)
    spans = [days[start : start + WEEK_DAYS] for start in range(0, len(days), WEEK_DAYS)]
    reached = dict.fromkeys(runs, Replayed(plant.initial_state(), plant.initial_state()))
    while spans and (week := kept.load(clock.days(spans[0][0], spans[0][-1]))):
        reached, spans = week.progress, spans[1:]
        yield week

    def forecast(span: Sequence[date]) -> list[Day]:
        outlooks = (forecaster.issue(day, horizon) for day in span)
        return [Day(outlook, observed_during(dataset, outlook)) for outlook in outlooks]

    coming = forecast(spans[0]) if spans else []
    for following in (*spans[1:], [])[: len(spans)]:
        starts = {name: Replayed(each.state, each.expected) for name, each in reached.items()}
        running = {
            name: pool.submit(replay, plant, runs[name], clock, solver, coming, starts[name]) for name in runs
        }
        series = pd.concat(_as_it_came(day, clock) for day in coming)
        notes = [warning for day in coming for warning in day.outlook.warnings]
        coming = forecast(following)
        reached = {name: future.result() for name, future in running.items()}
        kept.save(week := Week(series, reached, notes))
        yield week


def _as_it_came(day: Day, clock: Clock) -> pd.DataFrame:
    """The day's series. Where nothing was measured, the forecast stands in, for every method alike."""
    index = day.outlook.index
    series = pd.DataFrame(dict(day.observed), index).combine_first(pd.DataFrame(day.outlook.points, index))
    return series[index < clock.midnight(clock.day_of(index[0]) + DAY)]


def _reference(
    name: str, plant: Plant, settings: PlanSettings, clock: Clock, frame: pd.DataFrame, solver: str
) -> Replayed:
    started = time.perf_counter()
    series = {key: frame[key].to_numpy(float) for key in frame}
    state = plant.initial_state()
    series |= {key: each.point for key, each in own_series(plant, clock, frame.index, state).items()}
    conditions = Conditions(clock, frame.index, series, state, ends_plan=False)
    problem = Problem.of(PlantModel.of(plant, clock.step_hours), conditions)
    run, is_bound, solver = (
        with_foresight(problem, solver, settings) if name == "perfect" else (by_rule(problem), False, "highs")
    )
    days = settle(run)
    shared = {
        "solver": solver,
        "fallback": None,
        "degraded": False,
        "seconds": (time.perf_counter() - started) / len(days),
    }
    return Replayed(state, state, [row | shared for row in days], [run.flows], ["lower bound"] * is_bound)


def _joined(parts: Sequence[Replayed]) -> Replayed:
    lists = ([item for part in parts for item in getattr(part, key)] for key in ("days", "flows", "notes"))
    return Replayed(parts[-1].state, parts[-1].expected, *lists)


def _briefly(notes: Sequence[str], most: int = 8) -> list[str]:
    distinct = list(dict.fromkeys(notes))
    left_out = len(distinct) - most
    return distinct[:most] + [f"The forecasts gave {left_out:,} more warnings like these."] * (left_out > 0)
