"""A value of the site file: a number, a series, a scaled series or a time-of-use tariff."""

from collections.abc import Mapping
from datetime import time
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from morrow.data.schema import Table

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class Period(Table):
    """Recurring local hours in which a value differs. `to` at or before `from` runs past midnight."""

    value: float
    start: time = Field(time(0), alias="from")
    stop: time = Field(time(0), alias="to")
    days: tuple[Weekday, ...] = WEEKDAYS
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = tuple(range(1, 13))

    @model_validator(mode="before")
    @classmethod
    def _end_of_day(cls, table: Any) -> Any:
        return {**table, "to": "00:00"} if isinstance(table, dict) and table.get("to") == "24:00" else table

    def covers(self, local: pd.DatetimeIndex) -> NDArray[np.bool_]:
        minute = np.asarray(local.hour * 60 + local.minute)
        start, stop = (moment.hour * 60 + moment.minute for moment in (self.start, self.stop))
        hours = (minute >= start) & (minute < stop) if start < stop else (minute >= start) | (minute < stop)
        days = np.isin(local.day_of_week, [WEEKDAYS.index(day) for day in self.days])
        return hours & days & np.isin(local.month, self.months)


class Value(Table):
    """`factor` × `series` + `add`. Inside one of the `periods` its value replaces `add`; the last wins."""

    series: str | None = None
    factor: float = 1.0
    add: float = 0.0
    periods: tuple[Period, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"series": value}
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"add": value}
        if isinstance(value, dict | Value):
            return value
        raise ValueError("expected a number, a series name, or a table with series, factor and add")

    @property
    def is_constant(self) -> bool:
        return self.series is None and not self.periods

    def evaluate(self, local: pd.DatetimeIndex, series: Mapping[str, Floats]) -> Floats:
        """The value in each step of `local`. A series may have leading axes, such as scenarios."""
        added = np.full(len(local), self.add)
        for period in self.periods:
            added[period.covers(local)] = period.value
        return added if self.series is None else added + self.factor * series[self.series]
