"""Running a plan against what really happens."""

from morrow.data.values import Floats
from morrow.optimization.control.closed_loop import ClosedLoop, before
from morrow.optimization.control.controls import control_named
from morrow.optimization.control.knowledge import Knowledge, Problems, Series, filled
from morrow.optimization.control.loop import Readings, operate
from morrow.optimization.control.run import Run
from morrow.optimization.equations.conditions import State
from morrow.optimization.model.exclusive import overlaps
from morrow.optimization.plan.data import PlanData

__all__ = ["Run", "nominal_values", "replay_plan", "run_plan"]


def run_plan(
    plan: PlanData,
    control: str,
    observed: Series,
    steps: int,
    state: State | None = None,
    first: int = 0,
    measured: Readings | None = None,
) -> Run:
    """Run the plan from `state` at its step `first`, up to `steps`. The control sees each step's mean.

    Each array of `observed` starts with the plan. Where it is short or NaN, the forecast stands in.
    """
    series = filled(plan, observed)
    problem = Problems(plan, plan.state if state is None else state, slice(first, steps)).given(series)
    chosen = control_named(control, plan, problem, first)
    values = operate(
        problem,
        lambda step: chosen.decide(step, Knowledge(plan, first + step.number, observed, series)),
        measured,
    )
    return Run(problem, values, tuple(chosen.notes))


def replay_plan(
    plan: PlanData, control: str, observed: Series, steps: int, state: State | None = None
) -> Run:
    """Like `run_plan`, but under `plan.sees = "past"` each step is decided before it is measured."""
    if plan.settings.sees == "present":
        return run_plan(plan, control, observed, steps, state)
    loop = ClosedLoop(plan, control, state)
    for step in range(steps):
        loop.choose(step, before(plan, observed, step))
        loop.hold(observed)
    return loop.run


def nominal_values(plan: PlanData) -> Floats:
    """The values as the plant would run them if the assumed inputs came true."""
    if not overlaps(plan.problem, plan.values).any():
        return plan.values
    return run_plan(plan, "follow", plan.problem.conditions.series, len(plan.problem)).values
