"""A store that comes and goes."""

import datetime as dt
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from morrow.data.clock import DAY, Clock, each_day
from morrow.data.periods import WEEKDAYS, Weekday
from morrow.data.schema import NonNegative, Table
from morrow.data.values import Ceiling, Floats, UpperLimit, Value, ValuePeriod
from morrow.optimization.components.storage import Storage
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import Expression, UnitModel

_OrSingle = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))


class Trip(Table):
    """`depart`, `arrive` and `energy_kwh` are each one figure, or the two ends of a window."""

    depart: Annotated[tuple[dt.time, dt.time], _OrSingle] = Field(
        description="The local time when it leaves."
    )
    arrive: Annotated[tuple[dt.time, dt.time], _OrSingle] = Field(
        description="The local time when it is back."
    )
    energy_kwh: Annotated[tuple[NonNegative, NonNegative], _OrSingle] = Field(
        description="What the trip takes."
    )
    ready_kwh: NonNegative = Field(0.0, description="The least energy that it should leave with.")
    days: tuple[Weekday, ...] = Field(WEEKDAYS, description="The weekdays on which it leaves.")
    date: dt.date | None = Field(None, description="The day of a single trip.")
    arrive_date: dt.date | None = Field(None, description="The day on which a single trip ends.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("depart", "arrive", "energy_kwh"):
            window: Any = getattr(self, key)
            if window[0] > window[1]:
                raise ValueError(f"{key} must go from the earliest or least to the latest or most")
        if self.arrive_date and (self.date is None or self.arrive_date < self.date):
            raise ValueError("arrive_date needs a date that is not later")
        return self

    def away(self) -> Iterator[ValuePeriod]:
        def period(start: dt.time, stop: dt.time, first: dt.date | None, last: dt.date | None) -> ValuePeriod:
            days = WEEKDAYS if self.date else self.days
            return ValuePeriod(value=0, start=start, stop=stop, days=days, first=first, last=last)

        leaves, returns = self.depart[0], self.arrive[1]
        if self.date is None or self.arrive_date in (None, self.date):
            yield period(leaves, returns, self.date, self.date)
            return
        assert self.arrive_date is not None
        last = self.arrive_date - DAY * (returns <= leaves)
        if last > self.date:
            yield period(leaves, leaves, self.date, last - DAY)
        yield period(leaves, returns, last, last)

    def absences(self, clock: Clock, index: pd.DatetimeIndex) -> Iterator[tuple[int, int]]:
        """The first step away and the first step back, counted from the start of `index`."""
        around = each_day(clock.day_of(index[0]) - DAY, clock.day_of(index[-1]))
        for day in (
            [self.date] if self.date else [day for day in around if WEEKDAYS[day.weekday()] in self.days]
        ):
            back = max(self.arrive_date or day, day + DAY * (self.arrive[1] <= self.depart[0]))
            leaves, returns = clock.at(day, self.depart[0]), clock.at(back, self.arrive[1])
            first = (leaves - index[0]) // clock.step
            yield first, max(first + 1, -((index[0] - returns) // clock.step))


class Vehicle(Storage):
    """Connected only when it is sure to be there: not from the earliest departure to the latest arrival.

    A trip takes the most that it may need when the vehicle leaves. What it did not need comes back with
    the vehicle, as an uncertain series. Where `plugged` is known, it overrules the timetable.
    """

    discharge_kw: UpperLimit | None = Field(0.0, description="The most that it feeds back.")
    trips: tuple[Trip, ...] = Field((), description="Its timetable.")
    plugged: str | None = Field(None, description="A series that is 1 while it is plugged in, and else 0.")

    proportional_keys = ()
    passing_state = ("plugged",)

    @model_validator(mode="after")
    def _can_be_ready(self) -> Self:
        if (ready_kwh := max((trip.ready_kwh for trip in self.trips), default=0)) > self.capacity_kwh:
            raise ValueError(f"ready_kwh = {ready_kwh:g} exceeds capacity_kwh = {self.capacity_kwh:g}")
        return self

    def equations(self, unit: "UnitModel") -> None:
        name = unit.name
        soft = SoftConstraint(
            1, lambda kwh, when: f"{name} is {kwh:g} kWh short for its trip at {when}", True, "kWh"
        )
        short = unit.slack("short_kwh", soft, allowed=self._taken_kwh)
        unused = unit.input("unused", Value(series=f"{name}.unused_kwh"))
        trip_kwh = unit.given("taken_kwh", self._taken_kwh) - unused + self._overflow(unit)
        energy = self._store(
            unit, Role.VEHICLE, partial(self._connected, name, self.timetable), drawn_kwh=trip_kwh - short
        )
        unit.report("trip_kwh", trip_kwh)
        unit.report("short_kwh", short)
        if any(trip.ready_kwh for trip in self.trips):
            early = SoftConstraint(
                0.5, lambda kwh, when: f"{name} leaves {kwh:g} kWh short of ready_kwh at {when}", True, "kWh"
            )
            ready_kwh = unit.before(energy) + unit.slack("unready_kwh", early, self._ready_kwh)
            unit.require("ready", ready_kwh >= unit.given("ready_kwh", self._ready_kwh))

    def _overflow(self, unit: "UnitModel") -> "Expression":
        """One that was charged, or measured, while it counted as away may have no room for what is unused."""
        if all(trip.energy_kwh[0] == trip.energy_kwh[1] for trip in self.trips):
            return 0
        full = SoftConstraint(
            0.2,
            lambda kwh, when: f"{unit.name} has no room for {kwh:g} kWh that its trip left at {when}",
            amount=0,
        )
        return unit.slack("overflow_kwh", full)

    def values(self) -> Iterator[tuple[str, Value]]:
        yield from super().values()
        if self.plugged:
            yield "plugged", Value(series=self.plugged)

    @property
    def timetable(self) -> Value:
        """One in the steps in which it is sure to be there, and else zero: what is expected of `plugged`."""
        return Ceiling(add=1, periods=tuple(period for trip in self.trips for period in trip.away()))

    def ranges(
        self, name: str, clock: Clock, index: pd.DatetimeIndex, state: State | None = None
    ) -> dict[str, tuple[Floats, Floats]]:
        most_kwh = np.zeros(len(index))
        room_kwh = self.capacity_kwh - (state or {}).get("energy_kwh", 0)
        for trip in self.trips:
            unused_kwh = min(trip.energy_kwh[1], self.capacity_kwh) - trip.energy_kwh[0]
            for away, back in trip.absences(clock, index):
                if 0 < back <= len(index):  # one that is away at the start cannot come back more than full
                    most_kwh[back - 1] += min(unused_kwh, room_kwh) if away < 0 else unused_kwh
        return {f"{name}.unused_kwh": (np.zeros(len(index)), most_kwh.clip(0))}

    def _connected(self, name: str, timetable: Value, conditions: Conditions) -> Floats:
        """The share of each step in which it can charge."""
        at_home = conditions.of(timetable)
        connected = conditions.series[self.plugged].clip(0, 1) if self.plugged else at_home.copy()
        now = conditions.state.get(f"{name}.plugged")
        # A series that is 0 against the timetable was observed, and that is newer than the state.
        if now is not None and (connected[0] == at_home[0] or not now):
            connected[0] = now
        return connected

    def _departures(self, conditions: Conditions) -> Iterator[tuple[int, Trip]]:
        for trip in self.trips:
            absences = trip.absences(conditions.clock, conditions.index)
            yield from ((away, trip) for away, _ in absences if 0 <= away < len(conditions))

    def _taken_kwh(self, conditions: Conditions) -> Floats:
        taken_kwh = np.zeros(len(conditions))
        for step, trip in self._departures(conditions):
            taken_kwh[step] += trip.energy_kwh[1]
        return taken_kwh

    def _ready_kwh(self, conditions: Conditions) -> Floats:
        ready_kwh = np.zeros(len(conditions))
        for step, trip in self._departures(conditions):
            ready_kwh[step] = max(ready_kwh[step], trip.ready_kwh)
        return ready_kwh

    def state_with(self, state: State, given: State) -> State:
        if given.get("plugged", 0) > 1:
            raise ValueError("plugged is either true or false")
        return super().state_with(state, given)

    def measured_state(self) -> dict[str, str]:
        return super().measured_state() | ({"plugged": self.plugged} if self.plugged else {})

    def from_reading(self, key: str, reading: float, unit: str | None) -> float:
        return float(reading >= 0.5) if key == "plugged" else super().from_reading(key, reading, unit)

    def on_typical_days(self) -> Self:
        recurring = tuple(trip for trip in self.trips if trip.date is None)
        return self.model_copy(update={"trips": recurring, "plugged": None})

    def day_marks(self, clock: Clock, day: dt.date) -> tuple[float, ...]:
        return (sum(WEEKDAYS[day.weekday()] in trip.days for trip in self.trips),)
