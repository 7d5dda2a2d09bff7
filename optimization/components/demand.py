"""A load that must be served."""

from typing import TYPE_CHECKING

from pydantic import Field

from morrow.data.values import Value
from morrow.optimization.components.base import Component

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Demand(Component):
    """Takes `power`, in kW, from its carrier: demand = power."""

    carrier: str = Field(description="The carrier that it takes.")
    power: Value = Field(description="What it takes, in kW.")

    proportional_keys = ()

    def equations(self, unit: "UnitModel") -> None:
        power = unit.input("power", self.power)
        unit.supplies(self.carrier, -power)
        # A load that is metered behind unlisted PV turns negative, and that is generation too.
        unit.generates(self.carrier, 0, lambda conditions: (-conditions.least(self.power)).clip(0))
        unit.report("demand_kw", power)
