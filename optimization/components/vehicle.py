"""A store that comes and goes."""

import datetime as dt
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from morrow.data.clock import DAY, Clock, each_day
from morrow.data.schema import NonNegative, Table
from morrow.data.values import WEEKDAYS, Floats, Value, Weekday
from morrow.optimization.components.storage import Storage
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel

_OrSingle = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))


class Trip(Table):
    """`depart`, `arrive` and `energy_kwh` are each one figure, or the two ends of a window."""

    depart: Annotated[tuple[dt.time, dt.time], _OrSingle]
    arrive: Annotated[tuple[dt.time, dt.time], _OrSingle]
    energy_kwh: Annotated[tuple[NonNegative, NonNegative], _OrSingle]
    days: tuple[Weekday, ...] = WEEKDAYS
    date: dt.date | None = None
    arrive_date: dt.date | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("depart", "arrive", "energy_kwh"):
            window: Any = getattr(self, key)
            if window[0] > window[1]:
                raise ValueError(f"{key} must go from the earliest or least to the latest or most")
        if self.arrive_date and (self.date is None or self.arrive_date < self.date):
            raise ValueError("arrive_date needs a date that is not later")
        return self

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
    the vehicle, as an uncertain series.
    """

    discharge_kw: NonNegative | None = 0.0
    trips: tuple[Trip, ...] = ()

    def equations(self, unit: "UnitModel") -> None:
        name = unit.name
        soft = SoftConstraint(
            1, lambda kwh, when: f"{name} is {kwh:g} kWh short for its trip at {when}", bounded=True
        )
        short = unit.slack("short_kwh", soft, allowed=self._taken_kwh)
        unused = unit.input("unused", Value(series=f"{name}.unused_kwh"))
        trip_kwh = unit.given("taken_kwh", self._taken_kwh) - unused
        self._store(unit, Role.VEHICLE, self._connected, drawn_kwh=trip_kwh - short)
        unit.report("trip_kwh", trip_kwh)
        unit.report("short_kwh", short)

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

    def _connected(self, conditions: Conditions) -> Floats:
        connected = np.ones(len(conditions))
        for trip in self.trips:
            for away, back in trip.absences(conditions.clock, conditions.index):
                connected[max(away, 0) : max(back, 0)] = 0
        return connected

    def _taken_kwh(self, conditions: Conditions) -> Floats:
        taken_kwh = np.zeros(len(conditions))
        for trip in self.trips:
            for away, _ in trip.absences(conditions.clock, conditions.index):
                if 0 <= away < len(conditions):
                    taken_kwh[away] += trip.energy_kwh[1]
        return taken_kwh
