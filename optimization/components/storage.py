"""A battery, a heat buffer or a tank."""

from itertools import pairwise
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from morrow.data.schema import Efficiency, Fraction, NonNegative, Table
from morrow.data.values import Floats, LowerLimit, UpperLimit, Value, highest
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, Profile, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel

METER_TOLERANCE = 0.05  # how far outside the store's range a reading may lie, as a share of the capacity


class CurvePoint(Table):
    fill: Fraction = Field(description="The stored energy, as a fraction of the capacity.")
    kw: NonNegative = Field(description="The most charging power at that fill.")


class Storage(Component):
    """A store whose state of charge is its energy E, at the end of each step of Δt hours.

        E = (1 − λ)^Δt · E_before + Δt · (η_c · charge − discharge / η_d)
        min_kwh ≤ E ≤ capacity_kwh,  charge ≤ charge_kw,  discharge ≤ discharge_kw,  charge · discharge = 0
        charge = 0 or charge ≥ min_charge_kw,  charge ≤ charge_curve((E_before + E) / (2 · capacity_kwh))
        cost = wear_cost · Δt · (charge + discharge)

    λ is `loss_per_hour`, and η_c and η_d are the efficiencies. Power and wear count on the carrier's side.
    Without a power limit the store can fill in one step. The balance is that of Eingartner et al. (2024).
    """

    carrier: str = Field(description="The carrier that it stores.")
    capacity_kwh: NonNegative = Field(description="The most energy that it holds.")
    min_kwh: LowerLimit = Field(0.0, description="A reserve. A timed one holds at both ends of each step.")
    charge_kw: UpperLimit | None = Field(None, description="The most that it takes from its carrier.")
    discharge_kw: UpperLimit | None = Field(None, description="The most that it gives to its carrier.")
    min_charge_kw: NonNegative = Field(0.0, description="It charges at least that much, or not at all.")
    charge_curve: tuple[CurvePoint, ...] = Field(
        (), description="The most charging power by fill: concave, and flat before its first point."
    )
    charge_efficiency: Efficiency = Field(1.0, description="The share of what it takes that is stored.")
    discharge_efficiency: Efficiency = Field(1.0, description="The share of what it gives up that arrives.")
    loss_per_hour: float = Field(0.0, ge=0, lt=1, description="The fraction of its energy lost in an hour.")
    wear_cost: NonNegative = Field(0.0, description="The cost of each kWh charged or discharged.")
    grid_charging: bool = Field(True, description="If false, it charges only from local generation.")
    grid_export: bool = Field(True, description="If false, its discharge is never exported.")
    initial_kwh: NonNegative | None = Field(
        None, description="The start, where nothing better is known. By default `min_kwh`."
    )
    final_kwh: NonNegative | None = Field(None, description="The least energy at the horizon's end.")
    measured: str | None = Field(None, description="A series of the stored energy, in kWh or %.")

    proportional_keys: ClassVar[tuple[str, ...]] = (
        "capacity_kwh",
        "min_kwh",
        "charge_kw",
        "discharge_kw",
        "min_charge_kw",
        "charge_curve",
        "initial_kwh",
        "final_kwh",
    )

    @model_validator(mode="after")
    def _within_its_limits(self) -> Self:
        for key in ("min_kwh", "initial_kwh", "final_kwh"):
            if (kwh := highest(getattr(self, key) or 0)) > self.capacity_kwh:
                raise ValueError(f"{key} = {kwh:g} exceeds capacity_kwh = {self.capacity_kwh:g}")
        if isinstance(self.charge_kw, float) and 0 < self.charge_kw < self.min_charge_kw:
            raise ValueError(f"min_charge_kw = {self.min_charge_kw:g} exceeds charge_kw = {self.charge_kw:g}")
        return self

    @model_validator(mode="after")
    def _concave_curve(self) -> Self:
        fills = [point.fill for point in self.charge_curve]
        if fills and (fills[-1] != 1 or any(low >= high for low, high in pairwise(fills))):
            raise ValueError("the fill of charge_curve must rise from point to point, and end at 1")
        if any(later > slope + 1e-4 * abs(slope) for (_, slope), (_, later) in pairwise(self._curve_lines)):
            raise ValueError("charge_curve must be concave: each piece falls at least as fast as the last")
        return self

    @property
    def _curve_lines(self) -> list[tuple[float, float]]:
        """Each piece of the charge curve: its kW at a fill of zero, and its slope."""
        lines = [(point.kw, 0.0) for point in self.charge_curve[:1] if point.fill > 0]
        for low, high in pairwise(self.charge_curve):
            slope = (high.kw - low.kw) / (high.fill - low.fill)
            lines.append((low.kw - slope * low.fill, slope))
        return lines

    def equations(self, unit: "UnitModel") -> None:
        self._store(unit, Role.STORAGE, connected=1.0, drawn_kwh=0)

    def _store(
        self, unit: "UnitModel", role: Role, connected: Profile, drawn_kwh: "Expression"
    ) -> "Expression":
        """Returns the stored energy."""
        hours = unit.step_hours

        def limit(power_kw: float | Value | None) -> Profile:
            most_kw = self.capacity_kwh / hours / self.charge_efficiency if power_kw is None else power_kw
            return lambda conditions: conditions.of(connected) * conditions.limit(most_kw)

        most_charge_kw = limit(self.charge_kw)
        charge = unit.decision("charge_kw", role, most_charge_kw)
        discharge = unit.decision("discharge_kw", role, limit(self.discharge_kw))
        unit.report("charge_kw", charge)
        unit.report("discharge_kw", discharge)
        kept = (1 - self.loss_per_hour) ** hours
        added_kwh = hours * (self.charge_efficiency * charge - discharge / self.discharge_efficiency)
        energy = unit.state(
            "energy_kwh", lambda before: kept * before + added_kwh - drawn_kwh, self.capacity_kwh
        )
        self._reserves(unit, energy)
        self._charging(unit, charge, energy, most_charge_kw)
        unit.supplies(self.carrier, discharge - charge)
        unit.pays("wear", self.wear_cost, hours * (charge + discharge))
        unit.never_both(charge, discharge)
        if role is Role.VEHICLE:
            unit.runs_at_once(charge)
        unit.stores(
            self.carrier,
            energy,
            charge,
            discharge,
            lambda conditions: np.maximum(self._final(conditions), self._reserve_kwh(conditions)),
            grid_charging=self.grid_charging,
            grid_export=self.grid_export,
        )
        return energy

    def _charging(self, unit: "UnitModel", charge: "Expression", energy: "Expression", most: Profile) -> None:
        if self.min_charge_kw:
            on = unit.decision(
                "charging", Role.SWITCH, lambda each: 1.0 * (each.of(most) >= self.min_charge_kw)
            )
            unit.require("min_charge", charge >= self.min_charge_kw * on)
            unit.require("max_charge", charge <= unit.times(most, on))
        if self.charge_curve and self.capacity_kwh:
            fill = (unit.before(energy) + energy) / (2 * self.capacity_kwh)
            for number, (empty_kw, slope) in enumerate(self._curve_lines, start=1):
                unit.require(f"charge_curve_{number}", charge <= empty_kw + slope * fill)

    def _reserves(self, unit: "UnitModel", energy: "Expression") -> None:
        name, least = unit.name, self.min_kwh
        if least:

            def allowed(conditions: Conditions) -> Floats:
                """Only a steady reserve that is there, and that the grid can keep up, is a hard limit."""
                is_hard = isinstance(least, float) and conditions.state[f"{name}.energy_kwh"] >= least - 1e-9
                return self._reserve_kwh(conditions) * (not (is_hard and self.grid_charging))

            # Paid in every step, so a store that starts too low recovers as fast as it can.
            low = SoftConstraint(0.2, lambda kwh, when: f"{name} is {kwh:g} kWh below min_kwh at {when}")
            reserve = unit.given("reserve_kwh", self._reserve_kwh) if isinstance(least, Value) else least
            unit.require("min_kwh", energy + unit.slack("below_min_kwh", low, allowed) >= reserve)
        if self.final_kwh:
            late = SoftConstraint(
                1, lambda kwh, _: f"{name} ends {kwh:g} kWh short of final_kwh = {self.final_kwh:g}"
            )
            unit.require(
                "final_kwh", energy + unit.slack("missing_kwh", late) >= unit.given("final", self._final)
            )

    def _reserve_kwh(self, conditions: Conditions) -> Floats:
        return conditions.at_step_ends(self.min_kwh).max(axis=0).clip(0, self.capacity_kwh)

    def _final(self, conditions: Conditions) -> Floats:
        required_kwh = np.zeros(len(conditions))
        required_kwh[-1] = (self.final_kwh or 0) * conditions.ends_plan
        return required_kwh

    def initial_state(self) -> State:
        usual_kwh = max(self.min_kwh.add, 0.0) if isinstance(self.min_kwh, Value) else self.min_kwh
        return {"energy_kwh": usual_kwh if self.initial_kwh is None else self.initial_kwh}

    def state_with(self, state: State, given: State) -> State:
        if given.get("energy_kwh", 0) > self.capacity_kwh + 1e-6:
            raise ValueError(f"{given['energy_kwh']:g} kWh exceeds capacity_kwh = {self.capacity_kwh:g}")
        return state | given

    def measured_state(self) -> dict[str, str]:
        return {"energy_kwh": self.measured} if self.measured else {}

    def from_reading(self, key: str, reading: float, unit: str | None) -> float:
        if unit == "degC":
            raise ValueError("is a temperature, and a store needs kWh or %")
        energy_kwh = reading / 100 * self.capacity_kwh if unit == "%" else reading
        if not -METER_TOLERANCE <= energy_kwh / (self.capacity_kwh or 1) <= 1 + METER_TOLERANCE:
            raise ValueError(
                f"reads {energy_kwh:g} kWh, which a store of {self.capacity_kwh:g} kWh cannot hold"
            )
        return min(max(energy_kwh, 0.0), self.capacity_kwh)
