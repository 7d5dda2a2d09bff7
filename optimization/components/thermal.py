"""A room or a tank, by its temperature."""

import math
from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from morrow.data.schema import NonNegative
from morrow.data.values import Ceiling, Floats, Floor, UpperLimit, Value
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import KELVIN_HOURS, Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, State, limit_of

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel

BEYOND_BAND_K = 60.0  # a reading further from the band is a fault of the sensor


class Thermal(Component):
    """One heat capacity C that loses heat through U: C · dT/dt = ±heat + gains − U · (T − ambient).

    The inputs are constant within a step of Δt hours, so its exact solution at the step's end is

        T = a · T_before + (1 − a) · ambient + b · (±heat + gains),  a = exp(−U · Δt / C),  b = (1 − a) / U

    with b = Δt / C where U = 0, and the minus sign for `cooling`. `min_c` and `max_c` hold at both ends of
    each step. What T misses them by is penalised, and never makes a plan infeasible.
    """

    carrier: str = Field(description="The carrier that heats it, or cools it.")
    capacity_kwh_per_k: float = Field(gt=0, description="The heat that warms it by one kelvin.")
    loss_kw_per_k: NonNegative = Field(0.0, description="What it loses for each kelvin above `ambient_c`.")
    max_kw: UpperLimit | None = Field(None, description="The most that it takes from its carrier.")
    cooling: bool = Field(False, description="Whether the carrier takes heat away instead.")
    ambient_c: Value | None = Field(None, description="The temperature around it. Needed with a loss.")
    gains_kw: Value = Field(Value(), description="Heat from sun and people. A draw of hot water is negative.")
    min_c: Floor | None = Field(None, description="The lowest temperature that it should have.")
    max_c: Ceiling | None = Field(None, description="The highest temperature that it should have.")
    initial_c: float | None = Field(
        None, description="The start, where nothing better is known. By default `min_c`; `max_c` if cooling."
    )
    measured: str | None = Field(None, description="A series of its temperature, in °C.")

    proportional_keys = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.loss_kw_per_k and self.ambient_c is None:
            raise ValueError("loss_kw_per_k needs ambient_c, the temperature that it loses heat to")
        if self.initial_c is None and self._usual_c is None:
            raise ValueError("needs initial_c")
        if self.min_c and self.max_c and not (self.min_c.series or self.max_c.series):
            lowest, highest = self.min_c, self.max_c
            if max(lowest.levels) > max(highest.levels) or min(lowest.levels) > min(highest.levels):
                raise ValueError("min_c is above max_c. Outside its periods a value is add, by default 0")
        return self

    @property
    def _usual_c(self) -> float | None:
        held = self.max_c if self.cooling else self.min_c
        return None if held is None or held.series else held.add

    def equations(self, unit: "UnitModel") -> None:
        hours, loss = unit.step_hours, self.loss_kw_per_k
        lost = -math.expm1(-loss * hours / self.capacity_kwh_per_k)
        k_per_kw = lost / loss if loss else hours / self.capacity_kwh_per_k

        heat = unit.decision("heat_kw", Role.LOAD, None if self.max_kw is None else limit_of(self.max_kw))
        unit.supplies(self.carrier, -heat)
        unit.report("heat_kw", heat)
        added_k = k_per_kw * ((-heat if self.cooling else heat) + unit.input("gains", self.gains_kw))
        if loss and self.ambient_c is not None:
            added_k += lost * unit.input("ambient", self.ambient_c)
        temperature = unit.state(
            "temperature_c", lambda before: (1 - lost) * before + added_k, lower=-math.inf
        )
        # A kelvin missed for one step costs more than the heat to mend it: a step alone is a thermostat.
        weight = 0.2 * hours / k_per_kw
        if self.min_c is not None:
            too_cold = self._missed(unit, "below", "min_c", weight, avoidable=not self.cooling)
            unit.require("min_c", temperature + too_cold >= unit.given("lowest_c", self.lowest_c))
        if self.max_c is not None:
            too_warm = self._missed(unit, "above", "max_c", weight, avoidable=self.cooling)
            unit.require("max_c", temperature - too_warm <= unit.given("highest_c", self.highest_c))

    @staticmethod
    def _missed(unit: "UnitModel", side: str, key: str, weight: float, avoidable: bool) -> "Expression":
        soft = SoftConstraint(
            weight,
            lambda missed, when: f"{unit.name} is {missed:g} kelvin-hours {side} {key}, from {when} on",
            unit=KELVIN_HOURS,
            amount=unit.step_hours,
            avoidable=avoidable,
        )
        return unit.slack(f"{side}_{key[:3]}_k", soft, allowed=math.inf)

    def lowest_c(self, conditions: Conditions) -> Floats:
        """At the end of each step."""
        return conditions.at_step_ends(self.min_c or -math.inf).max(axis=0)

    def highest_c(self, conditions: Conditions) -> Floats:
        return conditions.at_step_ends(self.max_c or math.inf).min(axis=0)

    def initial_state(self) -> State:
        return {"temperature_c": (self._usual_c if self.initial_c is None else self.initial_c) or 0.0}

    def measured_state(self) -> dict[str, str]:
        return {"temperature_c": self.measured} if self.measured else {}

    def from_reading(self, key: str, reading: float, unit: str | None) -> float:
        bands = (each for each in (self.min_c, self.max_c) if each is not None and each.series is None)
        usual_c = [*self.initial_state().values(), *(level for each in bands for level in each.levels)]
        if not min(usual_c) - BEYOND_BAND_K <= reading <= max(usual_c) + BEYOND_BAND_K:
            raise ValueError(f"reads {reading:g} °C, which is too far from min_c and max_c to be believed")
        return reading
