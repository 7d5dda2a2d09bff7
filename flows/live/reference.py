"""The modelled plant under the rule, which the saving is counted against."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from morrow.optimization.control.knowledge import Problems, Series
from morrow.optimization.control.loop import operate
from morrow.optimization.control.rule import Rule, ways_to_use_stores
from morrow.optimization.control.run import Run
from morrow.optimization.control.shaving import Recollection
from morrow.optimization.equations.conditions import State
from morrow.optimization.plan.data import PlanData


@dataclass
class _Way:
    shaving: bool
    state: State
    cost: float = 0.0
    objective: float = 0.0
    past: dict[str, Recollection] = field(default_factory=dict)

    def advance(self, plan: PlanData, step: int, series: Series) -> None:
        problem = Problems(plan, self.state, slice(step, step + 1)).given(series)
        run = Run(problem, operate(problem, Rule(problem, shaving=self.shaving, past=self.past)))
        self.state = plan.plant.carry(self.state, run.flows, plan.clock.step_hours)
        self.cost += run.cost
        self.objective += problem.objective(run.values)


class Reference:
    """Each way to use the stores runs on its own. As in a back-test, the one that has done best counts."""

    def __init__(self, ways: list[_Way]) -> None:
        self._ways = ways

    @classmethod
    def starting(cls, plan: PlanData, state: State) -> "Reference":
        return cls([_Way(each, state) for each in ways_to_use_stores(plan.model)])

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Reference":
        """Earlier records have only the plain rule's state."""
        ways = saved.get("rules") or [asdict(_Way(False, saved["rule_state"]))]
        for way in ways:
            way["past"] = {name: Recollection(**each) for name, each in way["past"].items()}
        return cls([_Way(**way) for way in ways])

    def saved(self) -> dict[str, Any]:
        return {"rules": [asdict(way) for way in self._ways]}

    def advance(self, plan: PlanData, step: int, series: Series) -> float:
        """Run one of a plan's steps. Returns what that adds to the cost of the best way so far."""
        before = self._cost
        for way in self._ways:
            way.advance(plan, step, series)
        return self._cost - before

    @property
    def _cost(self) -> float:
        return min(self._ways, key=lambda way: way.objective).cost
