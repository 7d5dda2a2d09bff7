"""A load that may run at any time within a window: a dishwasher, a pool pump, a batch process."""

import math
from collections.abc import Mapping
from datetime import date, timedelta
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from morrow.data.clock import HOUR, Clock
from morrow.data.schema import Duration, NonNegative, format_duration
from morrow.data.values import Floats
from morrow.optimization.components.base import Component
from morrow.optimization.components.window import Window
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel

DUST_KWH = 1e-6
STANDBY_SHARE = 0.03  # of its highest power: below that, a meter shows a load that waits


class Deferrable(Component, Window):
    """Takes the energy E in the whole steps of each window. `done` counts towards the window to close next.

        done = done_before + Δt · demand − closes · (E − missing),  0 ≤ done ≤ E,  done = 0 where it closes

    A free load has demand ≤ max_kw, and with `min_kw` a switch: min_kw · on ≤ demand ≤ max_kw · on. Only the
    step that finishes it may be below that, where whole steps cannot add up to E. Unless it is
    `interruptible`, it stops only when it is done: E · (on_before − on) ≤ done_before. A profile p, which
    an unbroken run at one power also is, has a switch for its start: demand = Σ_k p_k · start_(t−k).
    """

    carrier: str = Field(description="The carrier that it takes.")
    energy_kwh: NonNegative | None = Field(None, description="What it must take in each window.")
    max_kw: NonNegative | None = Field(None, description="The most power that it takes.")
    min_kw: NonNegative | None = Field(
        None, description="The least power while on. By default 0, or `max_kw` for an unbroken run."
    )
    interruptible: bool = Field(True, description="If false, a run that has started is not cut.")
    profile_kw: tuple[NonNegative, ...] = Field(
        (), max_length=1440, description="Instead of an energy and a power: the power of one whole run."
    )
    profile_step: Duration = Field(
        timedelta(minutes=15), gt=timedelta(0), description="How long each entry of `profile_kw` lasts."
    )
    measured: str | None = Field(None, description="A series of its power in kW, for what it has done.")

    proportional_keys = ()

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.profile_kw:
            if (self.energy_kwh, self.max_kw, self.min_kw) != (None, None, None):
                raise ValueError("profile_kw says it all: remove energy_kwh, max_kw and min_kw")
            if self.interruptible and "interruptible" in self.model_fields_set:
                raise ValueError("a profile_kw runs unbroken: remove interruptible")
            if not self.profile_kw[0]:
                raise ValueError("profile_kw must begin above zero, where the run begins")
        elif self.energy_kwh is None or self.max_kw is None:
            raise ValueError("needs either energy_kwh and max_kw, or profile_kw")
        elif self._least_kw > self.max_kw:
            raise ValueError(f"min_kw = {self._least_kw:g} exceeds max_kw = {self.max_kw:g}")
        return self

    def check_step(self, step: timedelta) -> None:
        hours = self.usable_hours(step)
        window = f"its window has only {hours:g} h in whole steps of {format_duration(step)}"
        if self.profile_kw and self._run_hours > hours + 1e-9:
            raise ValueError(f"cannot fit: profile_kw lasts {self._run_hours:g} h, and {window}")
        if self.max_kw is not None and self.total_kwh > self.max_kw * hours + DUST_KWH:
            raise ValueError(
                f"cannot fit: {window}, in which max_kw = {self.max_kw:g} gives {self.max_kw * hours:g} kWh "
                f"of energy_kwh = {self.total_kwh:g}"
            )

    @property
    def total_kwh(self) -> float:
        return self.energy_kwh or sum(self.profile_kw) * self.profile_step / HOUR

    @property
    def _least_kw(self) -> float:
        return self.min_kw or (0.0 if self.interruptible else self.max_kw or 0.0)

    @property
    def _is_fixed(self) -> bool:
        """Whether all that is left to choose is when it starts."""
        at_one_power = not self.interruptible and self._least_kw == self.max_kw
        return self.total_kwh > 0 and (bool(self.profile_kw) or at_one_power)

    @property
    def _run_hours(self) -> float:
        return (
            self.total_kwh / self.max_kw if self.max_kw else len(self.profile_kw) * self.profile_step / HOUR
        )

    def _done_after_kwh(self, step_hours: float) -> Floats:
        """What its shortest run has taken after 0, 1, 2... steps, up to the last."""
        steps = math.ceil(self._run_hours / step_hours - 1e-9)
        entries = np.array(self.profile_kw or [1.0])
        done_kwh = np.append(0, entries.cumsum()) / entries.sum() * self.total_kwh
        hours = np.linspace(0, self._run_hours, len(done_kwh))
        return np.interp(np.arange(steps + 1) * step_hours, hours, done_kwh)

    def equations(self, unit: "UnitModel") -> None:
        name, hours, total_kwh = unit.name, unit.step_hours, self.total_kwh
        most_kw = None if self._is_fixed else lambda each: (self.max_kw or 0.0) * self.is_open(each)
        demand = unit.decision("demand_kw", Role.LOAD, most_kw)
        unit.supplies(self.carrier, -demand)
        unit.runs_at_once(demand)
        unit.report("demand_kw", demand)

        def owed_kwh(conditions: Conditions) -> Floats:
            return total_kwh * (self.steps_left(conditions) == 1)

        short = SoftConstraint(
            1, lambda kwh, when: f"{name} is {kwh:g} kWh short in its last step, at {when}", True, "kWh"
        )
        settled = unit.given("owed_kwh", owed_kwh) - unit.slack("missing_kwh", short, owed_kwh)
        done = unit.state(
            "done_kwh",
            lambda before: before + hours * demand - settled,
            lambda each: total_kwh - owed_kwh(each),
        )
        late = SoftConstraint(
            1,
            lambda kwh, when: f"{name} is {kwh:g} kWh behind, and cannot finish after {when}",
            amount=0,
        )
        behind = unit.slack("behind_kwh", late, self._due_kwh)
        unit.require("due", done + behind >= unit.given("due_kwh", self._due_kwh))
        if self._is_fixed:
            self._fixed_run(unit, demand, unit.before(done))
        elif self._least_kw and total_kwh:
            self._switched(unit, demand, unit.before(done))

    def _fixed_run(self, unit: "UnitModel", demand: "Expression", done_before: "Expression") -> None:
        profile_kw = np.diff(self._done_after_kwh(unit.step_hours)) / unit.step_hours
        start = unit.decision("start", Role.SWITCH, partial(self.is_open, steps=len(profile_kw)))
        starts = [start, *(unit.before(start, lag) for lag in range(1, len(profile_kw)))]
        unit.require("profile", demand == sum(kw * each for kw, each in zip(profile_kw, starts, strict=True)))
        unit.require("one_run", sum(starts) <= 1)
        unit.require("once", self.total_kwh * start + done_before <= self.total_kwh)
        unit.report("start", start)

    def _switched(self, unit: "UnitModel", demand: "Expression", done_before: "Expression") -> None:
        hours, total_kwh, least_kw, most_kw = (
            unit.step_hours,
            self.total_kwh,
            self._least_kw,
            self.max_kw or 0,
        )
        on, finishes = (unit.decision(key, Role.SWITCH, self.is_open) for key in ("on", "finishes"))
        unit.require("min_kw", demand >= least_kw * on)
        unit.require("max_kw", demand <= most_kw * on + least_kw * finishes)
        unit.require("on_or_finishing", on + finishes <= 1)
        unit.require("finishes", total_kwh * finishes <= done_before + hours * demand)
        if (len(self._done_after_kwh(hours)) - 1) * hours * least_kw <= total_kwh + DUST_KWH:
            # Whole steps do add up. Only a run that began otherwise needs to end within one.
            odd = SoftConstraint(
                0.1 * least_kw * hours,
                lambda _, when: f"{unit.name} finishes within the step at {when}",
                amount=0,
            )
            unit.require("whole_steps", finishes <= unit.slack("part_step", odd, 1.0))
        if not self.interruptible:
            stops = unit.times(self.goes_on, unit.before(on) - on - finishes)
            unit.require("unbroken", total_kwh * stops <= done_before)

    def _due_kwh(self, conditions: Conditions) -> Floats:
        """What must be done by the last step, for a window that is open then to be met after it."""
        due_kwh, after = np.zeros(len(conditions)), self.steps_left(conditions)[-1] - 1
        if after > 0 and self.total_kwh and not conditions.cyclic:
            done_kwh = self._done_after_kwh(conditions.clock.step_hours)
            if self._is_fixed:
                due_kwh[-1] = done_kwh[max(len(done_kwh) - 1 - after, 0)]
            else:
                due_kwh[-1] = self.total_kwh - done_kwh[min(after, len(done_kwh) - 1)]
        return due_kwh

    def day_marks(self, clock: Clock, day: date) -> tuple[float, ...]:
        return (self.opens_on(day, clock),)

    def initial_state(self) -> State:
        """Where a profile pauses, the energy does not say how far it has come."""
        return {"done_kwh": 0.0} | ({"on_for": 0.0} if 0 in self.profile_kw else {})

    def state_with(self, state: State, given: State) -> State:
        return state | given | {"done_kwh": min((state | given)["done_kwh"], self.total_kwh)}

    def after_metering(self, clock: Clock, index: pd.DatetimeIndex, power_kw: Floats, state: State) -> State:
        """The state after steps with this measured power. A fixed run goes by the time since its start."""
        left, hours = self.steps_left(Conditions(clock, index, {}, {})), clock.step_hours
        running = (left > 0) & (power_kw > STANDBY_SHARE * max(self.profile_kw or [self.max_kw or 0]))
        if len(closed := np.flatnonzero(left == 1)):
            state, running[: closed[-1] + 1] = self.initial_state(), False
        if not self._is_fixed:
            return {
                "done_kwh": min(state["done_kwh"] + hours * float(power_kw[running].sum()), self.total_kwh)
            }
        age = self._age(state, hours)
        age = age + len(index) if age else int(np.maximum.accumulate(running).sum())
        done_kwh = float(np.take(self._done_after_kwh(hours), age, mode="clip"))
        return {"done_kwh": done_kwh} | ({"on_for": age * hours} if "on_for" in state else {})

    def _age(self, state: State, step_hours: float) -> int:
        """How many steps ago a fixed run started, or zero."""
        if state["done_kwh"] <= DUST_KWH:
            return 0
        misfit_kwh = np.abs(self._done_after_kwh(step_hours)[1:] - state["done_kwh"]).round(6)
        ages = np.flatnonzero(misfit_kwh == misfit_kwh.min()) + 1
        return int(ages[np.abs(ages * step_hours - state.get("on_for", 0)).argmin()])

    def history(self, state: State, step_hours: float, steps: int) -> Mapping[str, Floats | float]:
        done_kwh = min(state["done_kwh"], self.total_kwh) * (state["done_kwh"] > DUST_KWH)
        if self._is_fixed and (age := self._age(state, step_hours)):
            start = 1.0 * (np.arange(steps, 0, -1) == age)
            return {"done_kwh": self._done_after_kwh(step_hours)[age], "start": start}
        if not self.interruptible and 0 < done_kwh < self.total_kwh - DUST_KWH:
            return {"done_kwh": done_kwh, "on": 1.0}
        return {"done_kwh": done_kwh}

    def carry(self, state: State, flows: Mapping[str, Floats], step_hours: float) -> State:
        done = {"done_kwh": max(float(flows["done_kwh"][-1]), 0.0)}
        if "on_for" not in state:
            return done
        starts, steps = np.flatnonzero(flows["start"] > 0.5), len(flows["start"])
        hours = (steps - starts[-1]) * step_hours if len(starts) else state["on_for"] + steps * step_hours
        return done | {"on_for": float(hours) * (done["done_kwh"] > DUST_KWH)}
