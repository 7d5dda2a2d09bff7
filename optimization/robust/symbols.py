"""One symbol for all series that are alike, such as ten homes with the same bounds on one carrier.

That loses nothing. Swapping two such series turns an optimum into an optimum, and the mean of optima is one
too, so some optimum treats them all the same. And the sum of n copies of a convex set is n times the set.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from morrow.data.values import Ints
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.robust.information import InformationBase
from morrow.optimization.robust.rules import Terms
from morrow.optimization.robust.sets import Deviations, UncertaintySet


@dataclass(frozen=True)
class Symbols:
    series: UncertaintySet
    sets: UncertaintySet  # of each symbol's sum, under the name of its first series
    symbol_of: Ints  # for each series

    @classmethod
    def of(cls, model: PlantModel, sets: UncertaintySet, bases: Sequence[InformationBase]) -> "Symbols":
        marks = [_mark(model, name, deviations, bases) for name, deviations in sets.items()]
        distinct, items = list(dict.fromkeys(marks)), list(sets.items())
        merged = {}
        for mark in distinct:
            name, deviations = items[marks.index(mark)]
            merged[name] = _times(deviations, marks.count(mark))
        return cls(sets, merged, np.array([distinct.index(mark) for mark in marks], np.intp))

    def on_series(self, terms: Terms) -> tuple[Terms, Ints]:
        """Terms on symbols as terms on their series, and for each of these the term that it came from."""
        origin, series = np.nonzero(terms.series[:, None] == self.symbol_of)
        return replace(terms[origin], series=series), origin


def _mark(model: PlantModel, name: str, each: Deviations, bases: Sequence[InformationBase]) -> Hashable:
    """Equal for series that stray alike, enter the same rows alike, and are seen by the same flows."""
    if name in model.price_exposure or name not in model.series:
        return name
    rows, column = model.rows, model.series[name]
    entries = np.flatnonzero(rows.column == column)
    if any(entry in rows.factors for entry in entries):
        return name
    arrays = rows.row[entries], rows.lag[entries], rows.coefficient[entries], model.paid_for[:, column]
    strays = each.low, each.high, each.expected, np.zeros(0) if each.totals is None else each.totals
    seen_by = (name in base.series for base in bases)
    return each.budget, *(array.tobytes() for array in (*arrays, *strays)), *seen_by


def _times(each: Deviations, count: int) -> Deviations:
    totals = None if each.totals is None else count * each.totals
    return replace(
        each, low=count * each.low, high=count * each.high, expected=count * each.expected, totals=totals
    )
