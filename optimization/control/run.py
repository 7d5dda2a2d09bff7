"""What a plant did, as the columns of a schedule."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from morrow.data.values import Floats
from morrow.optimization.model.exclusive import TOLERANCE_KW
from morrow.optimization.model.problem import Problem


@dataclass(frozen=True)
class Run:
    """What the plant did in the steps of `problem`."""

    problem: Problem
    values: Floats
    notes: tuple[str, ...] = ()  # where the control could not work as it should

    @cached_property
    def flows(self) -> pd.DataFrame:
        """The columns of a schedule. A carrier that could not be balanced gets two more."""
        model, conditions = self.problem.model, self.problem.conditions
        values = self.values.copy()
        overlap_kw = values[:, model.pairs].min(axis=2, keepdims=True)
        values[:, model.pairs] -= overlap_kw * (overlap_kw <= TOLERANCE_KW)  # a solver's dust
        table, names = model.reports.evaluate(conditions, values), model.report_names
        slacks = np.column_stack([model.unserved, model.spilled])
        missed = slacks[self.values[: len(conditions), slacks].max(axis=(0, 2)) > 1e-6].ravel()
        table = np.hstack([table, self.values[: len(conditions), missed]])
        return pd.DataFrame(
            table.round(9) + 0.0, conditions.index, [*names, *(model.columns[j].name for j in missed)]
        )

    @property
    def cost(self) -> float:
        return float(self.problem.cost_by_step(self.values).sum())
