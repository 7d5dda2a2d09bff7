"""The keys of a `[link]` table, and those of a series that is read through one."""

import re
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from morrow.data.schema import Duration, Table

LinkKind = Literal["mqtt", "home-assistant", "sql", "influxdb"]
ENTITY = r"^[a-z0-9_]+[.:][a-z0-9_]+$"

# For each kind: the series' key that says what to read, the schemes of its URL, and an example.
_KINDS: dict[LinkKind, tuple[str, str, str]] = {
    "mqtt": ("topic", r"mqtts?|wss?", "mqtt://127.0.0.1:1883"),
    "home-assistant": ("entity", r"https?", "http://homeassistant.local:8123"),
    "sql": ("query", r"(?!https?:)[\w+]+", "postgresql://morrow:${DB_PASSWORD}@127.0.0.1/meters"),
    "influxdb": ("query", r"https?", "http://127.0.0.1:8086"),
}


class LinkSettings(Table):
    """A connection to a broker, a Home Assistant or a database."""

    kind: LinkKind = Field(description="What is at the other end.")
    url: str = Field(repr=False, description="Its address. Each `${NAME}` comes from the environment.")
    token_env: str | None = Field(
        None, description="The environment variable with the access token, or with the user's password."
    )
    ca_file: str | None = Field(
        None, description="Certificates to trust in place of the system's, as a PEM file."
    )
    database: str | None = Field(None, description="InfluxDB's database, if the URL does not end with it.")
    history: Annotated[Duration, Field(gt=timedelta(0), le=timedelta(days=7305))] = Field(
        timedelta(days=730), description="How far back the first reading of history goes."
    )
    timeout: Annotated[Duration, Field(gt=timedelta(0))] = Field(
        timedelta(seconds=5),
        description="How long to wait for an answer. History may take twelve times that.",
    )

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        _, schemes, example = _KINDS[self.kind]
        if not re.match(rf"({schemes})://|\$\{{\w+\}}$", self.url):
            raise ValueError(f'the `url` of a link of kind "{self.kind}" looks like "{example}"')
        if self.database is not None and self.kind != "influxdb":
            raise ValueError("`database` is for InfluxDB; other links name theirs in the `url`")
        return self

    @property
    def series_key(self) -> str:
        """The key with which a series says what to read from this link."""
        return _KINDS[self.kind][0]

    @property
    def can_send(self) -> bool:
        return self.series_key != "query"


class LinkKeys(Table):
    link: str | None = Field(None, description="The `[link]` that supplies history and present values.")
    topic: str | None = Field(None, min_length=1, description="The MQTT topic of the readings.")
    entity: str | None = Field(None, pattern=ENTITY, description="Home Assistant's entity or statistic.")
    query: str | None = Field(None, description="A query in SQL or InfluxQL that gives times and values.")
    field: str | None = Field(
        None, description="The value's place in a JSON message or among an entity's attributes, like `a.b`."
    )
    time_field: str | None = Field(
        None, description="The place of the value's time. Without it, a message counts from its arrival."
    )
    link_unit: str | None = Field(None, description="The link's unit, where it differs from `unit`.")
    stale_after: Annotated[Duration, Field(gt=timedelta(0))] | None = Field(
        None, description="Replaces `live.stale_after`, for a sensor that reports seldom or only on change."
    )

    @field_validator("topic")
    @classmethod
    def _one_topic(cls, topic: str) -> str:
        if re.search(r"[+#\x00]", topic):
            raise ValueError("name one topic, without the wildcards + and #")
        return topic

    @model_validator(mode="after")
    def _needs_a_link(self) -> Self:
        for key in ("topic", "entity", "query", "field", "time_field", "link_unit"):
            if self.link is None and getattr(self, key) is not None:
                raise ValueError(f"`{key}` needs `link`, the name of a [link] table")
        return self

    def require_fit(self, link: LinkSettings) -> None:
        """Raises ValueError unless the series says what to read in the words of its link."""
        if getattr(self, link.series_key) is None:
            raise ValueError(f'a link of kind "{link.kind}" needs `{link.series_key}`')
        own = {link.series_key, *(("field", "time_field") if link.can_send else ())}
        for key in ("topic", "entity", "query", "field", "time_field"):
            if key not in own and getattr(self, key) is not None:
                raise ValueError(f'`{key}` does not apply to a link of kind "{link.kind}"')


class Target(Table):
    """An entity of Home Assistant that follows one figure or mode of each decision."""

    entity: str = Field(
        pattern=r"^((input_)?(number|select)|switch|input_boolean|climate|water_heater)\.[a-z0-9_]+$",
        description="A number, select, switch, climate or water heater entity, or its helper.",
    )
    scale: float = Field(1.0, description="Multiplies a figure: 1000 for an entity in W.")
    options: dict[str, str] = Field(
        default_factory=dict, description="The entity's own word for each of a store's modes."
    )
    failsafe: float | str | None = Field(
        None, description="What the entity is set to when a decision has no such figure, as in `failsafe`."
    )

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: object) -> object:
        return {"entity": value} if isinstance(value, str) else value
