"""The controls by name."""

from morrow.data.errors import InputError
from morrow.data.spelling import suggestion
from morrow.optimization.choices import CONTROLS
from morrow.optimization.control.follow import Follow
from morrow.optimization.control.knowledge import Control
from morrow.optimization.control.replan import replan
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData


def control_named(name: str, plan: PlanData, problem: Problem, first: int) -> Control:
    """The control for a run of `problem`, which starts at the plan's step `first`."""
    if name not in CONTROLS:
        raise InputError(f"The control {name!r} is not known. {suggestion(name, CONTROLS)}")
    return Follow(problem) if name == "follow" else replan(plan, problem, first)
