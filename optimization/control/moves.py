"""Moving one set point at a time, as far as the plant's own equations allow."""

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.loop import Step
from morrow.optimization.model.compiled import PlantModel


class Moves:
    """What a unit more of each column does to every row and column, once the states have followed."""

    def __init__(self, model: PlantModel, matrix: Floats) -> None:
        self.matrix = matrix
        self.states, self.definitions = list(model.definitions), list(model.definitions.values())
        directions = np.eye(len(model))
        directions[self.states] = -matrix[self.definitions]
        effects = np.vstack([directions, matrix @ directions])
        self.is_limit = np.ones(len(effects), bool)
        self.is_limit[len(model) + np.array([*model.balances, *self.definitions], int)] = False
        self.effects = [[(int(i), float(each[i])) for i in np.flatnonzero(each)] for each in effects.T]
        self.limits = [[(i, rate) for i, rate in each if self.is_limit[i]] for each in self.effects]


class OperatingPoint:
    """The columns' values in a step, followed by its rows' values. Plain lists are fastest at this size."""

    def __init__(self, moves: Moves, step: Step, x: Floats) -> None:
        self._moves, self._step, self._size = moves, step, len(x)
        x = self._with_states(x)
        self._level = [*x.tolist(), *(step.matrix @ x).tolist()]
        self._lower = [*step.lower.tolist(), *step.row_lower.tolist()]
        self._upper = [*step.upper.tolist(), *step.row_upper.tolist()]

    def __getitem__(self, column: int) -> float:
        return self._level[column]

    def excess(self, row: int) -> float:
        return self._level[self._size + row] - self._upper[self._size + row]

    def room(self, column: int) -> tuple[float, float]:
        """The least and the most change that keeps every limit. A broken limit makes one end pass zero."""
        least, most = -np.inf, np.inf
        for i, rate in self._moves.limits[column]:
            down, up = (self._lower[i] - self._level[i]) / rate, (self._upper[i] - self._level[i]) / rate
            if rate < 0:
                down, up = up, down
            least, most = max(least, down), min(most, up)
        return least, most

    def move(self, column: int, change: float) -> None:
        if change:
            for i, rate in self._moves.effects[column]:
                self._level[i] += rate * change

    def violation(self) -> float:
        level = np.array(self._level)
        return float(np.maximum(self._lower - level, level - self._upper)[self._moves.is_limit].max())

    def values(self) -> Floats:
        x = self._with_states(np.array(self._level[: self._size]))
        return x.clip(self._step.lower, self._step.upper)

    def _with_states(self, x: Floats) -> Floats:
        states, definitions = self._moves.states, self._moves.definitions
        x[states] = 0
        x[states] = self._step.row_upper[definitions] - self._step.matrix[definitions] @ x
        return x
