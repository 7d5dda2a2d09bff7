"""The keys of a `[series]` table."""

from datetime import date, time, timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from morrow.data.schema import Duration, NonNegative, Table
from morrow.data.values import Value

# Each feed's own key, an example of it, and what the feed implies.
_FEEDS = {
    "open-meteo": ("variable", "shortwave_radiation", {"known": "day"}),
    "energy-charts": ("bidding_zone", "DE-LU", {"known": "day", "kind": "price"}),
}


class ReadOptions(Table):
    """What a file cannot say about itself. Each key is also a flag of `morrow read`."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] = "start"
    counter: bool = False
    where: str | None = None
    step: Duration | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    scale: float = 1.0
    time_column: str | None = None
    encoding: str | None = None
    token_env: str | None = None

    @field_validator("step")
    @classmethod
    def _positive(cls, step: timedelta | None) -> timedelta | None:
        if step is not None and step < timedelta(seconds=1):
            raise ValueError('must be at least "1s"')
        return step


class SeriesSettings(ReadOptions):
    """Where a series comes from, what it means and how it is forecast."""

    file: str | None = None
    feed: Literal["open-meteo", "energy-charts"] | None = None
    feed_url: Annotated[str, Field(pattern=r"^https?://")] | None = None
    variable: Annotated[str, Field(pattern=r"^\w+$")] | None = None
    bidding_zone: str | None = None

    kind: Literal["pv", "load", "price", "other"] = "other"
    capacity_kw: NonNegative | Annotated[dict[date, NonNegative], Field(min_length=1)] | None = None
    keep: bool = False
    known: Literal["never", "always", "day"] = "never"
    published: time | None = None

    model: str = "auto"
    quantiles: str = "auto"
    inputs: tuple[str, ...] = ()
    point: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    budget: NonNegative | None = None

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_feed(cls, table: Any) -> Any:
        if isinstance(table, dict) and (feed := str(table.get("feed"))) in _FEEDS:
            return {**_FEEDS[feed][2], **table}
        return table

    @model_validator(mode="after")
    def _one_source(self) -> "SeriesSettings":
        if self.file is not None and self.feed is not None:
            raise ValueError("give `file` or `feed`, not both")
        for feed, (key, example, _) in _FEEDS.items():
            if self.feed == feed and getattr(self, key) is None:
                raise ValueError(f'the feed "{feed}" needs `{key}`, such as "{example}"')
            if self.feed != feed and getattr(self, key) is not None:
                raise ValueError(f'`{key}` belongs to `feed = "{feed}"`')
        if self.feed == "open-meteo" and self.known != "day":
            raise ValueError('a weather forecast appears a day at a time: remove `known`, or set it to "day"')
        return self
