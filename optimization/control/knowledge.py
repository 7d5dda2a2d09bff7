"""What a control knows in a step, and the problems that it may make of that."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.control.loop import Step
from morrow.optimization.equations.conditions import Conditions, Profile, State
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData

Series = Mapping[str, Floats]


@dataclass(frozen=True)
class Knowledge:
    """Arrays start with the plan, and `step` counts from there. A control reads nothing beyond that step.

    `observed` is NaN where nothing was measured. In `series`, a forecast stands in there.
    """

    plan: PlanData
    step: int
    observed: Series
    series: Series

    @cached_property
    def outlook(self) -> Outlook:
        """The plan's forecast, given the measurements so far and the prices published since."""
        return self.plan.outlook.updated(self.observed, self.plan.outlook.index[self.step])


class Control(Protocol):
    """It may be asked about a step several times. `notes` says where it could not work as it should."""

    notes: list[str]

    def decide(self, step: Step, known: Knowledge) -> Floats: ...

    def probe(self, step: Step, known: Knowledge) -> Floats:
        """What it would decide if the step that it has just decided were a little different."""


def filled(plan: PlanData, observed: Series) -> dict[str, Floats]:
    """The plan's series as observed. Where that is short or NaN, the forecast stands in."""
    series = {name: point.copy() for name, point in plan.outlook.points.items()}
    for name in series.keys() & observed.keys():
        seen = np.flatnonzero(np.isfinite(observed[name][: len(series[name])]))
        series[name][seen] = observed[name][seen]
    return series


class Problems:
    """The plan's problem over some of its steps and from some state, for any series."""

    def __init__(self, plan: PlanData, state: State, steps: slice, ends_plan: bool = False) -> None:
        planned = plan.problem.conditions
        self._plan, self._steps = plan, steps
        sliced = replace(planned, index=planned.index[steps], state=state, ends_plan=ends_plan, ranges={})
        self._conditions = _Remembering(**{each.name: getattr(sliced, each.name) for each in fields(sliced)})
        self._conditions.local  # noqa: B018  # computed once, for all copies

    def given(self, series: Series) -> Problem:
        """The series start with the plan. What is left at the end has no value."""
        conditions = copy.copy(self._conditions)
        vars(conditions)["series"] = _Watched({name: each[self._steps] for name, each in series.items()})
        return Problem.of(self._plan.model, conditions, "free", self._plan.problem.penalty_per_kwh)


class _Watched(Mapping[str, Floats]):
    def __init__(self, series: Series) -> None:
        self._series, self.reads = series, 0

    def __getitem__(self, name: str) -> Floats:
        self.reads += 1
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)


@dataclass(frozen=True)
class _Remembering(Conditions):
    """Timetables and tariffs read no series, so they are worked out once for all steps and scenarios."""

    remembered: dict[int, tuple[Profile, Floats]] = field(default_factory=dict, kw_only=True)

    def of(self, profile: Profile) -> Floats:
        if isinstance(profile, int | float) or not isinstance(self.series, _Watched):
            return super().of(profile)
        if id(profile) in self.remembered:
            return self.remembered[id(profile)][1].copy()
        reads = self.series.reads
        values = super().of(profile)
        if self.series.reads == reads and len(self.remembered) < _MOST_REMEMBERED:
            self.remembered[id(profile)] = profile, np.array(values)
        return values


_MOST_REMEMBERED = 5000
