"""What every link offers, and what those that send set points offer besides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from morrow.data.links.address import Address
from morrow.data.reading.download import FeedError
from morrow.data.samples import Micros
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings, Target
from morrow.data.values import Floats

Now = Callable[[], pd.Timestamp]
HISTORY_PATIENCE = 12  # times the link's `timeout`


def utc_now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


class LinkError(FeedError):
    """The other end cannot be reached, or refuses. The message shows no credential."""


@dataclass(frozen=True)
class Readings:
    """Values as a link gives them, in order of time. NaN stands for a reading that is no number.

    With `ends`, each is the mean up to its end. `unit` is what the link itself says. `vouched` means that the
    other end would say so if the sensor were dead, so that a value which rests is still a present one.
    """

    moments: Micros = field(default_factory=lambda: np.empty(0, np.int64))
    values: Floats = field(default_factory=lambda: np.empty(0))
    ends: Micros | None = None
    unit: str | None = None
    vouched: bool = False

    @classmethod
    def of(cls, by_moment: Mapping[int, float], **about: Any) -> "Readings":
        moments = sorted(by_moment)
        return cls(
            np.array(moments, np.int64), np.array([by_moment[each] for each in moments], float), **about
        )

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class Surroundings:
    """The site's folder, from which paths start; its time zone, for stamps without one; and the clock."""

    folder: Path
    timezone: str
    now: Now = utc_now


class Link(ABC):
    """A connection through which `series` are read. It connects on first use, and again if it is lost.

    Reading raises LinkError if the other end fails, and InputError if what the series asks for is wrong.
    """

    has_history = True
    remembers = False
    """Whether the other end has every past reading, so that a running loop need not keep them."""

    def __init__(
        self, name: str, settings: LinkSettings, series: Mapping[str, SeriesSettings], around: Surroundings
    ) -> None:
        self.name, self.settings, self.series, self.around = name, settings, series, around
        self.address = Address(name, settings, around.folder)
        self.timeout_seconds = settings.timeout.total_seconds()

    @abstractmethod
    def reach(self) -> None:
        """Raises LinkError unless the other end answers and accepts the login."""

    @abstractmethod
    def history(self, name: str, since: pd.Timestamp) -> Readings:
        """What the other end has of a series from `since` on, and perhaps more."""

    def present(self, name: str, since: pd.Timestamp) -> Readings:
        """The latest readings, quickly. Those that an earlier call gave may be left out."""
        return self.history(name, since)

    @abstractmethod
    def close(self) -> None: ...

    def failure(self, what: str) -> LinkError:
        return LinkError(f"link.{self.name} ({self.address.public}) {self.address.hidden(what)}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@dataclass(frozen=True)
class Controller:
    """A loop that sends a site's set points. `lasts` is false for a single decision."""

    site: str
    identity: str
    targets: Mapping[str, Target] = field(default_factory=dict)
    lasts: bool = True


class Outlet(Link):
    """A link that also carries decisions to the plant."""

    controller: Controller | None = None
    """Set before the first use by a loop that will send."""

    @abstractmethod
    def rival(self) -> str | None:
        """The identity of another loop whose decision for the site still holds, if there is one."""

    @abstractmethod
    def send(self, decision: Mapping[str, Any]) -> list[str]:
        """Returns what single devices would not take.

        Raises LinkError unless the other end has taken the decision, which is then never delivered later.
        """
