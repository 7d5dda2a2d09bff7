"""A load that must be served."""

from typing import TYPE_CHECKING

from morrow.data.values import Value
from morrow.optimization.components.base import Component

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Demand(Component):
    """Takes `power`, in kW, from its carrier: demand = power."""

    carrier: str
    power: Value

    def equations(self, unit: "UnitModel") -> None:
        power = unit.input("power", self.power)
        unit.supplies(self.carrier, -power)
        unit.report("demand_kw", power)
