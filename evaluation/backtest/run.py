"""The closed-loop back-test: every method meets the same forecasts, the same plant and the same bill."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from datetime import date
from functools import reduce
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from morrow.data.clock import Clock, each_day
from morrow.data.dataset import Dataset
from morrow.evaluation.backtest.checkpoints import Checkpoints, Week, code_digest
from morrow.evaluation.backtest.forecasts import ForecastDesk
from morrow.evaluation.backtest.period import require_period, treatment_of_gaps
from morrow.evaluation.backtest.references import by_rule, with_foresight
from morrow.evaluation.backtest.replay import Replayed
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.backtest.runs import Contender, Variant, line_up
from morrow.evaluation.backtest.self_reliance import traced
from morrow.evaluation.backtest.settlement import by_day, settle
from morrow.evaluation.backtest.weeks import Weeks
from morrow.evaluation.backtest.workers import worker_pool
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.planner import own_series
from morrow.optimization.settings import PlanSettings

WEEK_DAYS = 7
WORKERS_FOR_A_RUN = 4  # more would only wait for the forecasts


@dataclass(frozen=True)
class _Finished:
    days: list[dict[str, Any]]
    flows: pd.DataFrame
    lower_bound: bool = False


def backtest(
    dataset: Dataset,
    plant: Plant,
    settings: PlanSettings,
    first: date,
    last: date,
    methods: Sequence[str] = (),
    **options: Any,
) -> Backtest:
    """`compare` for a site as it is."""
    return compare([Variant(dataset, plant, settings)], first, last, methods, **options)


def compare(
    variants: Sequence[Variant],
    first: date,
    last: date,
    methods: Sequence[str] = (),
    *,
    controls: Sequence[str] = (),
    levels: Sequence[float] = (),
    solver: str = "auto",
    checkpoints: Path | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    models: Mapping[str, Any] | None = None,
    currency: str = "",
) -> Backtest:
    """For each variant, run every pair of method and control, at every level, beside the three references.

    Raises InputError for a period that cannot be replayed.
    """
    for each in variants:
        require_period(each.dataset, each.plant, each.settings, first, last)
    days = each_day(first, last)
    contenders = line_up(variants, days, methods, controls, levels)
    spans = [days[start : start + WEEK_DAYS] for start in range(0, len(days), WEEK_DAYS)]
    kept = Checkpoints(checkpoints, _identity(contenders, models, first, solver) if checkpoints else ())
    if workers is None:
        useful = WORKERS_FOR_A_RUN * sum(each.plans for each in contenders.values())
        workers = min(joblib.cpu_count(), useful) if len(days) * len(variants) > 3 * WEEK_DAYS else 1

    weeks, references = [], dict[str, Future]()
    with worker_pool(workers) as pool:
        for week in _weeks(contenders, spans, solver, models, kept, pool, workers, references):
            weeks.append(week)
            if progress:
                progress(min(len(weeks) * WEEK_DAYS, len(days)), len(days))
        finished = {
            name: _joined([week.progress[name] for week in weeks], each.variant.dataset.clock)
            if each.plans
            else references[name].result()
            for name, each in contenders.items()
        }

    table = pd.DataFrame(
        {"day": row["day"], "name": name, **contenders[name].labels, **row}
        for name, each in finished.items()
        for row in each.days
    )
    notes = [note for week in weeks for each in week.progress.values() for note in each.notes]
    notes += [note for week in weeks for note in week.notes]
    gaps = (
        sentence
        for each in variants
        for sentence in treatment_of_gaps(each.dataset, each.plant, each.dataset.clock.days(first, last))
    )
    kept.clear()
    return Backtest.of(
        table,
        {name: each.flows for name, each in finished.items()},
        [*dict.fromkeys(gaps), *_briefly(notes)],
        variants[0].dataset.clock.timezone,
        currency,
        {name for name, each in finished.items() if each.lower_bound},
        {name: each.values for name, each in contenders.items()},
    )


def _identity(
    contenders: Mapping[str, Contender], models: Mapping[str, Any] | None, first: date, solver: str
) -> Iterator[object]:
    """All that a finished week depends on."""
    yield first, solver, joblib.hash(models)
    for name, each in contenders.items():
        yield name, each.settings, each.variant.plant, each.forecasts
    for dataset in {each.forecasts.data: each.variant.dataset for each in contenders.values()}.values():
        yield joblib.hash(dataset.frame), dataset.settings, dataset.place, dataset.clock
    components = [part for each in contenders.values() for part in each.variant.plant.components.values()]
    yield code_digest([*components, *(models or {}).values()])


def _weeks(
    contenders: Mapping[str, Contender],
    spans: Sequence[Sequence[date]],
    solver: str,
    models: Mapping[str, Any] | None,
    kept: Checkpoints,
    pool: Executor,
    workers: int,
    references: dict[str, Future],
) -> Iterator[Week]:
    """The weeks that were kept, and then the others. Starts the `references` once their series are whole."""
    planned = {name: each for name, each in contenders.items() if each.plans}
    states = {name: each.variant.plant.initial_state() for name, each in planned.items()}
    reached, series = {name: Replayed(state, state) for name, state in states.items()}, []
    while spans and (week := kept.load(spans[0])):
        reached, spans = week.progress, spans[1:]
        series.append(week.series)
        yield week
    desk = ForecastDesk(planned.values(), spans, models)

    def start_references() -> None:
        for name, each in reversed(list(contenders.items())):  # perfect takes longest
            if not each.plans:
                frame = pd.concat(week[desk.wanted.index(each.forecasts)] for week in series + desk.series)
                site = each.variant.plant, each.settings, each.variant.dataset.clock
                references[name] = pool.submit(_reference, each.kind, *site, frame, solver)

    if not spans:
        start_references()
    for k, progress in enumerate(Weeks(planned, reached, desk, solver, pool, workers).run(start_references)):
        kept.save(spans[k], week := Week(desk.series[k], progress, desk.notes[k]))
        yield week


def _reference(
    name: str, plant: Plant, settings: PlanSettings, clock: Clock, frame: pd.DataFrame, solver: str
) -> _Finished:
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
    return _Finished([row | shared for row in days], run.flows, is_bound)


def _joined(weeks: Sequence[Replayed], clock: Clock) -> _Finished:
    """Stored energy keeps its origin across midnight, so it is traced through the whole period."""
    whole = reduce(Replayed.followed_by, weeks)
    local = by_day(traced(pd.concat(whole.balances)), clock.timezone)
    days = [paid | energy for paid, energy in zip(whole.days, local, strict=True)]
    return _Finished(days, pd.concat(whole.flows).fillna(0.0))


def _briefly(notes: Sequence[str], most: int = 8) -> list[str]:
    distinct = list(dict.fromkeys(notes))
    left_out = len(distinct) - most
    return distinct[:most] + [f"There were {left_out:,} more warnings like these."] * (left_out > 0)
