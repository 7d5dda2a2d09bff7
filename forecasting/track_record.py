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
Figure = Callable[
    ["TrackRecord", ForecastOrigin, Floats], Floats
]  # of a forecast and its outcome, step by step


class TrackRecord:
    """Keeps figures of each past day's forecast, and shows an origin only those it could have known."""

    def __init__(self, walk: WalkForward, model: str) -> None:
        self.walk, self.model = walk, model
        self._records: dict[Figure, tuple[Floats, set[date]]] = {}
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
        if figure not in self._records:
            self._records[figure] = np.full(len(timeline.index), np.nan), set()
        record, done = self._records[figure]
        days = int(origin.positions[0] - positions.min()) // timeline.steps_per_day + 2
        earlier = self.walk.earlier(origin.day, days)
        for each in earlier:
            if each.day not in done:
                record[each.positions] = self._figure(figure, each, take(history.values, each.positions))
                done.add(each.day)

        cut = history.cut(origin.issue_day)
        if len(cut.pending):
            record = record.copy()
            record[cut.pending] = np.nan
            unmasked = cut.pending[np.isfinite(cut.values)]
            for each in earlier if len(unmasked) else ():
                if np.isin(each.positions, unmasked).any():
                    record[each.positions] = self._figure(figure, each, origin.past(each.positions))
        return take(record, positions, min(origin.stop, origin.positions[0]))

    def _figure(self, figure: Figure, origin: ForecastOrigin, outcome: Floats) -> Floats:
        def compute() -> Floats:
            forecast = (origin.positions >= origin.stop) & np.isfinite(outcome)
            return np.where(forecast, figure(self, origin, outcome), np.nan)

        return self.walk.cached(self.model, figure.__name__, origin.day, compute, outcome.tobytes())


def error(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    return outcome - track.point(origin)
