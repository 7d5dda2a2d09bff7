"""The import that a peak charge lets pass: what is already paid for, and the rule's threshold."""

from collections.abc import Sequence

import numpy as np
import scipy

from morrow.data.clock import DAY
from morrow.data.values import Floats
from morrow.optimization.equations.columns import Peak, Store
from morrow.optimization.model.problem import Problem

MEMORY = 31 * DAY
FEWEST_DAYS = 7  # until then the stores stay full
AROUND_HOURS = 2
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


class Shaving:
    """A threshold for the import, and a reserve for each hour of the day, both from the past month.

    The threshold is the lowest that the stores could have held, or the peak that is already paid for. The
    reserve is the most energy that holding it has needed around that hour.
    """

    def __init__(self, problem: Problem, peak: Peak, stores: Sequence[Store]) -> None:
        self._problem, self._peak, self._stores = problem, peak, stores
        model, conditions = problem.model, problem.conditions
        self._counts = conditions.of(peak.counts) > 0
        self._demand_kw = np.zeros(len(problem))  # the import without the stores
        self._hours = np.asarray(conditions.local.hour)
        self._days = conditions.wall_times.astype("datetime64[D]")
        self._bills = conditions.wall_times.astype(
            "datetime64[M]" if peak.per == "month" else "datetime64[Y]"
        )
        self._today_kw = self._holdable_kw = 0.0
        self._highest_kw = [max(peak.floor_kw, float(problem.lower[-1, peak.level]))] * peak.highest
        self._reserve_kwh = np.full(24, np.inf)

        rows, upper = model.rows.dense(), problem.upper[: len(problem)].max(axis=0)
        self._floor_kwh = np.sum([conditions.of(each.floor_kwh) for each in stores], axis=0)
        self._usable_kwh = sum(upper[each.energy] for each in stores) - self._floor_kwh.min()
        self._charge_kw = sum(upper[each.charge] for each in stores)
        self._discharge_kw = sum(upper[each.discharge] for each in stores)
        self._gain = min(-rows[model.definitions[each.energy], each.charge] for each in stores)
        self._drain = max(rows[model.definitions[each.energy], each.discharge] for each in stores)

    def aim_kw(self, t: int, demand_kw: float, values: Floats) -> tuple[float, float]:
        """The import that would keep the reserve, and the threshold.

        Call it once for each step, in order, with what the step would import without the stores.
        """
        self._demand_kw[t] = demand_kw
        if t and self._counts[t - 1]:
            import_kw = sum(sign * values[t - 1, j] for j, sign in self._peak.imports)
            self._today_kw = max(self._today_kw, import_kw)
        if t and self._days[t] != self._days[t - 1]:
            self._highest_kw, self._today_kw = sorted([*self._highest_kw, self._today_kw])[1:], 0.0
            self._learn(slice(max(0, t - MEMORY // self._problem.conditions.clock.step), t))
        if t and self._bills[t] != self._bills[t - 1]:
            self._highest_kw = [self._peak.floor_kw] * self._peak.highest
        stored_kwh = sum(values[t - 1, each.energy] for each in self._stores) - self._floor_kwh[t]
        lacking_kwh = self._reserve_kwh[self._hours[t]] - stored_kwh
        charging_kw = min(lacking_kwh / (self._gain if lacking_kwh > 0 else self._drain), self._charge_kw)
        threshold_kw = max(self._today_kw, self._highest_kw[0], self._holdable_kw)
        return demand_kw + charging_kw, threshold_kw if self._counts[t] else np.inf

    def _learn(self, past: slice) -> None:
        high = float(self._demand_kw[past].max(where=self._counts[past], initial=0))
        low = max(0.0, high - self._discharge_kw)
        for _ in range(30):
            middle = (low + high) / 2
            holds = self._needed_kwh(past, middle).max() <= self._usable_kwh
            low, high = (low, middle) if holds else (middle, high)
        self._holdable_kw = high
        if self._days[past.stop] - self._days[past.start] >= np.timedelta64(FEWEST_DAYS, "D"):
            by_hour_kwh = np.zeros(24)
            np.maximum.at(by_hour_kwh, self._hours[past], self._needed_kwh(past, high))
            self._reserve_kwh = scipy.ndimage.maximum_filter1d(by_hour_kwh, 2 * AROUND_HOURS + 1, mode="wrap")

    def _needed_kwh(self, past: slice, threshold_kw: float) -> Floats:
        """What the stores had to hold at the start of each step, to keep the import below a threshold."""
        above_kw = np.where(self._counts[past], self._demand_kw[past] - threshold_kw, -np.inf)
        drawn_kwh = above_kw.clip(-self._charge_kw) * np.where(above_kw > 0, self._drain, self._gain)
        to_come_kwh = np.append(0.0, drawn_kwh[::-1].cumsum())
        return (to_come_kwh - np.minimum.accumulate(to_come_kwh))[:0:-1]
