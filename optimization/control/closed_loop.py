"""Deciding a step before it is measured, as a live plant must, and what the plant then does."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.balancing import Balancer
from morrow.optimization.control.controls import control_named
from morrow.optimization.control.knowledge import Knowledge, Problems, Series, filled
from morrow.optimization.control.loop import Step, Steps
from morrow.optimization.control.modes import StoreMode, hold, store_modes, store_name
from morrow.optimization.control.reasons import reason
from morrow.optimization.control.rule import Rule
from morrow.optimization.control.run import Run
from morrow.optimization.control.shaving import free_import_kw
from morrow.optimization.equations.columns import Store
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.problem import Problem
from morrow.optimization.model.shortfalls import shortfalls
from morrow.optimization.plan.data import PlanData


@dataclass(frozen=True)
class Decision:
    """`setpoints` has the schedule's columns, and `stores` a mode for each store, by its name."""

    setpoints: dict[str, float]
    stores: dict[str, StoreMode]
    reason: str
    warnings: tuple[str, ...]

    @classmethod
    def from_dict(cls, sent: Mapping[str, Any]) -> "Decision":
        """From what `dataclasses.asdict` gives. Only `setpoints` and `stores` are needed."""
        stores = {name: StoreMode(**mode) for name, mode in sent["stores"].items()}
        return cls(dict(sent["setpoints"]), stores, sent.get("reason", ""), tuple(sent.get("warnings", ())))


class ClosedLoop:
    """One plan under one control, from `state` at the plan's step `first`. It keeps its programs warm.

    Steps count from the plan's start, and so do the arrays of `observed`. NaN means unknown.
    """

    def __init__(
        self, plan: PlanData, control: str | None = None, state: State | None = None, first: int = 0
    ) -> None:
        self.plan, self.first = plan, first
        self._start = dict(plan.state if state is None else state)
        self._problems = Problems(plan, self._start, slice(first, None))
        self._problem = self._problems.given(plan.outlook.points)
        self._control = control_named(control or plan.control, plan, self._problem, first)
        self._balance = Balancer(self._problem)
        self._values = self._problem.lower.copy()
        self._done = 0
        self._decided: tuple[Floats, dict[Store, StoreMode]] | None = None

    @property
    def step(self) -> int:
        """The first step that is not over."""
        return self.first + self._done

    @property
    def run(self) -> Run:
        """The steps that are over."""
        return self._run_until(self._done, self._problem, self._values)

    @property
    def state(self) -> State:
        """At the start of `step`."""
        if not self._done:
            return dict(self._start)
        return self.plan.plant.carry(self._start, self.run.flows, self.plan.clock.step_hours)

    def decide(self, step: int, observed: Series, measured: Mapping[str, float] | None = None) -> Decision:
        """It may be asked again within a step. `measured` has states at the step's start, by their keys.

        In steps that were skipped, the devices are taken to have run on their own.
        """
        noted = len(self._control.notes)
        problem, seen, x, modes = self.choose(step, observed, measured)
        values, model = self._values.copy(), problem.model
        values[self._done] = x
        run = self._run_until(self._done + 1, problem, values)
        now = np.zeros_like(run.values)
        now[self._done] = x
        warnings = [*self._control.notes[noted:], *(f"{each}." for each in shortfalls(run.problem, now))]
        return Decision(
            {name: float(value) for name, value in run.flows.iloc[-1].items()},
            {store_name(model, each): mode for each, mode in modes.items()},
            reason(problem, seen, modes),
            tuple(dict.fromkeys(warnings)),
        )

    def advance(self, step: int, observed: Series, decision: Decision | None = None) -> dict[str, float]:
        """End a step in which the plant held a decision, by default the last one.

        Without any, the devices ran on their own, as under the rule. Returns the flows and the `cost`.
        """
        self._skip_to(step, observed)
        if decision is not None:
            self._decided = self._columns_of(decision)
        self.hold(observed)
        run = self.run
        flows = {name: float(value) for name, value in run.flows.iloc[-1].items()}
        return flows | {"cost": float(run.problem.cost_by_step(run.values)[-1])}

    def forget(self) -> None:
        """The last decision never reached the plant."""
        self._decided = None

    def choose(
        self, step: int, observed: Series, measured: Mapping[str, float] | None = None
    ) -> tuple[Problem, Step, Floats, dict[Store, StoreMode]]:
        """`decide`, without the words."""
        self._skip_to(step, observed)
        self._correct(measured or {})
        known = self._knowledge(observed)
        problem = self._problems.given(known.series)
        seen = Steps(problem)(self._done, self._values)
        x = self._control.decide(seen, known)
        paid_kw = free_import_kw(problem, self._values, self._done)
        modes = store_modes(lambda other: self._control.probe(other, known), seen, x, known, paid_kw)
        self._decided = x, modes
        return problem, seen, x, modes

    def hold(self, observed: Series) -> None:
        """`advance`, without the words."""
        problem = self._problem = self._problems.given(filled(self.plan, observed))
        real = Steps(problem)(self._done, self._values)
        if self._decided is None:
            self._values[self._done] = Rule(problem, self.plan.planned[self.first :])(real)
        else:
            self._values[self._done] = hold(self._balance, problem.model, real, *self._decided)
        self._done, self._decided = self._done + 1, None

    def _skip_to(self, step: int, observed: Series) -> None:
        if not self.step <= step < len(self.plan.outlook.index):
            raise ValueError(f"step {step} is over, or beyond the plan")
        while self.step < step:
            self.hold(observed)

    def _columns_of(self, decision: Decision) -> tuple[Floats, dict[Store, StoreMode]]:
        """The columns that give these set points. Those that no schedule shows stay as they were meant."""
        model = self._problem.model
        meant = self.plan.planned[self.step] if self._decided is None else self._decided[0]
        shown = model.reports.dense()
        shown[model.reports.row[list(model.reports.factors)]] = 0  # these rest on an efficiency that varies
        expected = shown @ meant
        sent = [
            decision.setpoints.get(name, each)
            for name, each in zip(model.report_names, expected, strict=True)
        ]
        x = meant + np.linalg.lstsq(shown, sent - expected)[0]
        return x.round(9), {each: decision.stores[store_name(model, each)] for each in model.stores}

    def _knowledge(self, observed: Series) -> Knowledge:
        """Where the present step has no reading, the updated forecast stands in."""
        series, now = filled(self.plan, observed), self.step
        known = Knowledge(self.plan, now, observed, series)
        for name, values in series.items():
            values[now:] = known.outlook.series[name].point[now:]
        return known

    def _correct(self, measured: Mapping[str, float]) -> None:
        model, t = self._problem.model, self._done
        for key, reading in measured.items():
            if key in model.column_of and model.column_of[key] in model.definitions:
                j = model.column_of[key]
                bounds = self._problem.lower[t, j], self._problem.upper[t, j]
                self._values[t - 1, j] = reading = float(np.clip(reading, *bounds))
                if not t:
                    self._start[key] = reading

    def _run_until(self, count: int, problem: Problem, values: Floats) -> Run:
        conditions = problem.conditions
        series = {name: each[:count] for name, each in conditions.series.items()}
        rows = np.r_[:count, -problem.model.past_steps : 0]
        part = replace(
            problem,
            conditions=replace(
                self.plan.problem.conditions,
                index=conditions.index[:count],
                series=series,
                state=self._start,
                ends_plan=False,
                ranges={},
            ),
            lower=problem.lower[rows],
            upper=problem.upper[rows],
            cash_cost=problem.cash_cost[:count],
            soft_cost=problem.soft_cost[:count],
        )
        values = values[rows]
        part.bill(values)
        return Run(part, values, tuple(dict.fromkeys(self._control.notes)))


def before(plan: PlanData, observed: Series, step: int) -> dict[str, Floats]:
    """What was known when a step began: the measurements of earlier steps, and published prices."""
    return {
        name: values if plan.outlook.series[name].publications else values[:step]
        for name, values in observed.items()
        if name in plan.outlook.series
    }
