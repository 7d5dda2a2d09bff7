"""Something that turns one carrier into others: a boiler, a heat pump, a CHP, a generator."""

import math
from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field, model_validator

from morrow.data.clock import HOUR
from morrow.data.schema import Duration, Fraction, NonNegative
from morrow.data.values import Floats, UpperLimit, Value, highest
from morrow.optimization.components import switching
from morrow.optimization.components.base import Component
from morrow.optimization.components.carnot import Yield
from morrow.optimization.components.switching import Outage
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, Profile, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Converter(Component):
    """Outputs are `outputs` times the input, or lie on a piecewise-linear `curve`.

    input = minimum · on + Σ segments. Each segment adds to the outputs at its own slope, and fills only
    when the one before is full. Without a minimum, a start cost or run times there is no `on`.
    """

    input: str = Field(description="The carrier that it takes.")
    outputs: dict[str, Yield] = Field({}, description="For each carrier that it gives: kW out per kW in.")
    max_kw: dict[str, UpperLimit] = Field({}, description="The most of an output, or of the `input`.")
    curve: tuple[dict[str, NonNegative], ...] = Field(
        (), description="Instead of `outputs`: points of the part-load curve in kW, from the minimum load on."
    )
    min_load: Fraction = Field(0.0, description="The least load while on, as a fraction of the maximum.")
    start_cost: NonNegative = Field(0.0, description="The cost of each start.")
    min_up: Duration = Field(timedelta(0), description="How long it stays on, once started.")
    min_down: Duration = Field(timedelta(0), description="How long it stays off, once stopped.")
    ramp_kw_per_hour: NonNegative | None = Field(None, description="How fast its input may change.")
    outages: tuple[Outage, ...] = Field((), description="Times between which it cannot run.")

    proportional_keys = ("max_kw", "curve", "start_cost", "ramp_kw_per_hour")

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
        if any(each < 0 for each in self._constant_yields.values()):
            raise ValueError("an efficiency in outputs cannot be negative")
        if self.switches and not (self.curve or self.max_kw):
            raise ValueError("a unit that switches on and off needs max_kw")
        return self

    @property
    def switches(self) -> bool:
        starts_above_zero = bool(self.curve) and any(self.curve[0].values())
        return starts_above_zero or any((self.min_load, self.start_cost, self.min_up, self.min_down))

    @property
    def _constant_yields(self) -> dict[str, float]:
        values = ((carrier, each) for carrier, each in self.outputs.items() if isinstance(each, Value))
        return {carrier: each.add for carrier, each in values if each.is_constant}

    @property
    def _best_efficiency(self) -> float | None:
        """Of a unit that only passes power on. An engine with two outputs has none, nor has a heat pump."""
        if len(self.carriers) != 2:
            return None
        loaded = (point for point in self.curve if point["input"])
        yields = [
            *self._constant_yields.values(),
            *(each[self.carriers[1]] / each["input"] for each in loaded),
        ]
        return max(yields) if yields and max(yields) <= 1 else None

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

        unit.converts(self.input, input_kw, outputs, self._best_efficiency)
        unit.report("input_kw", input_kw)
        for carrier, output_kw in outputs.items():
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
        if any(isinstance(limit, Value) for limit in self.max_kw.values()):
            # A limit that changes without notice overrules the ramp.
            forced = SoftConstraint(
                1000 * unit.step_hours,
                lambda kw, when: f"{unit.name} exceeds its ramp by {kw:g} kW at {when}",
                amount=0,
            )
            beyond_kw = unit.slack("beyond_ramp_kw", forced, _only_at_first)
            up_kw, down_kw = up_kw + beyond_kw, down_kw + beyond_kw
        unit.require("ramp_up", change_kw <= up_kw)
        unit.require("ramp_down", -change_kw <= down_kw)

    def _most_input_kw(self, conditions: Conditions) -> Floats:
        most_kw = conditions.of(self.curve[-1]["input"] if self.curve else math.inf)
        for carrier, limit in self.max_kw.items():
            efficiency = conditions.of(self.outputs.get(carrier, 1.0))
            limit_kw = conditions.limit(limit)
            input_kw = np.divide(limit_kw, efficiency, out=np.zeros(len(conditions)), where=efficiency > 0)
            most_kw = np.minimum(most_kw, input_kw)
        return most_kw

    def _least_input_kw(self, conditions: Conditions) -> Floats:
        return (self.min_load * self._most_input_kw(conditions)).clip(
            self.curve[0]["input"] if self.curve else 0
        )

    def _available(self, conditions: Conditions) -> Floats:
        return switching.available(self.outages, conditions)

    def rated_size(self) -> tuple[float, str]:
        if self.curve:
            carrier = next(iter(self.carriers[1:]), "input")
            return self.curve[-1][carrier], f"kW {carrier}"
        carrier, most_kw = next(iter(self.max_kw.items()), ("input", 0.0))
        return highest(most_kw), f"kW {carrier}"

    def on_typical_days(self) -> Self:
        return self.model_copy(update={"outages": ()})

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
        yields = {"input": 1.0, self.input: 1.0} | self._constant_yields
        inputs_kw = [
            kw / yields[key] if isinstance(kw, float) and yields.get(key) else 0.0
            for key, kw in self.max_kw.items()
        ]
        return self.min_load * min(inputs_kw, default=0)

    def carry(self, state: State, flows: Mapping[str, Floats], step_hours: float) -> State:
        timers = switching.timers(state, flows["on"], step_hours) if self.switches else {}
        return timers | ({"input_kw": float(flows["input_kw"][-1])} if "input_kw" in state else {})


def _only_at_first(conditions: Conditions) -> Floats:
    return np.where(np.arange(len(conditions)) == 0, math.inf, 0.0)
