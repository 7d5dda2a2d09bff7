"""A mixed-integer linear program as arrays."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from morrow.data.values import Flags, Floats, Ints

OBJECTIVE = np.iinfo(np.intp).min  # in a label's `about`


@dataclass(frozen=True)
class Label:
    """Names the columns or rows that a method adds, for whoever reads the program.

    Item k is `about` an earlier column j, or a row i written as ~i, and has entry k of each of the `keys`.
    """

    name: str
    about: Ints | None = None
    keys: tuple[ArrayLike, ...] = ()


Labels = tuple[tuple[range, Label], ...]


@dataclass(frozen=True)
class Program:
    """Minimise cost · x with row_lower ≤ matrix · x ≤ row_upper and lower ≤ x ≤ upper.

    `tie_break` is a tiny extra cost that chooses among equal optima, and counts in no objective.
    """

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    tie_break: Floats
    integer: Flags
    most_nodes: int | None = None  # where branching stops, unless a gap of zero is asked for
    guess: Floats | None = None  # near the optimum in the columns that join the others, and NaN in the rest
    column_labels: Labels = ()
    row_labels: Labels = ()

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def is_linear(self) -> bool:
        """Whether no whole number is left to choose."""
        return not (self.integer & (self.lower < self.upper)).any()

    def with_columns(
        self,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        integer: ArrayLike = False,
        label: Label | None = None,
    ) -> tuple["Program", Ints]:
        """The program with more columns, and their indices."""
        added = {"lower": lower, "upper": upper, "cost": cost, "tie_break": 0.0, "integer": integer}
        arrays: dict[str, Any] = {
            key: np.append(getattr(self, key), np.broadcast_to(new, count)) for key, new in added.items()
        }
        matrix = widen(self.matrix, len(self) + count)
        labels = _with_label(self.column_labels, len(self), count, label)
        wider = replace(self, matrix=matrix, guess=None, column_labels=labels, **arrays)
        return wider, np.arange(len(self), len(wider))

    def with_rows(
        self,
        matrix: sparse.sparray,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        label: Label | None = None,
    ) -> "Program":
        count = matrix.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, widen(matrix, len(self))], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, count)),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, count)),
            row_labels=_with_label(self.row_labels, len(self.row_lower), count, label),
        )

    def keeping(self, columns: Ints, values: Floats) -> "Program":
        """Like `fixing`, but by rows that a reader can take out again."""
        return self.with_rows(self.picks(columns), values, values, Label("decided_first", columns))

    def fixing(self, columns: Ints | Flags, values: ArrayLike) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def picks(self, columns: Ints, weights: ArrayLike = 1.0) -> sparse.csr_array:
        """A matrix whose row k is `weights[k]` times column `columns[k]`."""
        entries = np.broadcast_to(weights, len(columns)).astype(float), columns, np.arange(len(columns) + 1)
        return sparse.csr_array(entries, shape=(len(columns), len(self)))

    def violations(self, x: Floats) -> tuple[Floats, Floats]:
        """By how much each row and each bound is broken."""
        level = self.matrix @ x
        rows = np.maximum(self.row_lower - level, level - self.row_upper)
        return rows.clip(0), np.maximum(self.lower - x, x - self.upper).clip(0)


@dataclass(frozen=True)
class Solution:
    x: Floats
    objective: float
    bound: float  # no solution is cheaper
    timed_out: bool = False


class Infeasible(Exception):
    """The program has no solution."""


class Unbounded(Exception):
    """The program's cost has no lower bound."""


def _with_label(labels: Labels, first: int, count: int, label: Label | None) -> Labels:
    return (*labels, (range(first, first + count), label)) if label and count else labels


def widen(matrix: sparse.sparray, columns: int) -> sparse.csr_array:
    """The matrix with empty columns on its right."""
    matrix = sparse.csr_array(matrix)
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], columns))


def sums(group: Ints, groups: int, weights: ArrayLike = 1.0) -> sparse.csr_array:
    """A matrix that adds each item, weighted, to its group."""
    entries = np.broadcast_to(weights, len(group)).astype(float), (group, np.arange(len(group)))
    return sparse.csr_array(entries, shape=(groups, len(group)))


def parallel_rows(matrix: sparse.csr_array) -> tuple[Ints, Floats]:
    """For each row, the first row that it is a multiple of, and that multiple. No row may be empty."""
    matrix = matrix.sorted_indices()
    leading = matrix.data[matrix.indptr[:-1]]
    direction = matrix.data / leading.repeat(np.diff(matrix.indptr))
    seen: dict[bytes, int] = {}
    first = [
        seen.setdefault(matrix.indices[start:stop].tobytes() + direction[start:stop].tobytes(), row)
        for row, (start, stop) in enumerate(pairwise(matrix.indptr.tolist()))
    ]
    return np.array(first, np.intp), leading / leading[first]


def near_optimum(objective: float) -> float:
    """The most that a second solve may let the first objective be."""
    return objective + 1e-10 * abs(objective) + 1e-8
