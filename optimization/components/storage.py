"""A battery, a heat buffer or a tank."""

from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from morrow.data.schema import NonNegative
from morrow.data.values import Floats
from morrow.optimization.components.base import Component
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, Profile, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel

Efficiency = Annotated[float, Field(gt=0, le=1)]


class Storage(Component):
    """A store whose state of charge is its energy E, at the end of each step of Δt hours.

        E = (1 − λ)^Δt · E_before + Δt · (η_c · charge − discharge / η_d)
        min_kwh ≤ E ≤ capacity_kwh,  charge ≤ charge_kw,  discharge ≤ discharge_kw,  charge · discharge = 0
        cost = wear_cost · Δt · (charge + discharge)

    λ is `loss_per_hour`, and η_c and η_d are the efficiencies. Power and wear count on the carrier's side.
    Without a power limit the store can fill in one step. The model is that of Eingartner et al. (2024).
    """

    carrier: str
    capacity_kwh: NonNegative
    min_kwh: NonNegative = 0.0
    charge_kw: NonNegative | None = None
    discharge_kw: NonNegative | None = None
    charge_efficiency: Efficiency = 1.0
    discharge_efficiency: Efficiency = 1.0
    loss_per_hour: Annotated[float, Field(ge=0, lt=1)] = 0.0
    wear_cost: NonNegative = 0.0
    initial_kwh: NonNegative | None = None
    final_kwh: NonNegative | None = None
    measured: str | None = None

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        for key in ("min_kwh", "initial_kwh", "final_kwh"):
            if (getattr(self, key) or 0) > self.capacity_kwh:
                raise ValueError(
                    f"{key} = {getattr(self, key):g} exceeds capacity_kwh = {self.capacity_kwh:g}"
                )
        return self

    def equations(self, unit: "UnitModel") -> None:
        self._store(unit, Role.STORAGE, connected=1.0, drawn_kwh=0)

    def _store(self, unit: "UnitModel", role: Role, connected: Profile, drawn_kwh: "Expression") -> None:
        hours = unit.step_hours

        def limit(power_kw: float | None) -> Profile:
            most_kw = self.capacity_kwh / hours / self.charge_efficiency if power_kw is None else power_kw
            return lambda conditions: conditions.of(connected) * most_kw

        charge = unit.decision("charge_kw", role, limit(self.charge_kw))
        discharge = unit.decision("discharge_kw", role, limit(self.discharge_kw))
        unit.report("charge_kw", charge)
        unit.report("discharge_kw", discharge)
        kept = (1 - self.loss_per_hour) ** hours
        added_kwh = hours * (self.charge_efficiency * charge - discharge / self.discharge_efficiency)
        energy = unit.state(
            "energy_kwh", lambda before: kept * before + added_kwh - drawn_kwh, self.capacity_kwh
        )
        self._reserves(unit, energy)
        unit.supplies(self.carrier, discharge - charge)
        unit.pays("wear", self.wear_cost, hours * (charge + discharge))
        unit.never_both(charge, discharge)
        if role is Role.VEHICLE:
            unit.runs_at_once(charge)
        unit.stores(
            self.carrier, energy, charge, discharge, lambda each: self._final(each).clip(self.min_kwh)
        )

    def _reserves(self, unit: "UnitModel", energy: "Expression") -> None:
        name = unit.name
        if self.min_kwh:

            def allowed(conditions: Conditions) -> Floats:
                starts_below = conditions.state[f"{name}.energy_kwh"] < self.min_kwh - 1e-9
                return conditions.of(self.min_kwh if starts_below else 0.0)

            # Paid in every step, so a store that starts too low recovers as fast as it can.
            low = SoftConstraint(0.2, lambda kwh, when: f"{name} is {kwh:g} kWh below min_kwh at {when}")
            unit.require("min_kwh", energy + unit.slack("below_min_kwh", low, allowed) >= self.min_kwh)
        if self.final_kwh:
            late = SoftConstraint(
                1, lambda kwh, _: f"{name} ends {kwh:g} kWh short of final_kwh = {self.final_kwh:g}"
            )
            unit.require(
                "final_kwh", energy + unit.slack("missing_kwh", late) >= unit.given("final", self._final)
            )

    def _final(self, conditions: Conditions) -> Floats:
        required_kwh = np.zeros(len(conditions))
        required_kwh[-1] = (self.final_kwh or 0) * conditions.ends_plan
        return required_kwh

    def initial_state(self) -> State:
        return {"energy_kwh": self.min_kwh if self.initial_kwh is None else self.initial_kwh}

    def state_with(self, state: State, given: State) -> State:
        if given.get("energy_kwh", 0) > self.capacity_kwh + 1e-6:
            raise ValueError(f"{given['energy_kwh']:g} kWh exceeds capacity_kwh = {self.capacity_kwh:g}")
        return state | given
