"""Running a plan against what really happens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.choices import CONTROLS
from morrow.optimization.control.follow import Follow
from morrow.optimization.control.loop import Controller, operate
from morrow.optimization.control.replan import Replan
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.exclusive import TOLERANCE_KW, overlaps
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData


@dataclass(frozen=True)
class Run:
    """What the plant did in the steps of `problem`."""

    problem: Problem
    values: Floats

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The columns of a schedule. A carrier that could not be balanced gets two more."""
        model, conditions = self.problem.model, self.problem.conditions
        values = self.values.copy()
        overlap_kw = values[:, model.pairs].min(axis=2, keepdims=True)
        values[:, model.pairs] -= overlap_kw * (overlap_kw <= TOLERANCE_KW)  # a solver's dust
        table, names = model.reports.evaluate(conditions, values), model.report_names
        slacks = np.column_stack([model.unserved, model.spilled])
        missed = slacks[self.values[: len(conditions), slacks].max(axis=(0, 2)) > 1e-6].ravel()
        table = np.hstack([table, self.values[: len(conditions), missed]])
        return pd.DataFrame(
            table.round(9) + 0.0, conditions.index, [*names, *(model.columns[j].name for j in missed)]
        )

    @property
    def cost(self) -> float:
        return float(self.problem.cost_by_step(self.values).sum())


def run_plan(
    plan: PlanData,
    control: str,
    observed: Mapping[str, Floats],
    steps: int,
    state: State | None = None,
    first: int = 0,
    measured: Mapping[int, Mapping[int, float]] | None = None,
) -> Run:
    """Run the plan's first `steps`, from `state` at step `first`.

    Each array of `observed` starts with the plan. Where it is short or NaN, the forecast stands in.
    """
    series = {name: point[:steps].copy() for name, point in plan.outlook.points.items()}
    for name in series.keys() & observed.keys():
        seen = np.flatnonzero(np.isfinite(observed[name][:steps]))
        series[name][seen] = observed[name][seen]
    state = plan.state if state is None else state
    planned = plan.problem.conditions
    conditions = replace(planned, index=planned.index[:steps], series=series, state=state, ends_plan=False)
    problem = Problem.of(plan.model, conditions, "free", plan.problem.penalty_per_kwh)
    decide = _controller(control, plan, problem, observed)
    return Run(problem, operate(problem, decide, first, plan.model.past(state), measured))


def nominal_values(plan: PlanData) -> Floats:
    """The values as the plant would run them if the assumed inputs came true."""
    if not overlaps(plan.problem, plan.values).any():
        return plan.values
    return run_plan(plan, "follow", plan.problem.conditions.series, len(plan.problem)).values


def _controller(control: str, plan: PlanData, problem: Problem, observed: Mapping[str, Floats]) -> Controller:
    if control == "follow":
        return Follow(plan, problem)
    if control == "replan":
        return Replan(plan, problem, observed, nominal_values(plan))
    raise InputError(f"Unknown control {control!r}: choose {' or '.join(CONTROLS)}")
