"""The forecaster of a site: every series that a plan needs, as seen at the plan's issue time."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, HOUR, each_day
from morrow.data.dataset import Dataset, publication_time
from morrow.data.values import Floats
from morrow.forecasting import scenarios
from morrow.forecasting.cache import IN_MEMORY, Cache
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.distribution import LEVELS, bridged, rounded
from morrow.forecasting.given import given_forecast, given_values
from morrow.forecasting.history import History
from morrow.forecasting.outlook import Outlook, SeriesForecast
from morrow.forecasting.timeline import Positions, take

STALE_AFTER = timedelta(hours=12)  # longer than a night in which an inverter logs nothing


class Forecaster:
    """Issues outlooks for the series in `names`. `models` adds scikit-learn regressors, by name.

    An outlook depends only on what was known at its issue time. Keep one forecaster for a whole back-test:
    it caches fits and past errors, so that later days are quick. With the dataset's `cache`, later
    processes are quick too.
    """

    def __init__(
        self,
        dataset: Dataset,
        names: Iterable[str],
        models: Mapping[str, Any] | None = None,
        cache: Cache | None = None,
    ) -> None:
        self.dataset, self.names = dataset, tuple(dict.fromkeys(names))
        self._models, self._cache = models, cache or Cache(dataset.cache)
        self.catalogue = ForecastCatalogue(dataset, models, self._cache)
        self._newer: Forecaster | None = None
        for name in self.names:
            self.catalogue.check(name)

    def as_of(self, moment: pd.Timestamp) -> "Forecaster":
        """One that forecasts that moment's day from the newest weather runs that had come by then."""
        dataset = self.dataset.with_newest_runs(moment)
        if dataset is self.dataset:
            return self
        if self._newer is None:
            cache = self._cache if self._cache.path else Cache(IN_MEMORY)
            self._newer = Forecaster(dataset, self.names, self._models, cache)
        elif not self._newer.dataset.frame.equals(dataset.frame):
            self._newer = Forecaster(dataset, self.names, self._models, self._newer._cache)
        return self._newer

    def issue(self, day: date, horizon: timedelta, start: pd.Timestamp | None = None) -> Outlook:
        """The outlook of a day's plan. With `start`, it also covers the steps from then to midnight."""
        timeline, settings = self.catalogue.timeline, self.dataset.settings
        if not timeline.first_day <= day <= timeline.last_day and any(
            settings[name].has_assumptions for name in self.names
        ):
            self.catalogue = ForecastCatalogue(self.dataset, self._models, self._cache, day)
        clock, timeline = self.dataset.clock, self.catalogue.timeline
        index = clock.horizon(day, horizon)
        early = 0 if start is None else max(0, timeline.midnight(day) - timeline.position(start))
        if early:
            index = clock.steps(index[0] - early * clock.step, index[-1] + clock.step)
        issue = _Issue(self.catalogue, day, index)
        series = {name: issue.forecast(name) for name in self.names}
        self._cache.save()

        uncertain = {name: f.scenarios for name, f in series.items() if f.scenarios is not None}
        if uncertain:
            planned = slice(early, early + len(timeline.day(day)))
            order = scenarios.fair_order([paths[:, planned] for paths in uncertain.values()])
            series |= {
                name: replace(series[name], scenarios=paths[order]) for name, paths in uncertain.items()
            }
        ends = [end for name in self.names if (end := measured_until(self.catalogue.history(name), day))]
        warnings = tuple(dict.fromkeys(issue.warnings))
        degraded = tuple(dict.fromkeys(issue.degraded))
        return Outlook(index, clock.issue_time(day), series, min(ends, default=None), warnings, degraded)

    def issue_with_revisions(self, day: date, horizon: timedelta) -> Outlook:
        """The outlook, with what it became in each step of the day by which a newer weather run had come."""
        outlook, clock = self.issue(day, horizon), self.dataset.clock
        steps, arrivals = clock.days(day, day), set[int]()
        for runs in self.dataset.issues.values():
            late = runs["issued"][(runs["issued"] > outlook.issued_at) & (runs["issued"] <= steps[-1])]
            arrivals |= {int(steps.searchsorted(moment)) for moment in late.unique()}
        revisions, latest = [], self
        for moment in steps[sorted(arrivals)]:
            if (newer := self.as_of(moment)) is not latest:
                revisions.append((moment, newer.issue(day, horizon).series))
            latest = newer
        return replace(outlook, revisions=tuple(revisions))


def measured_until(history: History, day: date) -> pd.Timestamp | None:
    """Where a measured series ends, as seen at a day's issue."""
    last = history.last_known(day) if history.settings.known == "never" else None
    return None if last is None else history.timeline.moment(last + 1)


def staleness(history: History, day: date) -> list[str]:
    clock, until = history.timeline.clock, measured_until(history, day)
    if until is None or (age := clock.issue_time(day) - until) <= STALE_AFTER:
        return []
    end = f"{until.tz_convert(clock.timezone):%Y-%m-%d %H:%M}, {age / HOUR:.0f} h before the issue time"
    return [f"{history.name}: the measurements are stale. They end at {end}."]


class _Issue:
    """One issue in the making, which gathers its warnings."""

    def __init__(self, catalogue: ForecastCatalogue, day: date, index: pd.DatetimeIndex) -> None:
        self.catalogue, self.day, self.index = catalogue, day, index
        self.dataset, self.timeline = catalogue.dataset, catalogue.timeline
        self.clock = self.dataset.clock
        self.positions: Positions = self.timeline.position(index[0]) + np.arange(len(index))
        self.days = each_day(self.clock.day_of(index[0]), self.clock.day_of(index[-1]))
        self.warnings: list[str] = []
        self.degraded: list[str] = []

    def forecast(self, name: str, referrers: tuple[str, ...] = ()) -> SeriesForecast:
        """A given value that refers to its own series gets what is known or forecast of it."""
        values = given_values(self.dataset.settings[name])
        if not values or name in referrers:
            return self._known_or_learnt(name)
        names = dict.fromkeys(value.series for value in values if value.series is not None)
        referred = {other: self.forecast(other, (*referrers, name)).point for other in names}
        forecast, warnings = given_forecast(self.dataset, name, self.day, self.index, referred)
        self.warnings += warnings
        return forecast

    def _known_or_learnt(self, name: str) -> SeriesForecast:
        history = self.catalogue.history(name)
        known = history.known(self.positions, self.day)
        known[take(history.size, self.positions) == 0] = 0  # a plant of no capacity
        self._check_known(history, known)
        if np.isfinite(known).all():
            return SeriesForecast(known, budget=history.settings.budget)
        forecaster = self.catalogue.forecaster(name)
        if np.isfinite(known).any() and not forecaster.can_forecast(self.day, self._first_unknown_day(known)):
            self.warnings.append(
                f"{name}: there is no history to forecast from; the nearest values stand in."
            )
            return SeriesForecast(bridged(known), budget=history.settings.budget)
        self.warnings += staleness(history, self.day)
        return self._learnt(history, known)

    def _first_unknown_day(self, known: Floats) -> date:
        return self.clock.day_of(self.index[int(np.isnan(known).argmax())])

    def _learnt(self, history: History, known: Floats) -> SeriesForecast:
        settings, forecaster = history.settings, self.catalogue.forecaster(history.name)
        point = known.copy()
        quantiles = np.repeat(known[:, None], len(LEVELS), axis=1)
        paths = np.repeat(known[None, :], scenarios.COUNT, axis=0)
        # The latest issue of which the whole horizon has been measured.
        first_back = (self.days[-1] - self.clock.day_of(self.clock.issue_time(self.day))).days + 1
        parts = {}
        for day in self.days:
            steps = self.positions - self.timeline.midnight(day)
            unknown = np.isnan(known) & (steps >= 0) & (self.positions < self.timeline.midnight(day + DAY))
            if not unknown.any():
                continue
            parts[day] = part = forecaster.forecast(settings.model, settings.quantiles, self.day, day)
            template = forecaster.template(settings.model, self.day, day, first_back)[:, steps[unknown]]
            point[unknown], quantiles[unknown] = part.point[steps[unknown]], part.quantiles[steps[unknown]]
            drawn = rounded(scenarios.shuffled(part.scenario_quantiles[steps[unknown]], template), part.level)
            paths[:, unknown] = drawn.clip(quantiles[unknown, 0], quantiles[unknown, -1])
            self.warnings += part.warnings
            self.degraded += part.degraded
        forecaster.keep()
        floor = min(part.limits[0] for part in parts.values())
        ceiling = max(part.limits[1] for part in parts.values())
        return SeriesForecast(
            point,
            settings.model,
            quantiles,
            paths,
            budget=settings.budget,
            choice=parts.get(self.day, next(iter(parts.values()))).choice,
            limits=(floor if np.isfinite(floor) else None, ceiling if np.isfinite(ceiling) else None),
            publications=self._publications(history),
        )

    def _check_known(self, history: History, known: Floats) -> None:
        name, settings = history.name, history.settings
        if settings.known == "never":
            return
        due = self.positions < history.cut(self.day).stop
        planned = np.isin(self.positions, self.timeline.day(self.day))
        missing = np.isnan(known) & due
        what = "prices" if settings.kind == "price" else "values"
        if missing[planned].all():
            self.warnings.append(f"{name}: the {what} for {self.day} are absent; forecast {what} are used.")
        elif missing.any():
            first = self.index[int(missing.argmax())].tz_convert(self.clock.timezone)
            self.warnings.append(
                f"{name}: {missing.sum()} of the steps that should be known are missing, the first at "
                f"{first:%Y-%m-%d %H:%M}; forecast {what} are used for them."
            )
        if settings.kind == "price" and (known[planned & ~missing] == 0).all() and not missing[planned].all():
            self.warnings.append(f"{name}: the prices for {self.day} are all zero; check their source.")

    def _publications(self, history: History) -> tuple[tuple[pd.Timestamp, pd.Timestamp], ...]:
        if history.settings.known != "day":
            return ()
        moments = (
            publication_time(history.settings, self.clock, day) for day in (*self.days, self.days[-1] + DAY)
        )
        ends = {moment: self.dataset.known_until(history.name, moment) for moment in moments}
        horizon_end, known_end = (
            self.index[-1] + self.clock.step,
            self.timeline.moment(history.cut(self.day).stop),
        )
        return tuple(
            (moment, end)
            for moment, end in ends.items()
            if end is not None and known_end < end < horizon_end + 23 * HOUR
        )
