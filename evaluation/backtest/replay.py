"""One day of a back-test: plan, run the day against the measurements, settle, and carry the state over."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Dataset
from morrow.data.values import Floats
from morrow.evaluation.backtest.settlement import settle
from morrow.forecasting.outlook import Outlook
from morrow.optimization.components.plant import Plant
from morrow.optimization.control.simulation import Run, run_plan
from morrow.optimization.equations.conditions import State
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan
from morrow.optimization.settings import PlanSettings


@dataclass(frozen=True)
class Day:
    """What was expected of a day, and what then came: NaN where nothing was measured."""

    outlook: Outlook
    observed: Mapping[str, Floats]


@dataclass(frozen=True)
class Replayed:
    """How far one run has come. `expected` is the next midnight's state as the next plan sees it."""

    state: State
    expected: State
    days: list[dict[str, Any]] = field(default_factory=list)
    flows: list[pd.DataFrame] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def observed_during(dataset: Dataset, outlook: Outlook) -> dict[str, Floats]:
    frame = dataset.frame.reindex(outlook.index)
    return {name: frame[name].to_numpy(float) for name in outlook.series if name in frame}


def realise(plan: Plan, dataset: Dataset, control: str | None = None) -> Run:
    """The plan's first day, run against the measurements."""
    observed = observed_during(dataset, plan.outlook)
    return run_plan(plan, control or plan.control, observed, plan.inputs.first_day_steps)


def replay(
    plant: Plant, settings: PlanSettings, clock: Clock, solver: str, days: Sequence[Day], start: Replayed
) -> Replayed:
    """Run consecutive days from the states in `start`. Returns only what these days add."""
    planner = Planner(plant, settings, clock, solver)
    state, expected, rows, flows = start.state, start.expected, [], []
    for day in days:
        started = time.perf_counter()
        plan = planner.plan(day.outlook, expected, least_shortfall=True)
        circumstances = plan.control, day.observed, plan.inputs.first_day_steps, state
        run, best = run_plan(plan, *circumstances), plan.best_case_plan
        other = {} if best is plan else {"best_case_cost": run_plan(best, *circumstances).cost}
        expected = _expected_at_midnight(plan, state, run.flows)
        state = plant.carry(state, run.flows, clock.step_hours)
        flows.append(run.flows)
        planned = {f"planned_{key}": cost for key, cost in plan.cost["first_day"].items()}
        rows.append(
            {
                **settle(run)[0],
                **planned,
                **other,
                "solver": plan.solver,
                "fallback": plan.fallback,
                "degraded": plan.degraded,
                "seconds": time.perf_counter() - started,
            }
        )
    refusal = planner.solver.refusal
    return Replayed(
        state, expected, rows, flows, [f"{refusal}, so HiGHS solved the plans."] if refusal else []
    )


def _expected_at_midnight(plan: Plan, state: State, flows: pd.DataFrame) -> State:
    """The state when the next plan is issued, carried on to midnight by the running plan."""
    clock, next_day = plan.clock, plan.day + DAY
    measured = flows.iloc[: np.count_nonzero(flows.index + clock.step <= clock.issue_time(next_day))]
    known_until = flows.index[0] + len(measured) * clock.step
    return plan.carry(
        plan.plant.carry(state, measured, clock.step_hours), known_until, clock.midnight(next_day)
    )
