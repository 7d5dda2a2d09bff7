"""Something that turns one carrier into others: a boiler, a heat pump, a CHP, a generator."""

import math
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import model_validator

from morrow.data.clock import HOUR
from morrow.data.schema import Duration, Fraction, NonNegative
from morrow.data.values import Floats, Value
from morrow.optimization.components import switching
from morrow.optimization.components.base import Component
from morrow.optimization.components.switching import Outage
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions, Profile, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Converter(Component):
    """Outputs are `outputs` times the input, or lie on a piecewise-linear `curve`.

    input = minimum · on + Σ segments. Each segment adds to the outputs at its own slope, and fills only
    when the one before is full. Without a minimum, a start cost or run times there is no `on`.
    """

    input: str
    outputs: dict[str, Value] = {}  # noqa: RUF012
    max_kw: dict[str, NonNegative] = {}  # noqa: RUF012
    curve: tuple[dict[str, NonNegative], ...] = ()
    min_load: Fraction = 0.0
    start_cost: NonNegative = 0.0
    min_up: Duration = timedelta(0)
    min_down: Duration = timedelta(0)
    ramp_kw_per_hour: NonNegative | None = None
    outages: tuple[Outage, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.curve) == bool(self.outputs) or (self.curve and self.max_kw):
            raise ValueError("needs either outputs and max_kw, or a curve")
        if self.curve and (
            "input" not in self.curve[0] or len({frozenset(point) for point in self.curve}) > 1
        ):
            raise ValueError("every point of the curve needs input and the same output carriers")
        if any(a["input"] >= b["input"] for a, b in pairwise(self.curve)):
            raise ValueError("the curve's input must rise from point to point")
        if unknown := set(self.max_kw) - {"input", self.input, *self.outputs}:
            raise ValueError(f"max_kw names {unknown.pop()}, which is neither its input nor an output")
        if any(each.is_constant and each.add < 0 for each in self.outputs.values()):
            raise ValueError("an efficiency in outputs cannot be negative")
        if self.switches and not (self.curve or self.max_kw):
            raise ValueError("a unit that switches on and off needs max_kw")
        return self

    @property
    def switches(self) -> bool:
        starts_above_zero = bool(self.curve) and any(self.curve[0].values())
        return starts_above_zero or any((self.min_load, self.start_cost, self.min_up, self.min_down))

    @property
    def carriers(self) -> tuple[str, ...]:
        return self.input, *(key for key in (self.curve[0] if self.curve else self.outputs) if key != "input")

    def equations(self, unit: "UnitModel") -> None:
        on = start = None
        if self.switches:
            on, start = switching.on_and_start(unit, self.outages, self.min_up, self.min_down)
            unit.pays("start", self.start_cost, start)
        segments, outputs = self._on_curve(unit, on) if self.curve else self._proportional(unit, on)
        input_kw: Expression = sum(segments)
        if on is not None and (self.min_load or not self.curve):
            self._load_range(unit, on, input_kw)
        base_kw = self.curve[0]["input"] if self.curve else 0
        input_kw += base_kw * (0 if on is None else on)
        if self.ramp_kw_per_hour is not None:
            # An outage stops the unit at once, as if it had taken nothing before.
            kept = self._available if self.outages else 1.0
            before = sum(unit.times(kept, unit.before(segment)) for segment in segments)
            before += 0 if on is None else base_kw * unit.times(kept, unit.before(on))
            self._ramp(unit, input_kw - before, on, start)

        unit.supplies(self.input, -input_kw)
        unit.report("input_kw", input_kw)
        for carrier, output_kw in outputs.items():
            unit.supplies(carrier, output_kw)
            unit.report(f"{carrier}_kw", output_kw)
        if on is not None:
            unit.report("on", on)

    def _proportional(self, unit: "UnitModel", on: "Expression") -> tuple[list["Expression"], dict]:
        input_kw = self._segment(unit, 1, self._most_input_kw)
        return [input_kw], {carrier: unit.times(each, input_kw) for carrier, each in self.outputs.items()}

    def _on_curve(self, unit: "UnitModel", on: "Expression") -> tuple[list["Expression"], dict]:
        outputs = {
            carrier: self.curve[0][carrier] * (0 if on is None else on) for carrier in self.carriers[1:]
        }
        segments: list[Expression] = []
        reached = on
        for number, (low, high) in enumerate(pairwise(self.curve), start=1):
            width_kw = high["input"] - low["input"]
            segments.append(segment := self._segment(unit, number, width_kw))
            if reached is not None:
                unit.require(f"segment_{number}", segment <= width_kw * reached)
            if number < len(self.curve) - 1:
                reached = unit.decision(f"segment_{number}_full", Role.SWITCH, 1.0)
                unit.require(f"segment_{number}_full", segment >= width_kw * reached)
            for carrier in outputs:
                outputs[carrier] += (high[carrier] - low[carrier]) / width_kw * segment
        return segments, outputs

    def _segment(self, unit: "UnitModel", number: int, width_kw: Profile) -> "Expression":
        def upper(conditions: Conditions) -> Floats:
            return np.where(self._available(conditions) > 0, conditions.of(width_kw), 0.0)

        return unit.decision(f"segment_{number}_kw", Role.CONVERSION, upper, flow="input")

    def _load_range(self, unit: "UnitModel", on: "Expression", above_base_kw: "Expression") -> None:
        base_kw = self.curve[0]["input"] if self.curve else 0
        unit.require("min_load", above_base_kw + base_kw * on >= unit.times(self._least_input_kw, on))
        if not self.curve:
            unit.require("max_load", above_base_kw <= unit.times(self._most_input_kw, on))

    def _ramp(
        self, unit: "UnitModel", change_kw: "Expression", on: "Expression", start: "Expression"
    ) -> None:
        """A start or a stop may jump to or from the minimum load."""
        assert self.ramp_kw_per_hour is not None
        most_kw = self.ramp_kw_per_hour * unit.step_hours
        up_kw = down_kw = most_kw
        if on is not None:

            def jump_kw(conditions: Conditions) -> Floats:
                return (self._least_input_kw(conditions) - most_kw).clip(0)

            started = unit.times(jump_kw, start)
            up_kw += started
            down_kw += started + unit.times(jump_kw, unit.before(on)) - unit.times(jump_kw, on)
        unit.require("ramp_up", change_kw <= up_kw)
        unit.require("ramp_down", -change_kw <= down_kw)

    def _most_input_kw(self, conditions: Conditions) -> Floats:
        most_kw = conditions.of(self.curve[-1]["input"] if self.curve else math.inf)
        for carrier, limit_kw in self.max_kw.items():
            efficiency = conditions.of(self.outputs.get(carrier, 1.0))
            input_kw = np.divide(limit_kw, efficiency, out=np.zeros(len(conditions)), where=efficiency > 0)
            most_kw = np.minimum(most_kw, input_kw)
        return most_kw

    def _least_input_kw(self, conditions: Conditions) -> Floats:
        return (self.min_load * self._most_input_kw(conditions)).clip(
            self.curve[0]["input"] if self.curve else 0
        )

    def _available(self, conditions: Conditions) -> Floats:
        return switching.available(self.outages, conditions)

    def initial_state(self) -> State:
        """Off, and free to start."""
        timers = {"on_for": 0.0, "off_for": self.min_down / HOUR} if self.switches else {}
        return timers | ({} if self.ramp_kw_per_hour is None else {"input_kw": 0.0})

    def state_with(self, state: State, given: State) -> State:
        if given.get("on_for") and given.get("off_for"):
            raise ValueError("it cannot be both on and off")
        if given.get("on_for"):
            state = state | {"off_for": 0.0}
        elif "off_for" in given or "on_for" in given:
            state = state | self.initial_state()
        elif given.get("input_kw") and state.get("on_for") == 0:
            state = state | {"on_for": max(self.min_up, HOUR) / HOUR, "off_for": 0.0}
        return state | given

    def history(self, state: State, step_hours: float, steps: int) -> Mapping[str, Floats | float]:
        history: dict[str, Floats | float] = {}
        running = bool(state.get("on_for", True))
        if self.switches:
            history |= switching.history(state["on_for"], state["off_for"], step_hours, steps)
        if "input_kw" in state and len(self.curve) != 1:
            base_kw = self.curve[0]["input"] if self.curve else 0
            history["segment_1_kw"] = running * (max(state["input_kw"], self._usual_least_kw) - base_kw)
        return history

    @property
    def _usual_least_kw(self) -> float:
        """The minimum input where it is the same in every step: a running unit takes at least that."""
        if self.curve:
            return max(self.curve[0]["input"], self.min_load * self.curve[-1]["input"])
        efficiencies = {key: self.outputs.get(key, Value(add=1)) for key in self.max_kw}
        if not all(each.is_constant and each.add > 0 for each in efficiencies.values()):
            return 0.0
        return self.min_load * min(
            (self.max_kw[key] / each.add for key, each in efficiencies.items()), default=0
        )

    def carry(self, state: State, flows: Mapping[str, Floats], step_hours: float) -> State:
        timers = switching.timers(state, flows["on"], step_hours) if self.switches else {}
        return timers | ({"input_kw": float(flows["input_kw"][-1])} if "input_kw" in state else {})
