"""A model's record on one walk: its past errors, and how its quantiles fared."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.timeline import Positions, take
from morrow.forecasting.walk_forward import WalkForward

CACHED_DAYS = 128  # enough for the first issue, which looks back a hundred days for several figures


@dataclass(frozen=True)
class Spread:
    quantiles: Floats  # (T, 99)
    choice: str
    untracked: Floats | None = None  # the quantiles before their levels were moved to mend their coverage


QuantileMethod = Callable[["TrackRecord", ForecastOrigin], Spread]
# Of a forecast and its outcome, step by step.
Figure = Callable[["TrackRecord", ForecastOrigin, Floats], Floats]


@dataclass(frozen=True)
class _Kept:
    """A record as one night leaves it for the next. The arrays begin at the position `start`."""

    start: int
    outcomes: Floats
    figures: dict[str, tuple[Floats, set[date]]]


class TrackRecord:
    """Keeps figures of each past day's forecast, and shows an origin only those it could have known."""

    def __init__(self, walk: WalkForward, model: str) -> None:
        self.walk, self.model = walk, model
        self._records: dict[str, tuple[Floats, set[date]]] = {}
        self._first_day: date | None = None
        self._is_kept = False
        # `once(compute, day)` shares a costly result between the figures and methods that need it.
        self.once = lru_cache(maxsize=CACHED_DAYS)(lambda compute, day: compute(self, walk.origin(day)))

    def point(self, origin: ForecastOrigin) -> Floats:
        return self.walk.point(self.model, origin.day).values

    def spread(self, method: QuantileMethod, origin: ForecastOrigin) -> Spread:
        """A method's quantiles, ordered and within the series' limits."""
        spread = method(self, origin)
        floor, ceiling = origin.limits
        return replace(spread, quantiles=np.sort(spread.quantiles, axis=1).clip(floor, ceiling[:, None]))

    def recall(self, figure: Figure, origin: ForecastOrigin, positions: Positions) -> Floats:
        """A figure of earlier forecasts; NaN where there was none, or its outcome was not yet known."""
        history, timeline = self.walk.history, self.walk.history.timeline
        if self._first_day is None:
            self._first_day = origin.day
            self._resume(origin.day)
        record, done = self._record(figure.__name__)
        count = int(origin.positions[0] - positions.min()) // timeline.steps_per_day + 2
        days = self.walk.days_before(origin.day, count)
        for day in () if done.issuperset(days) else days:
            if day not in done and (each := self.walk.origin(day)).is_usable:
                record[each.positions] = self._figure(figure, each, take(history.values, each.positions))
            done.add(day)

        cut = history.cut(origin.issue_day)
        if len(cut.pending):
            record = record.copy()
            record[cut.pending] = np.nan
            unmasked = cut.pending[np.isfinite(cut.values)]
            for each in self.walk.earlier(origin.day, count) if len(unmasked) else ():
                if np.isin(each.positions, unmasked).any():
                    record[each.positions] = self._figure(figure, each, origin.past(each.positions))
        return take(record, positions, min(origin.stop, origin.positions[0]))

    def keep(self) -> None:
        """Leaves the first issue's record in the cache, where the next night reads it as one entry."""
        if self._first_day is None or self._is_kept:
            return
        self._is_kept, history = True, self.walk.history
        if days := self.walk.days_before(self._first_day, CACHED_DAYS):
            steps = slice(history.timeline.midnight(days[0]), history.timeline.midnight(self._first_day))
            figures = {name: (each[steps], done & {*days}) for name, (each, done) in self._records.items()}
            self.walk.keep(self.model, "record", days[-1], _Kept(steps.start, history.values[steps], figures))

    def _resume(self, day: date) -> None:
        """Takes up a kept record, but for the days whose outcomes have since come in or been corrected."""
        kept: _Kept | None = self.walk.kept(self.model, "record", before=day)
        if kept is None:
            return
        history, steps = self.walk.history, slice(kept.start, kept.start + len(kept.outcomes))
        timeline, now = history.timeline, history.values[steps]
        changed = (now != kept.outcomes) & ~(np.isnan(now) & np.isnan(kept.outcomes))
        stale = set(timeline.index[steps][changed].tz_convert(timeline.clock.timezone).date)
        for name, (values, days) in kept.figures.items():
            record, done = self._record(name)
            record[steps] = values
            done |= days - stale

    def _record(self, name: str) -> tuple[Floats, set[date]]:
        if name not in self._records:
            self._records[name] = np.full(len(self.walk.history.timeline.index), np.nan), set()
        return self._records[name]

    def _figure(self, figure: Figure, origin: ForecastOrigin, outcome: Floats) -> Floats:
        def compute() -> Floats:
            forecast = (origin.positions >= origin.stop) & np.isfinite(outcome)
            return np.where(forecast, figure(self, origin, outcome), np.nan)

        return self.walk.cached(self.model, figure.__name__, origin.day, compute, outcome.tobytes())


def error(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    return outcome - track.point(origin)
