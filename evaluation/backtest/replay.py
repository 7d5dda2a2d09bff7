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
from morrow.evaluation.backtest.self_reliance import local_balance
from morrow.evaluation.backtest.settlement import bill
from morrow.forecasting.outlook import Outlook
from morrow.optimization.components.plant import Plant
from morrow.optimization.control.simulation import Run, replay_plan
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
    """How far one run has come. `expected` is the next midnight's state as the next plan sees it.

    All lists but `notes` have an entry for each day. `starts` has the two states from which each day began.
    """

    state: State
    expected: State
    days: list[dict[str, Any]] = field(default_factory=list)
    flows: list[pd.DataFrame] = field(default_factory=list)
    balances: list[pd.DataFrame] = field(default_factory=list)
    starts: list[tuple[State, State]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def followed_by(self, later: "Replayed", first_day: int = 0) -> "Replayed":
        """These days, and those of `later` from its `first_day` on."""
        daily = ("days", "flows", "balances", "starts")
        joined = {key: getattr(self, key) + getattr(later, key)[first_day:] for key in daily}
        return Replayed(later.state, later.expected, **joined, notes=self.notes + later.notes)


def observed_during(dataset: Dataset, outlook: Outlook) -> dict[str, Floats]:
    frame = dataset.frame.reindex(outlook.index)
    return {name: frame[name].to_numpy(float) for name in outlook.series if name in frame}


def realise(plan: Plan, dataset: Dataset, control: str | None = None) -> Run:
    """The plan's first day, run against the measurements."""
    observed = observed_during(dataset, plan.outlook)
    return replay_plan(plan, control or plan.control, observed, plan.inputs.first_day_steps)


def replay(
    plant: Plant,
    settings: PlanSettings,
    clock: Clock,
    solver: str,
    days: Sequence[Day],
    start: Replayed,
    guess: Replayed | None = None,
) -> Replayed:
    """Run consecutive days from the states in `start`. Returns only what these days add.

    `guess` has the same days, run from other states. From the first midnight at which its states are the true
    ones, its days are the true ones too, and are not run again.
    """
    planner, done = Planner(plant, settings, clock, solver), Replayed(start.state, start.expected)
    for number, day in enumerate(days):
        if guess and guess.starts[number] == (done.state, done.expected):
            return done.followed_by(guess, number)
        done = done.followed_by(_one_day(planner, day, done.state, done.expected))
    return done


def _one_day(planner: Planner, day: Day, state: State, expected: State) -> Replayed:
    started = time.perf_counter()
    plan = planner.plan(day.outlook, expected, least_shortfall=True)
    circumstances = plan.control, day.observed, plan.inputs.first_day_steps, state
    run, best = replay_plan(plan, *circumstances), plan.best_case_plan
    row = {
        **bill(run)[0],
        **{f"planned_{key}": cost for key, cost in plan.cost["first_day"].items()},
        **(
            {}
            if best is plan or plan.inputs.weight < 1
            else {"best_case_cost": replay_plan(best, *circumstances).cost}
        ),
        "solver": plan.solver,
        "fallback": plan.fallback,
        "degraded": plan.degraded,
        "seconds": time.perf_counter() - started,
    }
    refusal = planner.solver.refusal
    return Replayed(
        planner.plant.carry(state, run.flows, planner.clock.step_hours),
        _expected_at_midnight(plan, state, run.flows),
        [row],
        [run.flows],
        [local_balance(run)],
        [(state, expected)],
        [*run.notes, *[f"{refusal}, so HiGHS solved the plans."] * bool(refusal)],
    )


def _expected_at_midnight(plan: Plan, state: State, flows: pd.DataFrame) -> State:
    """The state when the next plan is issued, carried on to midnight by the running plan."""
    clock, next_day = plan.clock, plan.day + DAY
    measured = flows.iloc[: np.count_nonzero(flows.index + clock.step <= clock.issue_time(next_day))]
    known_until = flows.index[0] + len(measured) * clock.step
    return plan.carry(
        plan.plant.carry(state, measured, clock.step_hours), known_until, clock.midnight(next_day)
    )
