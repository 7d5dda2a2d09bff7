"""The `[live]` table, and the references to links."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from morrow.data.errors import InputError
from morrow.data.schema import Duration, Table
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings, Target
from morrow.data.spelling import suggestion

LEAST_STALE_AFTER = timedelta(minutes=15)


class LiveSettings(Table):
    """How `morrow run` decides, and where its decisions go."""

    link: str | None = Field(
        None, description="Where set points go. Without it, only to the output and page."
    )
    mode: Literal["shadow", "control"] = Field(
        "shadow", description="`shadow` decides and records, and sends nothing. `control` sends."
    )
    every: Annotated[Duration, Field(ge=timedelta(seconds=0.1))] = Field(
        timedelta(minutes=1), description="The time between decisions. Each step also starts with one."
    )
    stale_after: Annotated[Duration, Field(gt=timedelta(0))] | None = Field(
        None,
        description="An older reading gives `degraded`, and one three times as old `failsafe`. "
        "Default: two steps, and at least 15 minutes.",
    )
    send: dict[str, Target] = Field(
        default_factory=dict,
        description="The entities of Home Assistant to set, by set point or store's key.",
    )
    host: str = Field(
        "127.0.0.1", description="The page's address. Any but loopback needs MORROW_LIVE_TOKEN."
    )
    port: int | None = Field(
        None, ge=1, le=65535, description="The page's port. Default: 8765, or any if that is taken."
    )

    @model_validator(mode="after")
    def _sends_through_a_link(self) -> Self:
        if self.send and self.link is None:
            raise ValueError("`send` needs `link`, the name of a [link] table")
        return self

    def patience(self, step: timedelta, series: SeriesSettings | None = None) -> timedelta:
        """The age at which a reading is stale."""
        return (series and series.stale_after) or self.stale_after or max(2 * step, LEAST_STALE_AFTER)


def check_links(
    links: Mapping[str, LinkSettings], series: Mapping[str, SeriesSettings], live: LiveSettings | None
) -> None:
    """Raises InputError unless each link that is named exists, and can do what is asked of it."""

    def named(key: str, name: str) -> LinkSettings:
        if name not in links:
            hint = suggestion(name, links) if links else f"Add a table [link.{name}]."
            raise InputError(f"{key}: there is no link {name!r}. {hint}")
        return links[name]

    for name, each in series.items():
        if each.link is not None:
            link = named(f"series.{name}.link", each.link)
            try:
                each.require_fit(link)
            except ValueError as reason:
                raise InputError(f"series.{name}: {reason}.") from None
    if live is not None and live.link is not None:
        link = named("live.link", live.link)
        if not link.can_send:
            raise InputError(
                "live.link: a database takes no set points. Name a link to MQTT or Home Assistant."
            )
        if live.send and link.kind != "home-assistant":
            raise InputError(
                "live.send: only Home Assistant has entities. On MQTT, read the decision's topic."
            )
