"""From an outlook and a state to a checked plan, falling back in the open where a method finds none."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from morrow.data.clock import Clock
from morrow.data.errors import InputError, MorrowError
from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook, SeriesForecast
from morrow.optimization.choices import USE_LEVEL, Method
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import State
from morrow.optimization.errors import NO_LOWER_BOUND, InfeasibleError, TimeLimitError
from morrow.optimization.methods import SCHEDULERS
from morrow.optimization.methods.deterministic import deterministic
from morrow.optimization.methods.stopgap import stopgap
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.export import export_program, require_model_suffix
from morrow.optimization.model.shortfalls import shortfalls
from morrow.optimization.results import Plan
from morrow.optimization.robust.information import information_bases
from morrow.optimization.settings import PlanSettings
from morrow.optimization.solvers.choice import SolveLog, Solver
from morrow.optimization.solvers.program import Infeasible, Unbounded

NARROWER = (0.75, 0.5, 0.25)  # shares of the level to try before giving up robustness
OWN_SCENARIOS = 100


def default_method(plant: Plant) -> Method:
    """The method that back-tests found best with `replan`, for each kind of settlement."""
    return "stochastic" if plant.commits else "deterministic"


class Planner:
    def __init__(self, plant: Plant, settings: PlanSettings, clock: Clock, solver: str = "auto") -> None:
        self.plant, self.clock = plant, clock
        self.settings = settings.resolved(settings.method or default_method(plant))
        self.model = PlantModel.of(plant, clock.step_hours)
        self.solver = Solver(solver, settings)
        information_bases(self.model, settings.adjust or {})  # refuses a misspelt flow whatever the method

    def plan(
        self,
        outlook: Outlook,
        state: State,
        least_shortfall: bool = False,
        export: Path | None = None,
        positions: Mapping[str, Floats] | None = None,
    ) -> Plan:
        """The plan from the outlook's first step on. It keeps `positions`: kW in each step, by column.

        Raises InfeasibleError if no plan meets every requirement, unless `least_shortfall` is set.
        """
        if export is not None:
            require_model_suffix(export)
        own = own_series(self.plant, self.clock, outlook.index, state)
        outlook = replace(outlook, series={**outlook.series, **own})
        positions = {name: np.asarray(kw, float) for name, kw in (positions or {}).items()}
        task = Task(self.model, self.clock, outlook, state, self.settings, self.solver, positions=positions)
        try:
            task, method, outcome, reasons = self._first_that_works(task, least_shortfall)
        except Unbounded:
            raise InputError(NO_LOWER_BOUND) from None
        _check(outcome)
        missed = shortfalls(outcome.problem, outcome.values)
        if method in USE_LEVEL and (names := task.uncovered_series):
            outcome = outcome.as_estimate(f"it leaves out the uncertainty of {', '.join(names)}")
        elif missed and outcome.bound == "guaranteed" and task.sets():
            outcome = outcome.as_estimate("`follow` may spend more to meet what the plan misses")
        if export is not None and outcome.program is not None:
            export_program(outcome.program, outcome.problem, export)

        record = self.solver.record
        fallback = f"{'; '.join(reasons)}, so the plan is {_described(task, method)}." if reasons else None
        warnings = [*outlook.warnings, *filter(None, [fallback]), *outcome.warnings, *self._solver_warnings()]
        warnings += self.model.warnings
        return Plan(
            self.plant,
            task.settings,
            self.clock,
            outlook,
            dict(state),
            outcome.values,
            method,
            record.solver,
            float(outcome.objective),
            _cost_summary(outcome),
            outcome.rules,
            outcome.best_case,
            outcome.best_objective,
            record.gap,
            fallback,
            degraded=record.timed_out or fallback is not None,
            warnings=(*warnings, *(f"{sentence}." for sentence in missed)),
            positions=positions,
            worst_case_values=outcome.worst_case,
        )

    def _first_that_works(
        self, asked: Task, least_shortfall: bool
    ) -> tuple[Task, str, MethodResult, list[str]]:
        reasons: list[str] = []
        timed_out = False
        for task in _attempts(asked):
            method = str(task.settings.method)
            if timed_out and method != "deterministic":
                continue
            self.solver.record = SolveLog(timed_out=timed_out)
            try:
                return task, method, SCHEDULERS[method](task), reasons
            except Infeasible:
                if method == "deterministic":
                    break
                reasons = reasons or [f"{_described(task, method)} is infeasible"]
            except TimeLimitError:
                timed_out = True
                reasons.append(f"{_described(task, method)} found no solution within the time limit")
        else:
            self.solver.record.timed_out = True
            return task, "rule", stopgap(task), reasons
        outcome, explanation = self._least_shortfall(task)
        if not least_shortfall:
            raise InfeasibleError(
                f"No feasible plan: {explanation}. Relax that requirement, or add capacity."
            )
        return task, "deterministic", outcome, ["no plan meets every requirement: this one misses the least"]

    def _least_shortfall(self, task: Task) -> tuple[MethodResult, str]:
        try:
            outcome = deterministic(task, elastic=True)
        except TimeLimitError:
            outcome = stopgap(task)
        except Infeasible:
            raise InfeasibleError(
                "No feasible plan: the starting state contradicts a ramp, a run time or a capacity. "
                "Check --state."
            ) from None
        strict = task.problem(task.outlook.points)
        return outcome, "; ".join(shortfalls(strict, outcome.values, beyond_allowed=True))

    def _solver_warnings(self) -> Iterator[str]:
        record = self.solver.record
        if self.solver.refusal and "highs" in record.solvers:
            yield f"{self.solver.refusal}, so HiGHS solved it."
        if record.timed_out:
            yield f"The solver hit plan.time_limit = {self.solver.seconds:g}s, so a cheaper plan may exist."
        elif record.gap > 1.01 * PlanSettings().mip_gap:
            yield f"The search stopped short of a proof: a plan up to {record.gap:.2%} cheaper may exist."


def own_series(
    plant: Plant, clock: Clock, index: pd.DatetimeIndex, state: State
) -> dict[str, SeriesForecast]:
    """The series that components bring along, such as a trip's energy: uniform within their range."""
    random, series = np.random.default_rng(0), {}
    for name, component in plant.components.items():
        for key, (low, high) in component.ranges(name, clock, index, component.own(name, state)).items():
            scenarios = (
                low + (high - low) * random.random((OWN_SCENARIOS, 1)).round(3)
                if (high > low).any()
                else None
            )
            series[key] = SeriesForecast((low + high) / 2, "given", scenarios=scenarios, bounds=(low, high))
    return series


def _attempts(task: Task) -> Iterator[Task]:
    def changed(**keys: object) -> Task:
        return replace(task, settings=task.settings.model_copy(update=keys))

    yield task
    forecast = any(
        each.bounds is None and each.quantiles is not None for each in task.outlook.series.values()
    )
    if task.settings.method in USE_LEVEL and task.settings.level and forecast:
        yield from (changed(level=round(task.settings.level * share, 6)) for share in NARROWER)
    if task.settings.method != "deterministic":
        yield changed(method="deterministic")


def _described(task: Task, method: str) -> str:
    return f"{method} at level {task.settings.level:g}" if method in USE_LEVEL else method


def _check(outcome: MethodResult) -> None:
    """Put the solution back into the plant's equations, which the solver saw only through a method."""
    problem = outcome.problem
    rows, bounds = problem.program().violations(outcome.values.ravel())
    tolerance = 1e-5 + 1e-8 * np.abs(outcome.values).max()
    for violations, names in ((rows, problem.model.row_names), (bounds, list(problem.model.column_of))):
        if not violations.max() <= tolerance:
            step, k = divmod(int(violations.argmax()), len(names))
            raise MorrowError(
                f"The solver's plan breaks {names[k]} by {violations.max():g} "
                f"at {problem.conditions.when(step)}, so it was not written. Try the other solver."
            )


def _cost_summary(outcome: MethodResult) -> dict:
    whole, first_day = (
        {key: float(getattr(outcome, key)[span]) for key in ("nominal", "low", "high")} for span in (0, 1)
    )
    return {**whole, "bound": outcome.bound, "first_day": first_day}
