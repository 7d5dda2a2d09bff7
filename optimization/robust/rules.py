"""Affine rules: a column moves by a coefficient times the summed deviation of a series over a span."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.robust.sets import span_sums


@dataclass(frozen=True)
class Terms:
    """Term k lets the program's column `cell[k]` see series `series[k]` from `start[k]` up to `stop[k]`.

    A `side` of 1 sees only the deviations upwards, −1 only those downwards, and 0 all of them.
    """

    cell: Ints
    series: Ints
    start: Ints
    stop: Ints
    side: Ints

    @classmethod
    def of(
        cls, cell: ArrayLike, series: ArrayLike, start: ArrayLike, stop: ArrayLike, side: ArrayLike = 0
    ) -> "Terms":
        return cls(*(each.astype(np.intp) for each in np.broadcast_arrays(cell, series, start, stop, side)))

    @classmethod
    def joined(cls, parts: Sequence["Terms"]) -> "Terms":
        return cls(*np.hstack([np.zeros((5, 0), np.intp), *(part._fields for part in parts)]))

    @property
    def _fields(self) -> list[Ints]:
        return [self.cell, self.series, self.start, self.stop, self.side]

    def __len__(self) -> int:
        return len(self.cell)

    def __getitem__(self, chosen: Ints | Flags) -> "Terms":
        return Terms(*(each[chosen] for each in self._fields))

    def sums(self, deviations: Sequence[Floats]) -> Floats:
        """What each term sees of these deviations, which are given by series number."""
        seen = np.zeros(len(self))
        for number, deviation in enumerate(deviations):
            for side, part in ((0, deviation), (1, deviation.clip(0)), (-1, deviation.clip(None, 0))):
                if (own := (self.series == number) & (self.side == side)).any():
                    seen[own] = span_sums(part, self.start[own], self.stop[own])
        return seen


@dataclass(frozen=True)
class Information:
    """Which columns are uncertain inputs, what the others may see, and which states need an envelope."""

    inputs: Terms
    rules: Terms
    enveloped: Ints  # columns
    definitions: Ints  # the row that defines each of them, with a coefficient of one
    names: tuple[str, ...]  # of the series, by number


@dataclass(frozen=True)
class Entries:
    """Entry k adds `value[k]` × column `column[k]` to the coefficient of a span in row `spans.cell[k]`."""

    spans: Terms
    column: Ints
    value: Floats

    def __getitem__(self, chosen: Flags | Ints) -> "Entries":
        return Entries(self.spans[chosen], self.column[chosen], self.value[chosen])

    def __add__(self, other: "Entries") -> "Entries":
        spans = Terms.joined([self.spans, other.spans])
        return Entries(spans, np.append(self.column, other.column), np.append(self.value, other.value))


@dataclass(frozen=True)
class DecisionRules:
    names: tuple[str, ...]  # of the series, by number
    terms: Terms
    coefficients: Floats

    @property
    def segregated(self) -> bool:
        return bool(self.terms.side.any())

    def reaction(self, deviations: Mapping[str, Floats], steps: int, columns: int) -> Floats:
        """(steps, columns): how the first steps move. No rule looks past its own step."""
        due = self.terms.cell < steps * columns
        terms = self.terms[due]
        moves = self.coefficients[due] * terms.sums([deviations[name] for name in self.names])
        return np.bincount(terms.cell, moves, steps * columns).astype(float).reshape(steps, columns)

    def gradients(self, weights: Floats) -> dict[str, Floats]:
        """For each series, (2, steps): the slope of Σ `weights` × columns in a deviation up, and down."""
        terms, steps = self.terms, len(weights)
        gains = weights.ravel()[terms.cell] * self.coefficients
        changes = np.zeros((2, len(self.names), steps + 1))
        for change, other_side in zip(changes, (-1, 1), strict=True):
            own = (gains != 0) & (terms.side != other_side)
            np.add.at(change, (terms.series[own], terms.start[own]), gains[own])
            np.add.at(change, (terms.series[own], terms.stop[own]), -gains[own])
        return dict(zip(self.names, changes.cumsum(axis=2)[:, :, :steps].swapaxes(0, 1), strict=True))
