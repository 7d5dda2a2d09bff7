"""Topping up a history of prices from its feeds."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import known_until, publication_time
from morrow.data.feeds.contract import Answer
from morrow.data.loading.fetching import Fetcher, in_turn
from morrow.data.reading.download import FeedError
from morrow.data.reading.export import Export
from morrow.data.samples import HOUR, Micros, Samples, overlay, overlay_all, to_moment
from morrow.data.settings import SeriesSettings
from morrow.data.settings.feed import Feed
from morrow.data.store.exports import kept_export
from morrow.data.store.history import KeptHistory

WINDOW_DAYS = (7, 61, 366, 731)
"""A feed is asked for one of so many past days, so that sites whose needs differ still ask the same."""


def top_up(
    fetcher: Fetcher, history: KeptHistory, settings: SeriesSettings, since: date, faults: list[str]
) -> tuple[Export, dict[str, str]]:
    """What the feeds add to the history, and what it should record of that. Raises if no feed answers."""
    clock, today = fetcher.clock, fetcher.clock.day_of(fetcher.now)
    kept, revision = kept_export(history, settings), history.read()
    asked_from = revision.about.get("asked_from") if kept and revision else None
    first = since if kept is None else _first_needed(kept.samples, asked_from, since, today, clock)
    days = next((days for days in WINDOW_DAYS if today - days * DAY <= first), WINDOW_DAYS[-1])
    held = [kept.samples] if kept else []

    def ask(feed: Feed) -> Answer:
        currency = None if settings.fallback else fetcher.currency  # two feeds have the euro in common
        after = _last_publication(settings, clock, fetcher.now)
        return fetcher.ask(feed, after, first=today - days * DAY, last=today + 2 * DAY, currency=currency)

    def is_enough(answer: Answer) -> bool:
        due = _due(settings, clock, fetcher.now)
        return not np.isnan(overlay_all([*held, answer.samples]).means(due)).any()

    (feed, answer), *others = in_turn(settings, ask, faults, is_enough)
    is_first_feed, notes = feed == settings.feeds[0], list(answer.notes)
    samples = answer.samples if is_first_feed else overlay_all([answer.samples, *held])
    for other, extra in others:
        if extra.unit.converted != answer.unit.converted:
            faults.append(f"{feed.service.title} lacks values, and the fallback's are in {extra.unit.text}")
            continue
        samples = overlay(extra.samples, overlay_all([*held, samples]))
        notes.append(f"{feed.service.title} lacks values; {other.service.title} gives those that it has")
    if not is_first_feed and kept and kept.unit.converted != answer.unit.converted:
        raise FeedError(f"{faults.pop()}, which failed too: its prices are in {answer.unit.text}")

    samples = samples.take(samples.end > clock.midnight(min(first, today - 7 * DAY) - DAY).value // 1000)
    if not len(samples):
        raise FeedError(f"{feed.service.title} answered with no values since {first}")
    what = ", ".join(filter(None, (feed.service.title, feed.bidding_zone, feed.tariff, feed.variable)))
    step = min(HOUR, int((samples.end - samples.start).min()))
    export = Export(samples, answer.unit, step, understood={"format": what, "unit": answer.unit.text})
    about = {"asked_from": min(str(first), asked_from or str(since))} if is_first_feed else {}
    return replace(export, notes=tuple(notes)), about


def _first_needed(kept: Samples, asked_from: str | None, since: date, today: date, clock: Clock) -> date:
    """From `since` if no run has asked for that yet, and else from a recent gap or from the end."""
    if min(asked_from or str(date.max), str(clock.day_of(to_moment(kept.start[0])))) > str(since):
        return since
    ends = kept.end[np.append(kept.start[1:] > kept.end[:-1], True)]
    recent = ends[ends > clock.midnight(today - (WINDOW_DAYS[1] - 1) * DAY).value // 1000]
    return clock.day_of(to_moment(recent[0] if len(recent) else ends[-1]))


def _last_publication(settings: SeriesSettings, clock: Clock, now: pd.Timestamp) -> pd.Timestamp:
    moments = (publication_time(settings, clock, clock.day_of(now) + days * DAY) for days in range(-2, 4))
    return max((moment for moment in moments if moment <= now), default=now)


def _due(settings: SeriesSettings, clock: Clock, now: pd.Timestamp) -> Micros:
    """The edges of the hours from this one to the last that should be out by now."""
    until = known_until(settings.model_copy(update={"known": "day"}), clock, now) or now
    return np.arange(now.value // 1000 // HOUR * HOUR, max(until, now.ceil("h")).value // 1000 + 1, HOUR)
