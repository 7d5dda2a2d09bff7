"""`follow`: the plan's set points and decision rules, with stores and the market taking up the rest."""

from morrow.data.values import Floats
from morrow.optimization.control.balancing import Balancer
from morrow.optimization.control.knowledge import Knowledge, Series
from morrow.optimization.control.loop import Step
from morrow.optimization.model.problem import Problem


class Follow:
    def __init__(self, problem: Problem) -> None:
        self.notes: list[str] = []
        self._balance = Balancer(problem)
        self._targets: tuple[Series, Floats] | None = None

    def decide(self, step: Step, known: Knowledge) -> Floats:
        return self._balance(step, self.target(known))

    probe = decide

    def target(self, known: Knowledge) -> Floats:
        """What the plan asks of this step."""
        if self._targets is None or self._targets[0] is not known.series:
            self._targets = known.series, known.plan.targets(known.series)
        return self._targets[1][known.step]
