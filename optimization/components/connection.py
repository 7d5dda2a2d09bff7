"""The limits and the peak charge of a connection, which several markets may share."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from morrow.data.schema import NonNegative
from morrow.data.values import Floats
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Metered(Component):
    """peak = peak_before + rise ≥ import, and each kW of rise costs `peak_charge`. A month starts at zero."""

    carrier: str
    buy_kw: NonNegative | None = None
    sell_kw: NonNegative | None = None
    peak_charge: NonNegative = 0.0

    @staticmethod
    def _limit(
        unit: "UnitModel", import_kw: "Expression", buy_kw: float | None, sell_kw: float | None
    ) -> None:
        if buy_kw is not None:
            unit.require("buy_limit", import_kw <= buy_kw)
        if sell_kw is not None:
            unit.require("sell_limit", import_kw >= -sell_kw)

    def _charge_peak(self, unit: "UnitModel", import_kw: "Expression") -> None:
        if not self.peak_charge:
            return
        rise = unit.decision("peak_rise_kw", Role.TALLY)
        peak = unit.state("peak_kw", lambda before: unit.times(_same_month, before) + rise)
        unit.require("peak", import_kw <= peak)
        unit.bills_peak(self.carrier, import_kw, peak, rise, self.peak_charge)

    def initial_state(self) -> State:
        return {"peak_kw": 0.0} if self.peak_charge else {}


class Connection(Metered):
    """Limits the net import of its `markets`."""

    markets: tuple[str, ...] = Field(min_length=1)

    def equations(self, unit: "UnitModel") -> None:
        import_kw = sum(unit.supplied_by(self.carrier, market) for market in self.markets)
        self._limit(unit, import_kw, self.buy_kw, self.sell_kw)
        unit.report("import_kw", import_kw)
        self._charge_peak(unit, import_kw)


def _same_month(conditions: Conditions) -> Floats:
    before = (conditions.index - conditions.clock.step).tz_convert(conditions.clock.timezone)
    return np.asarray(conditions.local.month == before.month, float)
