import numpy as np
import pytest

from morrow.optimization.control.knowledge import Problems
from morrow.optimization.control.loop import operate
from morrow.optimization.control.rule import Rule
from morrow.optimization.control.run import Run
from tests.optimization.synthetic import plan_for


class Hourly:
    """A case that is written by the hour, and run in steps of which an hour has `count`."""

    def __init__(self, count):
        self.count, self.step_hours = count, 1 / count

    def plan(self, tables, series=None, **settings):
        series = {name: np.repeat(values, self.count) for name, values in (series or {}).items()}
        return plan_for(tables, series, step=f"{60 // self.count}min", mip_gap=0, **settings)

    def means(self, flows):
        return list(flows.to_numpy().reshape(-1, self.count).mean(axis=1))

    def ends(self, levels):
        return list(levels.to_numpy()[self.count - 1 :: self.count])

    @staticmethod
    def by_rule(plan):
        problem = Problems(plan, plan.state, slice(None)).given(plan.outlook.points)
        return Run(problem, operate(problem, Rule(problem))).flows


@pytest.fixture(params=[1, 4], ids=["1h", "15min"])
def hourly(request):
    return Hourly(request.param)
