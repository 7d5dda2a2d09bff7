"""A charge on the highest import of a month or a year."""

from datetime import timedelta
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from morrow.data.clock import DAY, HOUR
from morrow.data.periods import MONTHS, Period, pieces
from morrow.data.schema import Duration, NonNegative, format_duration
from morrow.data.values import Floats
from morrow.optimization.equations.conditions import Conditions, Profile, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class PeakCharge(Period):
    """Each kW by which a step raises the level L costs `charge`, so the steps add up to the bill.

    With x the import that counts, k the `highest` days, and all at zero when a month or a year begins:

        L = max(L_before, floor_kw, (P_(k−1) + x) / k)
        S_j = max(S_j,before, P_(j−1) + x),  P_j = S_j at the last midnight,  P_0 = 0,  for j < k

    S_j is the sum of the j highest days' peaks. Over an `average`, x is the energy imported in the block so
    far, divided by the block's length. Every maximum is convex, so the plan stays a linear program.
    """

    charge: NonNegative = Field(description="The price of each kW of the peak.")
    average: Duration | None = Field(
        None, gt=timedelta(0), description="The blocks of the clock over which the import is averaged."
    )
    highest: int = Field(1, ge=1, le=10, description="The peak is the mean of that many days' highest.")
    per: Literal["month", "year"] = Field("month", description="How often it is billed. Never prorated.")
    floor_kw: NonNegative = Field(0.0, description="The least peak that is billed.")

    def check_step(self, step: timedelta) -> None:
        if self.average and self.average > step and (self.average % step or DAY % self.average):
            raise ValueError(
                f"a peak's average = {format_duration(self.average)} must divide a day, and be a multiple of "
                f"the step, {format_duration(step)}"
            )

    def equations(self, unit: "UnitModel", name: str, carrier: str, import_kw: "Expression") -> None:
        """Its columns begin with `name`. The level is `{name}_kw`."""
        counts = self._counts if self._is_timed else 1.0
        counted_kw = self._block_mean(unit, name, unit.times(counts, import_kw))

        def kept(before: "Expression") -> "Expression":
            return unit.times(self._same_bill, before)

        def highest_of(key: str, power_kw: "Expression", floor: Profile = 0.0) -> tuple["Expression", ...]:
            return unit.meter(key, kept, lambda _: power_kw, floor)

        sums, earlier_kw = [], 0
        for days in range(1, self.highest):
            sums.append(highest_of(f"{name}_top_{days}", earlier_kw + counted_kw)[0])
            earlier_kw = self._at_midnight(unit, f"{name}_past_{days}", sums[-1])
        floor = self._floor_kw if self.floor_kw else 0.0
        level, rise = highest_of(name, (earlier_kw + counted_kw) / self.highest, floor)
        terms = {key: getattr(self, key) for key in ("floor_kw", "per", "months", "highest")}
        worst = [*sums, level][0]
        unit.bills_peak(
            name,
            import_kw,
            level,
            rise,
            worst,
            carrier=carrier,
            charge_per_kw=self.charge,
            counts=counts,
            **terms,
        )

    def _block_mean(self, unit: "UnitModel", name: str, import_kw: "Expression") -> "Expression":
        """Export does not offset import within a block, as on a meter with a register for each."""
        block_hours = self.average / HOUR if self.average else unit.step_hours
        if block_hours < unit.step_hours - 1e-9:
            unit.warn(
                f"{unit.name} bills its peak over {60 * block_hours:g} minutes, and the steps are longer, "
                "so the real peak may be higher."
            )
        if self.average is None:
            return import_kw

        def share(conditions: Conditions) -> Floats:
            return conditions.of(1.0 if conditions.is_steady else min(unit.step_hours / block_hours, 1.0))

        def kept(before: "Expression") -> "Expression":
            return unit.times(self._same_block, before)

        return unit.meter(f"{name}_block", kept, lambda before: kept(before) + unit.times(share, import_kw))[
            0
        ]

    def _at_midnight(self, unit: "UnitModel", name: str, total: "Expression") -> "Expression":
        def new_day(conditions: Conditions) -> Floats:
            if conditions.cyclic:  # sizing adds up the days itself
                return conditions.of(0.0)
            return self._same_bill(conditions) - _same("D", conditions)

        def following(before: "Expression") -> "Expression":
            return unit.times(partial(_same, "D"), before) + unit.times(new_day, unit.before(total))

        return unit.meter(name, following)[0]

    @property
    def _is_timed(self) -> bool:
        return any(getattr(self, key) != field.default for key, field in Period.model_fields.items())

    def _counts(self, conditions: Conditions) -> Floats:
        """One in every step that its period touches. Sizing goes by the months that a day stands for."""
        if conditions.is_steady:
            return conditions.of(1.0)
        period = self.model_copy(update={"months": MONTHS}) if conditions.cyclic else self
        starts, _ = pieces((self,), conditions.local, conditions.clock.step)
        return np.asarray(period.covers(starts, conditions.clock).any(axis=1), float)

    def _floor_kw(self, conditions: Conditions) -> Floats:
        """There is no bill, and so no floor, outside its months and dates."""
        dates = Period(months=self.months, first=self.first, last=self.last)
        return np.where(dates.covers(conditions.wall_times, conditions.clock), self.floor_kw, 0.0)

    def _same_bill(self, conditions: Conditions) -> Floats:
        return _same("M" if self.per == "month" else "Y", conditions)

    def _same_block(self, conditions: Conditions) -> Floats:
        assert self.average is not None
        if self.average <= conditions.clock.step:
            return conditions.of(0.0)
        since_midnight = conditions.wall_times - conditions.wall_times.astype("datetime64[D]")
        return 1.0 * (since_midnight % np.timedelta64(self.average) > np.timedelta64(0))

    def initial_state(self, name: str) -> State:
        block = {f"{name}_block_kw": 0.0} if self.average else {}
        return {f"{name}_kw": 0.0} | self.state_at_level(name, 0.0) | block

    def state_at_level(self, name: str, level_kw: float) -> State:
        """The sums behind a level that a user gives: as if each of the highest days had reached it."""
        sums = product(range(1, self.highest), ("top", "past"))
        return {f"{name}_{kind}_{days}_kw": days * level_kw for days, kind in sums}


def _same(span: str, conditions: Conditions) -> Floats:
    """One where a step lies in the same local day, month or year ("D", "M", "Y") as the step before."""
    now = conditions.wall_times.astype(f"datetime64[{span}]")
    before = conditions.wall_time_before.astype(now.dtype)
    return 1.0 * (now == np.append(before, now[:-1]))
