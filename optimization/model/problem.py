"""The model over a horizon, with its bounds and prices."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import INPUTS, Meter, Role
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.terminal_value import terminal_value
from morrow.optimization.solvers.program import Program

TIE_BREAK = 3e-7  # above the solvers' tolerance, and below the last digit of any price


@dataclass(frozen=True)
class Problem:
    """Arrays have a row for each step and a column for each of the model's.

    `lower` and `upper` have the steps before the start as further rows, and so has a solution.
    """

    model: PlantModel
    conditions: Conditions
    lower: Floats
    upper: Floats
    cash_cost: Floats  # what is paid for a unit of each column
    soft_cost: Floats  # penalties, less the worth of leftover energy
    penalty_per_kwh: float

    @classmethod
    def of(
        cls,
        model: PlantModel,
        conditions: Conditions,
        end: str = "free",
        penalty_per_kwh: float | None = None,
    ) -> "Problem":
        past = model.past(conditions.state)
        lower = np.vstack([conditions.table([column.lower for column in model.columns]), past])
        upper = np.vstack([conditions.table([column.upper for column in model.columns]), past])
        cash_cost = model.cash_cost(conditions)
        soft_cost = conditions.table(model.penalties) @ model.penalised
        if penalty_per_kwh is None:
            # Missing a requirement must never be the cheap way out.
            dearest = np.abs(np.delete(cash_cost, model.having(*INPUTS), axis=1)).max(initial=0)
            penalty_per_kwh = max(1.0, 20 * float(dearest) / model.step_hours)
        soft_cost += penalty_per_kwh * np.array(
            [column.soft.weight if column.soft else 0 for column in model.columns]
        )
        if end == "value" and model.stores:
            soft_cost[-1] -= terminal_value(model, conditions, cash_cost)
        return cls(model, conditions, lower, upper, cash_cost, soft_cost, penalty_per_kwh)

    def __len__(self) -> int:
        return len(self.conditions)

    @cached_property
    def coefficients(self) -> Floats:
        """(steps, entries) of the model's rows."""
        return self.model.rows.coefficients(self.conditions)

    def program(self) -> Program:
        model, steps = self.model, len(self)
        tie_break = np.zeros_like(self.cash_cost)
        tie_break[:, model.pairs] = TIE_BREAK
        tie_break[:, model.having(Role.IMBALANCE, Role.CURTAILMENT)] += TIE_BREAK
        tie_break[:, model.having(Role.TALLY)] = (
            TIE_BREAK * np.arange(steps, 0, -1)[:, None]
        )  # count a peak when it comes
        tie_break[:, model.eager] += TIE_BREAK * np.arange(steps)[:, None]
        integer = np.zeros(self.lower.shape, bool)
        integer[:steps, model.having(Role.SWITCH)] = True
        return Program(
            model.rows.repeat(self.conditions, model.past_steps),
            np.tile(model.row_lower, steps),
            np.tile(model.row_upper, steps),
            self.lower.ravel(),
            self.upper.ravel(),
            self.flat(self.cash_cost + self.soft_cost),
            self.flat(tie_break),
            integer.ravel(),
        )

    def flat(self, per_step: Floats) -> Floats:
        """An array of (steps, columns) as a vector over the program's columns."""
        return np.append(per_step, np.zeros(self.lower.size - per_step.size))

    def cells(self, columns: Ints | int) -> Ints:
        """Where these columns are in the program, for each step."""
        return np.add.outer(np.arange(len(self)) * len(self.model), columns)

    def values(self, x: Floats) -> Floats:
        return x[: self.lower.size].reshape(self.lower.shape)

    def cost_by_step(self, values: Floats) -> Floats:
        return (self.cash_cost * values[: len(self)]).sum(axis=1)

    def objective(self, values: Floats) -> float:
        return float(((self.cash_cost + self.soft_cost) * values[: len(self)]).sum())

    def bill(self, values: Floats, first: int = 0) -> None:
        """Write into `values` what the `billing` columns come to, given the flows from step `first` on."""
        for meter in self.model.meters:
            (kept, carried), (counted, reading) = (
                self._solved_for(meter, row, values, first)
                for row in (self.model.definitions[meter.state], self._row_of(meter))
            )
            floors = self.lower[first : len(self), meter.state].tolist()
            level, levels, rises = values[first - 1, meter.state], [], []
            for t, floor in enumerate(floors):
                before = kept[t] * level + carried[t]
                level = before if meter.rise is None else max(before, counted[t] * level + reading[t], floor)
                levels.append(level)
                rises.append(level - before)
            values[first : len(self), meter.state] = levels
            if meter.rise is not None:
                values[first : len(self), meter.rise] = rises

    def _row_of(self, meter: Meter) -> int:
        model = self.model
        return model.definitions[meter.state] if meter.row is None else model.row_names.index(meter.row)

    def _solved_for(self, meter: Meter, row: int, values: Floats, first: int) -> tuple[list, list]:
        """A row as state = a · the state before + b, without the rise: a and b for each step from `first`."""
        rows = self.model.rows
        entries = np.flatnonzero((rows.row == row) & (rows.column != meter.rise))
        lag, column = rows.lag[entries], rows.column[entries]
        coefficients, own = self.coefficients[first:, entries], column == meter.state
        weights = -coefficients / coefficients[:, own & (lag == 0)]
        terms = weights * values[np.arange(first, len(self))[:, None] - lag, column]
        return weights[:, own & (lag > 0)].sum(axis=1).tolist(), terms[:, ~own].sum(axis=1).tolist()

    def bounding(self, columns: Ints | int, lower: Floats | float, upper: Floats | float) -> "Problem":
        bounds = self.lower.copy(), self.upper.copy()
        bounds[0][: len(self), columns], bounds[1][: len(self), columns] = lower, upper
        return replace(self, lower=bounds[0], upper=bounds[1])

    def without_imbalance(self) -> "Problem":
        """With one future, the position is the flow."""
        return self.bounding(self.model.having(Role.IMBALANCE), 0.0, 0.0)

    def elastic(self) -> "Problem":
        """Every requirement may be missed, at its penalty."""
        slacks = np.flatnonzero([bool(each.soft and not each.soft.bounded) for each in self.model.columns])
        return self.bounding(slacks, 0.0, np.inf)
