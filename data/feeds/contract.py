"""What every feed is given, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_json
from morrow.data.reading.download import FeedError, Request, public_name
from morrow.data.samples import HOUR, MINUTE, SECOND, Micros, Samples, micros
from morrow.data.settings.feed import Feed
from morrow.data.units import Unit, known_unit

KW = Unit("kW", "power")
_LATEST_MOMENT = 2**32 * SECOND
_QUARTER = 15 * MINUTE


@dataclass(frozen=True)
class Plane:
    """Modules that face one way, in degrees. South is 180."""

    tilt: float
    azimuth: float
    kw: float | None = None


@dataclass(frozen=True)
class Query:
    """`send` makes a request. `currency` is the one to ask for, where a service offers a choice.

    A feed of prices is asked for the days from `first` to `last`, and gives those that it has. A feed that
    forecasts gives its present forecast, and if it can, earlier ones for those days, up to `lead` ahead.
    """

    feed: Feed
    clock: Clock
    place: Place
    now: pd.Timestamp
    send: Callable[[Request], bytes]
    first: date = date.max
    last: date = date.min
    lead: timedelta = DAY
    currency: str | None = None
    planes: tuple[Plane, ...] = ()

    @property
    def title(self) -> str:
        return self.feed.service.title

    def url(self, default: str, path: str = "") -> str:
        """`feed_url` or else the default, with `path` added before any query."""
        address, mark, rest = (self.feed.feed_url or default).partition("?")
        return f"{address.rstrip('/') if path else address}{path}{mark}{rest}"

    def json(self, request: Request) -> Any:
        """The reply, or None for one without content."""
        content = self.send(request)
        try:
            return parse_json(content) if content else None
        except InputError:
            raise FeedError(f"{public_name(request.url)} answered with something other than JSON") from None

    def coordinates(self) -> tuple[str, str]:
        if self.place.latitude is None or self.place.longitude is None:
            raise InputError(f"{self.title} needs to know where the site is: set `latitude` and `longitude`")
        return f"{self.place.latitude:.4f}", f"{self.place.longitude:.4f}"

    def variable(self, *choices: str) -> str:
        """The chosen one of the feed's variables, by default the first."""
        if (variable := self.feed.variable or choices[0]) not in choices:
            raise InputError(f'{self.title} has no `variable` "{variable}": choose {" or ".join(choices)}')
        return variable


@dataclass(frozen=True)
class Answer:
    """`samples` are in kW, currency per kWh, or else `unit`. None of them is NaN.

    `archive` has earlier forecasts, and for each value the moment by which it was out.
    """

    samples: Samples
    unit: Unit
    archive: tuple[tuple[Samples, Micros], ...] = ()
    notes: tuple[str, ...] = ()


def moment(stamp: str) -> int:
    """An ISO 8601 stamp with an offset, in microseconds."""
    parsed = datetime.fromisoformat(stamp)
    if parsed.tzinfo is None:
        raise ValueError("no offset")
    return round(parsed.timestamp()) * SECOND


def periods(rows: Iterable[tuple[float, float, float | None]]) -> Samples:
    """From each value's start and end in microseconds, in any order. Raises ValueError if they overlap."""
    table = np.array(list(rows), dtype=float).reshape(-1, 3)
    start, end, value = np.unique(table[np.isfinite(table[:, 2])], axis=0).T
    if not ((start > 0) & (start < end) & (end < _LATEST_MOMENT)).all() or (start[1:] < end[:-1]).any():
        raise ValueError("not a series")
    return Samples(start.astype(np.int64), end.astype(np.int64), value)


def market_periods(rows: Iterable[tuple[float, float | None]]) -> Samples:
    """From each price's start. It holds for the shortest step that its hour shows, and so over no gap."""
    by_start = dict(rows)
    start = np.array(list(by_start), dtype=float)
    hours = pd.Series(np.gcd(start.astype(np.int64), HOUR)).groupby(start // HOUR)
    return periods(zip(start, start + hours.transform("min").to_numpy(), by_start.values(), strict=True))


def prices(query: Query, samples: Samples, unit_text: str) -> Answer:
    """Per kWh, and cut to the days that were asked for. `unit_text` is the service's, such as "EUR/MWh"."""
    if (unit := known_unit(unit_text)) is None or unit.quantity != "price":
        raise FeedError(f"{query.title} answered with prices in an unknown unit")
    first, stop = (query.clock.midnight(day).value // 1000 for day in (query.first, query.last + DAY))
    cut = Samples(samples.start.clip(first, stop), samples.end.clip(first, stop), samples.value)
    return Answer(cut.take(cut.start < cut.end).scaled(unit.factor), unit)


def in_quarters(query: Query, samples: Samples) -> Samples:
    """On the quarter hours around now, so that the runs of any feed of PV line up. Energy is conserved."""
    now = query.now.value // 1000 // _QUARTER * _QUARTER
    edges = np.arange(now - micros(2 * DAY), now + micros(16 * DAY), _QUARTER)
    return Samples(edges[:-1], edges[1:], samples.means(edges)).present()
