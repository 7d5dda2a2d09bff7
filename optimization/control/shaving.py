"""The import that a peak charge lets pass: what is already paid for, and the rule's threshold."""

from collections.abc import Sequence

import numpy as np

from morrow.data.clock import DAY
from morrow.data.values import Floats
from morrow.optimization.equations.columns import Peak, Store
from morrow.optimization.model.problem import Problem

MEMORY = 31 * DAY
_FAR_KW = 1e6


def free_import_kw(problem: Problem, values: Floats, t: int) -> dict[str, float]:
    """By carrier, the most that step `t` can import without raising a bill. `values` has the steps before."""
    free_kw: dict[str, float] = {}
    for peak in problem.model.billed_peaks:
        (column, sign), rises_kw = peak.imports[0], []
        for import_kw in (_FAR_KW, 2 * _FAR_KW):  # beyond the free import, every tariff rises in a line
            tried = values.copy()
            tried[t : len(problem)] = 0
            tried[t, column] = import_kw / sign
            problem.bill(tried)
            rises_kw.append(tried[t, peak.rise])
        if (slope := (rises_kw[1] - rises_kw[0]) / _FAR_KW) > 0:
            own_kw = max(peak.floor_kw, round(float(_FAR_KW - rises_kw[0] / slope), 6))
            free_kw[peak.carrier] = min(own_kw, free_kw.get(peak.carrier, np.inf))
    return free_kw


class Threshold:
    """The lowest that the stores could have held in the past month, or the peak that is already paid for."""

    def __init__(self, problem: Problem, peak: Peak, stores: Sequence[Store]) -> None:
        self._problem, self._peak, self._stores = problem, peak, stores
        self._counts = problem.conditions.of(peak.counts) > 0
        self._demand_kw = np.zeros(len(problem))  # the import without the stores
        wall_times = problem.conditions.wall_times
        self._days = wall_times.astype("datetime64[D]")
        self._bills = wall_times.astype("datetime64[M]" if peak.per == "month" else "datetime64[Y]")
        self._today_kw = 0.0
        self._highest_kw = [max(peak.floor_kw, float(problem.lower[-1, peak.level]))] * peak.highest
        self._holdable_kw = 0.0

    def at(self, t: int, demand_kw: float, values: Floats) -> float:
        """Call it once for each step, in order, with what the step would import without the stores."""
        self._demand_kw[t] = demand_kw
        if t and self._counts[t - 1]:
            import_kw = sum(sign * values[t - 1, j] for j, sign in self._peak.imports)
            self._today_kw = max(self._today_kw, import_kw)
        if t and self._days[t] != self._days[t - 1]:
            self._highest_kw, self._today_kw = sorted([*self._highest_kw, self._today_kw])[1:], 0.0
            self._holdable_kw = self._lowest_holdable_kw(t)
        if t and self._bills[t] != self._bills[t - 1]:
            self._highest_kw = [self._peak.floor_kw] * self._peak.highest
        return max(self._today_kw, self._highest_kw[0], self._holdable_kw) if self._counts[t] else np.inf

    def _lowest_holdable_kw(self, t: int) -> float:
        problem, model = self._problem, self._problem.model
        past = slice(max(0, t - MEMORY // problem.conditions.clock.step), t)
        demand_kw, counts = self._demand_kw[past], self._counts[past]
        rows, upper = model.rows.dense(), problem.upper[past].max(axis=0)
        stores = self._stores
        usable_kwh = sum(
            upper[each.energy] - problem.conditions.of(each.floor_kwh)[past].min() for each in stores
        )
        charge_kw = sum(upper[each.charge] for each in stores)
        discharge_kw = sum(upper[each.discharge] for each in stores)
        gain = min(-rows[model.definitions[each.energy], each.charge] for each in stores)
        drain = max(rows[model.definitions[each.energy], each.discharge] for each in stores)

        def holds(threshold_kw: float) -> bool:
            above_kw = np.where(counts, demand_kw - threshold_kw, -np.inf).clip(-charge_kw)
            drawn_kwh = np.append(0.0, (above_kw * np.where(above_kw > 0, drain, gain)).cumsum())
            return bool((drawn_kwh - np.minimum.accumulate(drawn_kwh)).max() <= usable_kwh)

        high = float(demand_kw.max(where=counts, initial=0))
        low = max(0.0, high - discharge_kw)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        return high
