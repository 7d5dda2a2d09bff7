"""A site's local days on the UTC grid."""

from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Clock:
    """The time zone, the step, and how long before local midnight a day's plan is issued.

    `holidays` names the calendar of public holidays, like "CH-AG". By default it is the time zone's country.
    """

    timezone: str
    step: timedelta
    lead: timedelta = timedelta(0)
    holidays: str | None = field(default=None, kw_only=True)

    @property
    def step_hours(self) -> float:
        return self.step / HOUR

    def at(self, day: date, local_time: time) -> pd.Timestamp:
        """A local time in UTC. A repeated time is its first pass; a skipped one moves forward."""
        return pd.Timestamp(
            datetime.combine(day, local_time, ZoneInfo(self.timezone)).timestamp(), unit="s", tz="UTC"
        ).as_unit("us")

    def midnight(self, day: date) -> pd.Timestamp:
        return self.at(day, time(0))

    def day_of(self, moment: pd.Timestamp) -> date:
        return moment.tz_convert(self.timezone).date()

    def issue_time(self, day: date) -> pd.Timestamp:
        """When the day's plan is issued. The lead counts on the wall clock, as an auction's does."""
        wall = datetime.combine(day, time(0)) - self.lead
        return self.at(wall.date(), wall.time())

    def steps(self, start: pd.Timestamp, stop: pd.Timestamp) -> pd.DatetimeIndex:
        """The starts of the steps from `start` up to `stop`."""
        count = max(0, -((start - stop) // self.step))
        return pd.date_range(start, periods=count, freq=self.step, name="time", unit="us")

    def days(self, first: date, last: date) -> pd.DatetimeIndex:
        """The steps of the local days from `first` to `last`, both included."""
        return self.steps(self.midnight(first), self.midnight(last + DAY))

    def horizon(self, day: date, length: timedelta) -> pd.DatetimeIndex:
        """The steps of a plan. Whole days of `length` are local days."""
        whole_days, rest = divmod(length, DAY)
        return self.steps(self.midnight(day), self.midnight(day + whole_days * DAY) + rest)


def each_day(first: date, last: date) -> list[date]:
    return [first + offset * DAY for offset in range((last - first).days + 1)]
