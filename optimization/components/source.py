"""Generation that the weather decides, such as PV."""

from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field

from morrow.data.values import Floats, Value
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Source(Component):
    """output = power − curtailed, with 0 ≤ curtailed ≤ power."""

    carrier: str = Field(description="The carrier that it supplies.")
    power: Value = Field(description="What it can give, in kW.")
    curtailable: bool = Field(False, description="Whether the plan may use less than is there.")

    proportional_keys = ("power",)

    def equations(self, unit: "UnitModel") -> None:
        power, curtailed = unit.input("power", self.power), 0
        if self.curtailable:
            curtailed = unit.decision("curtailed_kw", Role.CURTAILMENT, self._most_curtailed_kw)
            standby = unit.given("standby_kw", self._standby_kw)
            unit.require("available", curtailed <= power + standby)
        unit.supplies(self.carrier, power - curtailed)
        unit.generates(self.carrier, power - curtailed, self._standby_kw)
        unit.report("output_kw", power - curtailed)
        unit.report("curtailed_kw", curtailed)

    def _standby_kw(self, conditions: Conditions) -> Floats:
        """An inverter's standby draw is negative power. A step that may have it has nothing to curtail."""
        return np.maximum(0, -conditions.least(self.power))

    def _most_curtailed_kw(self, conditions: Conditions) -> Floats:
        return np.where(self._standby_kw(conditions) > 0, 0.0, np.inf)
