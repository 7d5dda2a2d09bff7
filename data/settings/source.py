"""The keys that say where a series comes from, what it is, and when it is known."""

from datetime import date, time
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from morrow.data.schema import NonNegative, Table

# Each feed's own key, an example of it, and what the feed implies.
_FEEDS = {
    "open-meteo": ("variable", "shortwave_radiation", {"known": "day"}),
    "energy-charts": ("bidding_zone", "DE-LU", {"known": "day", "kind": "price"}),
}


class SourceKeys(Table):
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

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_feed(cls, table: Any) -> Any:
        if isinstance(table, dict) and (feed := str(table.get("feed"))) in _FEEDS:
            return {**_FEEDS[feed][2], **table}
        return table

    @model_validator(mode="after")
    def _one_source(self) -> "SourceKeys":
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
