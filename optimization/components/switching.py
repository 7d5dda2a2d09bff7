"""Switching a unit on and off: starts, run times and outages."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from morrow.data.clock import HOUR, Clock
from morrow.data.schema import Table
from morrow.data.values import Flags, Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel


class Outage(Table):
    """Times without an offset are local. Every step that the outage touches is lost."""

    start: datetime = Field(alias="from", description="When the unit stops: a date and a time.")
    stop: datetime = Field(alias="to", description="When it can run again.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.stop.replace(tzinfo=None) <= self.start.replace(tzinfo=None):
            raise ValueError("an outage must end after it starts; a date alone means that day's 00:00")
        return self

    def touches(self, conditions: Conditions, steps: int) -> Flags:
        """For each step, whether it touches one of that many steps up to there."""
        start, stop = (_instant(moment, conditions.clock) for moment in (self.start, self.stop))
        ends = conditions.index + conditions.clock.step
        return (ends > start) & (ends - steps * conditions.clock.step < stop)


def available(outages: Sequence[Outage], conditions: Conditions, steps: int = 1) -> Floats:
    """One where no outage touches the step, nor any of the last `steps`; else zero."""
    stopped = np.zeros(len(conditions), bool)
    for outage in outages:
        stopped |= outage.touches(conditions, steps)
    return (~stopped).astype(float)


def _instant(moment: datetime, clock: Clock) -> pd.Timestamp:
    return pd.Timestamp(moment) if moment.tzinfo else clock.at(moment.date(), moment.time())


def on_and_start(
    unit: "UnitModel", outages: Sequence[Outage], min_up: timedelta, min_down: timedelta
) -> tuple["Expression", "Expression"]:
    """The turn-on and turn-off inequalities of Rajan and Takriti (2005). They also make `start` exact."""
    on = unit.decision("on", Role.SWITCH, partial(available, outages))
    start = unit.decision("start", Role.TALLY, 1.0)
    up_steps, down_steps = (max(1, _whole_steps(each / HOUR, unit.step_hours)) for each in (min_up, min_down))

    starts = [start, *(unit.before(start, lag) for lag in range(1, max(up_steps, down_steps)))]
    binding = starts[:up_steps]
    if outages:  # an outage frees the unit from the rest of its minimum run
        binding[1:] = (
            unit.times(partial(available, outages, steps=lag), starts[lag]) for lag in range(1, up_steps)
        )
    unit.require("start", start >= on - unit.before(on))
    unit.require("min_up", sum(binding) <= on)
    unit.require("min_down", sum(starts[:down_steps]) <= 1 - unit.before(on, down_steps))
    return on, start


def history(on_hours: float, off_hours: float, step_hours: float, steps: int) -> dict[str, Floats]:
    """`on` and `start` in the last steps, oldest first, for a unit that has been on or off that long."""
    age = np.arange(steps, 0, -1)
    if on_hours:
        run_steps = max(1, math.floor(on_hours / step_hours + 1e-9))
        return {"on": (age <= run_steps).astype(float), "start": (age == run_steps).astype(float)}
    rest_steps = max(1, math.floor(off_hours / step_hours + 1e-9))
    return {"on": (age > rest_steps).astype(float), "start": np.zeros(steps)}


def timers(state: State, on: Floats, step_hours: float) -> State:
    """How long the unit has been on or off after these steps."""
    running = on > 0.5
    key, other = ("on_for", "off_for") if running[-1] else ("off_for", "on_for")
    changes = np.flatnonzero(running != running[-1])
    if len(changes):
        return {key: float(len(on) - 1 - changes[-1]) * step_hours, other: 0.0}
    return {key: state[key] + len(on) * step_hours, other: 0.0}


def _whole_steps(hours: float, step_hours: float) -> int:
    return math.ceil(hours / step_hours - 1e-9)
