"""`follow`: the plan's set points and decision rules, with stores and the market taking up the rest."""

from morrow.data.values import Floats
from morrow.optimization.control.balancing import Balancer
from morrow.optimization.control.knowledge import Knowledge, Series
from morrow.optimization.control.loop import Step
from morrow.optimization.model.problem import Problem

TOLERANCE_KWH = 1e-5


class Follow:
    def __init__(self, problem: Problem) -> None:
        self.notes: list[str] = []
        self._balance = Balancer(problem)
        model = problem.model
        rows = model.rows.dense()
        self._eager = [
            (j, state) for state, row in model.definitions.items() for j in model.eager if rows[row, j]
        ]
        self._targets: tuple[Series, Floats] | None = None

    def decide(self, step: Step, known: Knowledge) -> Floats:
        return self._balance(step, self._caught_up(step, known, self._target(known)))

    probe = decide

    def _target(self, known: Knowledge) -> Floats:
        """What the plan asks of this step."""
        if self._targets is None or self._targets[0] is not known.series:
            self._targets = known.series, known.plan.targets(known.series)
        return self._targets[1][known.step]

    def _caught_up(self, step: Step, known: Knowledge, target: Floats) -> Floats:
        """A vehicle or a load that has fallen behind the plan makes up for it, unless rules steer it."""
        plan, target = known.plan, target.copy()
        for j, state in self._eager if plan.rules is None else ():
            behind = plan.values[known.step - 1, state] - step.values[step.number - 1, state]
            gain = -step.matrix[plan.model.definitions[state], j]
            if behind > TOLERANCE_KWH and gain > 0:
                target[j] = min(target[j] + behind / gain, step.upper[j])
        return target
