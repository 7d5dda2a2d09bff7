"""The feeds that Morrow knows, and the keys that choose one."""

from dataclasses import dataclass
from datetime import time, timedelta
from typing import Annotated, Any, Literal

from pydantic import Field

from morrow.data.schema import Duration, Table

MARKET_ZONE = "Europe/Brussels"
"""The clock of Europe's day-ahead auctions. British tariffs follow its days too."""


@dataclass(frozen=True)
class Service:
    """What a site file must know of a feed. Its requests are in the module of its name in `data/feeds/`.

    A feed of prices has `published`, the time in MARKET_ZONE at which the next day appears. Any other feed
    forecasts, and is kept as issued. `refresh` is the least time between two requests that its quota allows.
    """

    title: str
    gives: str
    needs: tuple[str, ...] = ()
    takes: tuple[str, ...] = ()
    published: time | None = None
    refresh: timedelta = timedelta(0)


_SPOT, _RETAIL, _WEATHER, _PV = "day-ahead prices", "a supplier's prices", "weather", "a PV forecast"
FEEDS = {
    "energy-charts": Service("Energy-Charts", _SPOT, ("bidding_zone",), published=time(13)),
    "entsoe": Service("ENTSO-E", _SPOT, ("bidding_zone", "token_env"), published=time(13)),
    "nord-pool": Service("Nord Pool", _SPOT, ("bidding_zone",), published=time(13)),
    "awattar": Service("aWATTar", _SPOT, ("bidding_zone",), published=time(14)),
    "tibber": Service("Tibber", _RETAIL, ("token_env",), ("home", "variable"), published=time(13)),
    "octopus": Service("Octopus Energy", _RETAIL, ("tariff",), ("variable",), published=time(17)),
    "open-meteo": Service("Open-Meteo", _WEATHER, ("variable",), ("tilt", "azimuth")),
    "forecast-solar": Service("Forecast.Solar", _PV, (), ("tilt", "azimuth"), refresh=timedelta(minutes=15)),
    "solcast": Service("Solcast", _PV, ("rooftop", "token_env"), ("variable",), refresh=timedelta(hours=5)),
}

_EXAMPLES = {
    "variable": "shortwave_radiation",
    "bidding_zone": "DE-LU",
    "tariff": "E-1R-AGILE-24-10-01-C",
    "rooftop": "1a2b-3c4d-5e6f-7a8b",
    "token_env": "FEED_TOKEN",
}
_OWN_KEYS = ("variable", "bidding_zone", "tariff", "home", "rooftop", "tilt", "azimuth")
Code = Annotated[str, Field(pattern=r"^[\w-]+$")]


class FeedKeys(Table):
    feed: Literal[tuple(FEEDS)] | None = Field(  # type: ignore[valid-type]
        None, description="The service that gives the series."
    )
    feed_url: Annotated[str, Field(pattern=r"^https?://")] | None = Field(
        None, description="An address in place of the service's own. It may hold ${NAME}."
    )
    variable: Annotated[str, Field(pattern=r"^\w+$")] | None = Field(
        None, description='Which of the service\'s values to take, such as "shortwave_radiation".'
    )
    bidding_zone: str | None = Field(None, description='The market\'s zone, such as "DE-LU" or "SE3".')
    tariff: Code | None = Field(None, description="Octopus Energy's code of the tariff.")
    home: Code | None = Field(None, description="Tibber's id of the home, if the account has several.")
    rooftop: Code | None = Field(None, description="Solcast's resource id of the rooftop site.")
    tilt: Annotated[float, Field(ge=0, le=90)] | None = Field(
        None, description="The plane that a feed forecasts for, in degrees from the horizontal."
    )
    azimuth: Annotated[float, Field(ge=0, le=360)] | None = Field(
        None, description="Where that plane faces, in degrees from north. By default, to the equator."
    )
    refresh: Duration | None = Field(
        None, description="For how long an answer is used again. By default, as the service's quota needs."
    )


class Feed(FeedKeys):
    """One feed of a series: its first, or the one to fall back on."""

    token_env: str | None = Field(None, description="The environment variable that holds the service's key.")

    @property
    def service(self) -> Service:
        return FEEDS[str(self.feed)]

    @property
    def gives(self) -> str:
        return _SPOT if (self.feed, self.variable) == ("tibber", "energy") else self.service.gives

    def completed_from(self, first: "Feed") -> "Feed":
        """With the zone, variable and plane of the first feed, where this one takes them and has none."""
        own = {*self.service.needs, *self.service.takes} & set(_OWN_KEYS)
        shared = own if self.feed == first.feed else own - {"variable"}
        lacking = [key for key in shared if getattr(self, key) is None]
        return self.model_copy(update={key: getattr(first, key) for key in lacking})

    def check(self) -> None:
        """Raises ValueError for a key that the feed lacks, or has no use for."""
        for key in self.service.needs if self.feed else ():
            if getattr(self, key) is None:
                raise ValueError(f'the feed "{self.feed}" needs `{key}`, such as "{_EXAMPLES[key]}"')
        for key in _OWN_KEYS:
            takers = [name for name, each in FEEDS.items() if key in (*each.needs, *each.takes)]
            if getattr(self, key) is not None and self.feed not in takers:
                names = " or ".join(f'"{name}"' for name in takers)
                raise ValueError(f"`{key}` belongs to `feed = {names}`")
        if self.azimuth is not None and self.tilt is None:
            raise ValueError("`azimuth` needs `tilt`")


def implied_keys(table: dict[str, Any]) -> dict[str, Any]:
    """The defaults that follow from a table's `feed`."""
    if isinstance(table.get("feed"), list):
        raise ValueError('name one `feed`, and the second as `fallback = { feed = "entsoe" }`')
    if (service := FEEDS.get(str(table.get("feed")))) is None:
        return {}
    if service.published is None:
        return {"known": "day"}
    when = {} if "published" in table else {"published": service.published, "published_zone": MARKET_ZONE}
    return {"known": "day", "kind": "price", **when}
