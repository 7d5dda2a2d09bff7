"""Buying and selling a carrier."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from morrow.data.values import Floats, Value
from morrow.optimization.components.connection import Metered
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions, limit_of

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Market(Metered):
    """A tariff or an exchange. Prices are per kWh.

        import = buy − sell + shortfall − surplus,  −sell_kw ≤ import ≤ buy_kw
        cost = Δt · (p_buy · buy − p_sell · sell + p_shortfall · shortfall − p_surplus · surplus)

    In a committed market, buy and sell are the day-ahead position, and the rest is imbalance, settled at two
    prices. A metered market has no imbalance.
    """

    buy: Value | None = Field(None, description="The price of a kWh bought. Without it, nothing is bought.")
    sell: Value | None = Field(None, description="The price of a kWh sold. Without it, nothing is sold.")
    settlement: Literal["metered", "committed"] = Field(
        "metered", description="Whether the flow that happened is billed, or the day-ahead position."
    )
    shortfall: Value | None = Field(None, description="The price of a kWh taken beyond the position.")
    surplus: Value | None = Field(None, description="The price of a kWh left over from the position.")

    @model_validator(mode="after")
    def _has_its_prices(self) -> Self:
        if self.buy is None and self.sell is None:
            raise ValueError("needs a buy price, a sell price or both")
        if self.settlement == "committed" and (self.shortfall is None or self.surplus is None):
            raise ValueError('settlement = "committed" needs the prices shortfall and surplus')
        return self

    def equations(self, unit: "UnitModel") -> None:
        buy_kw = 0.0 if self.buy is None else self.buy_kw
        sell_kw = 0.0 if self.sell is None else self.sell_kw
        role = Role.POSITION if self.settlement == "committed" else Role.MARKET
        buy = _trade(unit, "buy", role, self.buy, buy_kw, sign=1)
        sell = _trade(unit, "sell", role, self.sell, sell_kw, sign=-1)
        unit.never_both(buy, sell)
        import_kw = buy - sell
        if self.settlement == "committed":
            shortfall = _trade(unit, "shortfall", Role.IMBALANCE, self.shortfall, None, sign=1)
            surplus = _trade(unit, "surplus", Role.IMBALANCE, self.surplus, None, sign=-1)
            unit.never_both(shortfall, surplus)
            unit.commits(buy, sell, shortfall, surplus)
            unit.discourages(self._shortfall_markup, unit.step_hours * shortfall)
            unit.discourages(self._surplus_markdown, unit.step_hours * surplus)
            import_kw += shortfall - surplus
            self._limit(unit, import_kw, buy_kw, sell_kw)
        unit.imports(self.carrier, import_kw)
        self._charge(unit, import_kw)

    # A plan never counts on imbalance being better than the day-ahead price.

    def _shortfall_markup(self, conditions: Conditions) -> Floats:
        assert self.shortfall is not None
        return (self._day_ahead(conditions).max(axis=0) - conditions.of(self.shortfall)).clip(0)

    def _surplus_markdown(self, conditions: Conditions) -> Floats:
        assert self.surplus is not None
        return (conditions.of(self.surplus) - self._day_ahead(conditions).min(axis=0)).clip(0)

    def _day_ahead(self, conditions: Conditions) -> Floats:
        return np.array([conditions.of(price) for price in (self.buy, self.sell) if price is not None])


def _trade(
    unit: "UnitModel", name: str, role: Role, price: Value | None, most_kw: float | Value | None, sign: int
) -> "Expression":
    power = unit.decision(f"{name}_kw", role, None if most_kw is None else limit_of(most_kw))
    unit.report(f"{name}_kw", power)
    if price is not None:
        unit.pays(name, price, sign * unit.step_hours * power)
    return power
