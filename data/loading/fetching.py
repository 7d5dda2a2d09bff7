"""Asking a series' feeds in turn, through the answers that a workspace shares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from morrow.data import feeds
from morrow.data.clock import Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Plane, Query
from morrow.data.reading.download import FeedError
from morrow.data.settings import SeriesSettings
from morrow.data.settings.feed import Feed
from morrow.data.store.answers import SharedAnswers


@dataclass(frozen=True)
class Fetcher:
    """What a site tells every feed."""

    clock: Clock
    place: Place
    currency: str | None
    answers: SharedAnswers

    @property
    def now(self) -> pd.Timestamp:
        return self.answers.now

    def ask(self, feed: Feed, after: pd.Timestamp | None = None, **wanted: Any) -> Answer:
        """`wanted` are fields of a `Query`. An answer from before `after` is not used again."""
        usual = max(feed.service.refresh, self.answers.reuse)
        send = partial(
            self.answers.send,
            service=f"{feed.feed} {feed.feed_url}",
            reuse=usual if feed.refresh is None else feed.refresh,
            after=after,
        )
        return feeds.fetch(Query(feed, self.clock, self.place, self.now, send, **wanted))


def in_turn(
    settings: SeriesSettings,
    ask: Callable[[Feed], Answer],
    faults: list[str],
    is_enough: Callable[[Answer], bool] = lambda _: True,
) -> list[tuple[Feed, Answer]]:
    """Each feed's answer, up to one that is enough. Raises the first feed's error if none answers."""
    answers: list[tuple[Feed, Answer]] = []
    errors: list[FeedError | InputError] = []
    for feed in settings.feeds:
        try:
            answers.append((feed, ask(feed)))
        except (FeedError, InputError) as error:
            errors.append(error)
        if answers and is_enough(answers[-1][1]):
            break
    told = "; and the fallback: ".join(map(str, errors))
    if not answers:
        raise type(errors[0])(told)
    if errors and answers[0][0] == settings.feeds[0]:
        faults.append(f"{settings.feeds[0].service.title} lacks values, and the fallback failed: {told}")
    elif errors:
        faults.append(f"{told}; using the fallback, {answers[0][0].service.title}")
    return answers


def planes_of(name: str, series: Mapping[str, SeriesSettings], place: Place) -> tuple[Plane, ...]:
    """What a feed forecasts for: the series' own plane, or the `arrays` of the PV that it explains."""
    own, latitude = series[name], place.latitude or 0
    for feed in own.feeds:
        if feed.tilt is not None:
            to_equator = 180 if latitude >= 0 else 0
            kw = (
                own.capacity_kw[max(own.capacity_kw)]
                if isinstance(own.capacity_kw, dict)
                else own.capacity_kw
            )
            return (Plane(feed.tilt, to_equator if feed.azimuth is None else feed.azimuth, kw),)
    plants = [own] if own.arrays else [each for each in series.values() if name in each.all_inputs]
    return tuple(
        Plane(array.tilt, array.facing(latitude), array.kw) for each in plants for array in each.arrays
    )
