"""Affine rules: a column moves by a coefficient times the summed deviation of a series over a span."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.robust.sets import span_sums


@dataclass(frozen=True)
class Terms:
    """Term k lets the program's column `cell[k]` see series `series[k]` from `start[k]` up to `stop[k]`."""

    cell: Ints
    series: Ints
    start: Ints
    stop: Ints

    @classmethod
    def of(cls, cell: ArrayLike, series: ArrayLike, start: ArrayLike, stop: ArrayLike) -> "Terms":
        return cls(*(each.astype(np.intp) for each in np.broadcast_arrays(cell, series, start, stop)))

    @classmethod
    def joined(cls, parts: Sequence["Terms"]) -> "Terms":
        empty = np.zeros((4, 0), np.intp)
        return cls(*np.hstack([empty, *([part.cell, part.series, part.start, part.stop] for part in parts)]))

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, chosen: Ints | Flags) -> "Terms":
        return Terms(self.cell[chosen], self.series[chosen], self.start[chosen], self.stop[chosen])

    def sums(self, deviations: Sequence[Floats]) -> Floats:
        """What each term sees of these deviations, which are given by series number."""
        seen = np.zeros(len(self))
        for number, deviation in enumerate(deviations):
            own = self.series == number
            seen[own] = span_sums(deviation, self.start[own], self.stop[own])
        return seen


@dataclass(frozen=True)
class DecisionRules:
    names: tuple[str, ...]  # of the series, by number
    terms: Terms
    coefficients: Floats

    def reaction(self, deviations: Mapping[str, Floats], steps: int, columns: int) -> Floats:
        """(steps, columns): how the first steps move. No rule looks past its own step."""
        due = self.terms.cell < steps * columns
        terms = self.terms[due]
        moves = self.coefficients[due] * terms.sums([deviations[name] for name in self.names])
        return np.bincount(terms.cell, moves, steps * columns).astype(float).reshape(steps, columns)

    def gradients(self, weights: Floats) -> dict[str, Floats]:
        """For each series, how the sum of `weights` × columns changes with each step's deviation."""
        terms, steps = self.terms, len(weights)
        changes = np.zeros((len(self.names), steps + 1))
        gains = weights.ravel()[terms.cell] * self.coefficients
        np.add.at(changes, (terms.series, terms.start), gains)
        np.add.at(changes, (terms.series, terms.stop), -gains)
        return dict(zip(self.names, changes.cumsum(axis=1)[:, :steps], strict=True))
