"""The keys that say where a series comes from, what it is, and when it is known."""

from datetime import date, time
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from morrow.data.schema import NonNegative
from morrow.data.settings.feed import Feed, FeedKeys, implied_keys


class SourceKeys(FeedKeys):
    file: str | None = Field(None, description="An export: a path from the site file, a glob or a URL.")
    fallback: Feed | None = Field(None, description="A second feed, for whatever the first does not give.")
    sum: Annotated[dict[str, float], Field(min_length=1)] | None = Field(
        None, description="The series that add up to this one, each with its factor."
    )

    kind: Literal["pv", "load", "price", "other"] = Field(
        "other", description="What the series is, which decides its checks and its models."
    )
    capacity_kw: NonNegative | Annotated[dict[date, NonNegative], Field(min_length=1)] | None = Field(
        None, description="The most that the series can reach: one number, or one from each date on."
    )
    keep: bool = Field(False, description="Whether each export is merged into a kept history.")
    known: Literal["never", "always", "day"] = Field(
        "never", description="Whether values are known ahead: never, always, or a day at a time."
    )
    published: time | None = Field(
        None, description="When the next day's values appear. By default, at the plan's issue time."
    )
    published_zone: str | None = Field(
        None, description="The time zone of `published`, and of the days that appear. By default, the site's."
    )

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_feed(cls, table: Any) -> Any:
        return {**implied_keys(table), **table} if isinstance(table, dict) else table

    @field_validator("fallback", mode="before")
    @classmethod
    def _name_alone(cls, fallback: Any) -> Any:
        return {"feed": fallback} if isinstance(fallback, str) else fallback

    @field_validator("published_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone: name one like "Europe/Brussels"') from None

    @model_validator(mode="after")
    def _one_source(self) -> "SourceKeys":
        for one, other in (("file", "feed"), ("file", "sum"), ("feed", "sum"), ("link", "sum")):
            if getattr(self, one, None) is not None and getattr(self, other) is not None:
                raise ValueError(f"give `{one}` or `{other}`, not both")
        if self.sum and self.keep:
            raise ValueError("a `sum` has no history of its own: set `keep` in its parts")
        if self.published_zone and self.published is None:
            raise ValueError("`published_zone` needs `published`")
        return self

    @model_validator(mode="after")
    def _sound_feeds(self) -> "SourceKeys":
        if self.fallback and not (self.feed and self.fallback.feed):
            raise ValueError("`fallback` is a second feed: both it and the series need `feed`")
        for feed in self.feeds or [self._first_feed]:
            feed.check()
        if len({feed.gives for feed in self.feeds}) > 1:
            first, second = (f'"{feed.feed}" gives {feed.gives}' for feed in self.feeds)
            raise ValueError(f"{first}, but {second}: choose a `fallback` that gives the same")
        if self.is_kept_as_issued and self.known != "day":
            raise ValueError('a forecast appears a day at a time: remove `known`, or set it to "day"')
        return self

    @property
    def has_source(self) -> bool:
        """Whether values come from anywhere: a file, a feed, a link or other series."""
        return any(getattr(self, key, None) for key in ("file", "feed", "link", "sum"))

    @property
    def feeds(self) -> tuple[Feed, ...]:
        """The series' feeds, in the order in which they are asked."""
        if self.feed is None:
            return ()
        first = self._first_feed
        return (first, self.fallback.completed_from(first)) if self.fallback else (first,)

    @property
    def is_kept_as_issued(self) -> bool:
        return any(feed.service.published is None for feed in self.feeds)

    @property
    def _first_feed(self) -> Feed:
        return Feed.model_construct(**{key: getattr(self, key, None) for key in Feed.model_fields})
