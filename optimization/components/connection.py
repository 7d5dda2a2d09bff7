"""The limits and the charges of a connection, which several markets may share."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from morrow.data.clock import DAY, Clock
from morrow.data.schema import NonNegative
from morrow.data.values import Floats, UpperLimit, Value
from morrow.optimization.components.base import Component
from morrow.optimization.components.peaks import PeakCharge
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Metered(Component):
    """−sell_kw ≤ import ≤ buy_kw. Each step pays its share of the day's `standing_charge`, and its peaks."""

    carrier: str = Field(description="The carrier that is traded.")
    buy_kw: UpperLimit | None = Field(None, description="The most import. Zero in a period is an outage.")
    sell_kw: UpperLimit | None = Field(None, description="The most export.")
    standing_charge: Value | None = Field(None, description="What each day costs, whatever flows.")
    peak_charge: NonNegative = Field(0.0, description="The price per kW of each month's highest import.")
    peaks: tuple[PeakCharge, ...] = Field(
        (), max_length=24, description="Peak charges with a period, an average, several days or a floor."
    )
    measured: str | None = Field(None, description="A series of the import in kW, for the peaks so far.")

    proportional_keys = ()

    @property
    def peak_charges(self) -> dict[str, PeakCharge]:
        """By the name of their state: `peak`, `peak_2` and so on."""
        charges = [PeakCharge(charge=self.peak_charge)] * bool(self.peak_charge) + list(self.peaks)
        return {f"peak_{k}" if k > 1 else "peak": each for k, each in enumerate(charges, start=1)}

    def check_step(self, step: timedelta) -> None:
        for each in self.peaks:
            each.check_step(step)

    @staticmethod
    def _limit(
        unit: "UnitModel",
        import_kw: "Expression",
        buy_kw: float | Value | None,
        sell_kw: float | Value | None,
    ) -> None:
        if buy_kw is not None:
            unit.require("buy_limit", import_kw <= unit.limit("most_buy_kw", buy_kw))
        if sell_kw is not None:
            unit.require("sell_limit", import_kw >= -unit.limit("most_sell_kw", sell_kw))

    def _charge(self, unit: "UnitModel", import_kw: "Expression") -> None:
        if self.standing_charge is not None:
            unit.pays("standing", self.standing_charge, unit.given("days", _share_of_day))
        for name, each in self.peak_charges.items():
            each.equations(unit, name, self.carrier, import_kw)

    def initial_state(self) -> State:
        return {key: 0.0 for name, each in self.peak_charges.items() for key in each.initial_state(name)}

    def state_with(self, state: State, given: State) -> State:
        for name, each in self.peak_charges.items():
            if f"{name}_kw" in given:
                state = state | each.state_at_level(name, given[f"{name}_kw"])
        return state | given

    def day_marks(self, clock: Clock, day: date) -> tuple[float, ...]:
        return tuple(each.begins_on(day, clock) for each in self.peaks)


class Connection(Metered):
    """Limits and bills the net import of its `markets`."""

    markets: tuple[str, ...] = Field(min_length=1, description="The markets behind it.")

    def equations(self, unit: "UnitModel") -> None:
        import_kw = sum(unit.supplied_by(self.carrier, market) for market in self.markets)
        self._limit(unit, import_kw, self.buy_kw, self.sell_kw)
        unit.report("import_kw", import_kw)
        self._charge(unit, import_kw)


def _share_of_day(conditions: Conditions) -> Floats:
    """A day of 23 or 25 hours is still one day."""
    clock = conditions.clock
    days, day_of = np.unique(conditions.wall_times.astype("datetime64[D]"), return_inverse=True)
    lengths = [clock.midnight(day + DAY) - clock.midnight(day) for day in days.tolist()]
    return np.array([clock.step / length for length in lengths])[day_of]
