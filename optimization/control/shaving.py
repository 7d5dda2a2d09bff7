"""The import that a peak charge lets pass: what is already paid for, and the rule's threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, field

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


@dataclass
class Recollection:
    """What shaving knows of the past, in JSON's types. The first three lists have an entry for each step."""

    days: list[int] = field(default_factory=list)
    hours: list[int] = field(default_factory=list)
    demand_kw: list[float | None] = field(default_factory=list)  # without the stores, where a peak counts
    bill: int | None = None
    today_kw: float = 0.0
    highest_kw: list[float] = field(default_factory=list)
    holdable_kw: float = 0.0
    reserve_kwh: list[float] | None = None  # by hour of the day


class Shaving:
    """A threshold for the import, and a reserve for each hour of the day, both from the past month.

    The threshold is the lowest that the stores could have held, or the peak that is already paid for. The
    reserve is the most energy that holding it has needed around that hour. Each step is added to `past`.
    """

    def __init__(self, problem: Problem, peak: Peak, stores: Sequence[Store], past: Recollection) -> None:
        self._peak, self._stores, self._past = peak, stores, past
        model, conditions = problem.model, problem.conditions
        self._counts = conditions.of(peak.counts) > 0
        self._remembered_steps = MEMORY // conditions.clock.step
        self._hours = conditions.local.hour.tolist()
        self._days, self._bills = (
            conditions.wall_times.astype(f"datetime64[{unit}]").astype(int).tolist()
            for unit in ("D", "M" if peak.per == "month" else "Y")
        )
        if past.bill is None:
            past.bill = self._bills[0]
            past.highest_kw = [max(peak.floor_kw, float(problem.lower[-1, peak.level]))] * peak.highest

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
        past = self._past
        if past.days and self._days[t] != past.days[-1]:
            past.highest_kw, past.today_kw = sorted([*past.highest_kw, past.today_kw])[1:], 0.0
            self._learn(self._days[t])
        if self._bills[t] != past.bill:
            past.bill, past.highest_kw = self._bills[t], [self._peak.floor_kw] * self._peak.highest
        past.days.append(self._days[t])
        past.hours.append(self._hours[t])
        past.demand_kw.append(demand_kw if self._counts[t] else None)

        stored_kwh = sum(values[t - 1, each.energy] for each in self._stores) - self._floor_kwh[t]
        lacking_kwh = (past.reserve_kwh[self._hours[t]] if past.reserve_kwh else np.inf) - stored_kwh
        charging_kw = min(lacking_kwh / (self._gain if lacking_kwh > 0 else self._drain), self._charge_kw)
        threshold_kw = max(past.today_kw, past.highest_kw[0], past.holdable_kw)
        return demand_kw + charging_kw, threshold_kw if self._counts[t] else np.inf

    def note(self, t: int, x: Floats) -> None:
        """What the step came to."""
        if self._counts[t]:
            import_kw = sum(sign * float(x[j]) for j, sign in self._peak.imports)
            self._past.today_kw = max(self._past.today_kw, import_kw)

    def _learn(self, today: int) -> None:
        past = self._past
        for steps in (past.days, past.hours, past.demand_kw):
            del steps[: -self._remembered_steps]
        demand_kw = np.array([-np.inf if each is None else each for each in past.demand_kw])
        high = float(demand_kw.max(initial=0))
        low = max(0.0, high - self._discharge_kw)
        for _ in range(30):
            middle = (low + high) / 2
            holds = self._needed_kwh(demand_kw - middle).max() <= self._usable_kwh
            low, high = (low, middle) if holds else (middle, high)
        past.holdable_kw = high
        if today - past.days[0] >= FEWEST_DAYS:
            by_hour_kwh = np.zeros(24)
            np.maximum.at(by_hour_kwh, past.hours, self._needed_kwh(demand_kw - high))
            around = 2 * AROUND_HOURS + 1
            past.reserve_kwh = scipy.ndimage.maximum_filter1d(by_hour_kwh, around, mode="wrap").tolist()

    def _needed_kwh(self, above_kw: Floats) -> Floats:
        """What the stores had to hold at the start of each step, to cover the demand above a threshold."""
        drawn_kwh = above_kw.clip(-self._charge_kw) * np.where(above_kw > 0, self._drain, self._gain)
        to_come_kwh = np.append(0.0, drawn_kwh[::-1].cumsum())
        return (to_come_kwh - np.minimum.accumulate(to_come_kwh))[:0:-1]
