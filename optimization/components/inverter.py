"""The link between a DC and an AC carrier, such as a hybrid inverter."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from morrow.data.schema import Efficiency
from morrow.data.values import UpperLimit
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import limit_of

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Inverter(Component):
    """Both flows count on the AC side, and η is the `efficiency` of either direction.

    AC supply = to_ac − to_dc,  DC supply = η · to_dc − to_ac / η
    to_ac, to_dc ≤ max_kw,  to_ac · to_dc = 0
    """

    dc: str = Field(description="The carrier of its DC side, where PV and a battery may be.")
    ac: str = Field(description="The carrier of its AC side.")
    max_kw: UpperLimit = Field(description="The most power in either direction, on the AC side.")
    efficiency: Efficiency = Field(1.0, description="Its efficiency in either direction.")

    @model_validator(mode="after")
    def _two_carriers(self) -> Self:
        if self.dc == self.ac:
            raise ValueError(f"dc and ac are both {self.ac!r}. Name a carrier of its own for the DC side")
        return self

    @property
    def carriers(self) -> tuple[str, ...]:
        return self.ac, self.dc

    def equations(self, unit: "UnitModel") -> None:
        to_ac = unit.decision("to_ac_kw", Role.CONVERSION, limit_of(self.max_kw))
        to_dc = unit.decision("to_dc_kw", Role.CONVERSION, limit_of(self.max_kw))
        unit.converts(self.dc, to_ac / self.efficiency, {self.ac: to_ac}, self.efficiency)
        unit.converts(self.ac, to_dc, {self.dc: self.efficiency * to_dc}, self.efficiency)
        unit.never_both(to_ac, to_dc)
        unit.report("to_ac_kw", to_ac)
        unit.report("to_dc_kw", to_dc)
