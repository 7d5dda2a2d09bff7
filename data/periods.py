"""Local hours that recur: of a tariff, a limit, a peak charge or a load's window."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, model_validator

from morrow.data.clock import DAY, Clock
from morrow.data.holidays import public_holidays
from morrow.data.schema import Table

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
MONTHS = tuple(range(1, 13))
WallTimes = NDArray[np.datetime64]  # as the local clock shows them


class Period(Table):
    """`to` at or before `from` runs past midnight. Without either, it lasts all day."""

    start: time = Field(time(0), alias="from", description="The local time at which it begins.")
    stop: time = Field(
        time(0), alias="to", description="When it ends. At or before `from`, that is on the next day."
    )
    days: tuple[Weekday, ...] = Field(WEEKDAYS, description="The weekdays on which it begins.")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        MONTHS, description="The months in which it applies, from 1 to 12."
    )
    first: date | None = Field(None, description="The first date on which it begins.")
    last: date | None = Field(None, description="The last date on which it begins.")
    holidays: bool | None = Field(
        None, description="True: it begins only on public holidays. False: never on one."
    )

    @model_validator(mode="before")
    @classmethod
    def _end_of_day(cls, table: Any) -> Any:
        return {**table, "to": "00:00"} if isinstance(table, dict) and table.get("to") == "24:00" else table

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"first = {self.first} is after last = {self.last}")
        return self

    @property
    def edges(self) -> tuple[timedelta, timedelta]:
        """Its start and its end, after the midnight of the day on which it begins."""
        start, stop = (datetime.combine(date.min, each) - datetime.min for each in (self.start, self.stop))
        return start, stop + DAY * (stop <= start)

    def begins_on(self, day: date, clock: Clock) -> bool:
        """Whatever the month."""
        if WEEKDAYS[day.weekday()] not in self.days or not (self.first or day) <= day <= (self.last or day):
            return False
        return self.holidays is None or self.holidays == (
            day in public_holidays(clock.holidays, clock.timezone)
        )

    def covers(self, moments: WallTimes, clock: Clock) -> NDArray[np.bool_]:
        start, stop = map(np.timedelta64, self.edges)
        began = (moments - start).astype("datetime64[D]")
        days, day_of = np.unique(began, return_inverse=True)
        begins = np.array([self.begins_on(day, clock) for day in days.tolist()], bool)
        covered = (moments - began < stop) & begins[day_of].reshape(moments.shape)
        if self.months != MONTHS:
            covered &= np.isin(moments.astype("datetime64[M]").astype(int) % 12 + 1, self.months)
        return covered


def pieces(
    periods: tuple[Period, ...], local: pd.DatetimeIndex, step: timedelta
) -> tuple[WallTimes, NDArray[np.float64]]:
    """The steps, cut wherever a period begins or ends: the starts as (steps, pieces), and their shares."""
    cuts = sorted({timedelta(0), *(edge % step for period in periods for edge in period.edges)})
    shares = np.diff([cut / step for cut in cuts], append=1.0)
    return wall_times(local)[:, None] + np.array(cuts, "timedelta64[s]"), shares


def wall_times(local: pd.DatetimeIndex) -> WallTimes:
    return local.tz_localize(None).to_numpy("datetime64[s]")
