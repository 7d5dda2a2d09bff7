"""`replan`: model predictive control. It keeps the day's positions, and decides all else again in each step.

`Predictive` solves the whole plant over a few scenarios. A lone store under uncertainty is the one case in
which dynamic programming is exact, and there `SingleStore` weighs all scenarios, in a tenth of the time.
"""

from morrow.optimization.control.knowledge import Control
from morrow.optimization.control.replan.predictive import Predictive
from morrow.optimization.control.replan.single_store import SingleStore, is_single_store
from morrow.optimization.model.problem import Problem
from morrow.optimization.plan.data import PlanData


def replan(plan: PlanData, problem: Problem, first: int) -> Control:
    """The control for a run of `problem`, which starts at the plan's step `first`."""
    return SingleStore(plan, problem) if is_single_store(plan) else Predictive(plan, problem, first)
