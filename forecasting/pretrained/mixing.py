"""A pretrained model beside Morrow's own: weighed by their errors, and calibrated by how the outcomes ranked.

Each of its forecasts costs about a second, so its record is of every third day, as the calendar fixes them.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.distribution import LEVELS, crps, pick, rank_of
from morrow.forecasting.history import History
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.pretrained import network
from morrow.forecasting.pretrained.question import question
from morrow.forecasting.quantiles import conformal
from morrow.forecasting.track_record import TrackRecord

RECORD_DAYS, EVERY_DAYS = 63, 3
EVERY_DAY_UNTIL = 21  # a young series is quick to forecast, and needs each of its days
DOUBT_DAYS = 20  # with a record of so many days, weights and levels go halfway to what it suggests
_WEIGHTS = np.linspace(0, 1, 6)
_KEPT_ANSWERS = 128


@dataclass(frozen=True)
class Mixed:
    point: Floats
    quantiles: Floats
    weight: float


class Pretrained:
    """One series' pretrained model. Its methods raise `Unavailable` if the weights cannot be used."""

    def __init__(self, history: History, source: str) -> None:
        beside = history.dataset.folder / Path(source).expanduser()
        self.source, self._where = source, str(beside) if beside.is_dir() else source
        self._answers: dict[str, Floats] = {}
        self._folder: Path | None = None
        self._failure: network.Unavailable | None = None

    def quantiles(self, origin: ForecastOrigin) -> Floats | None:
        """Its own, within the series' limits; None if the last weeks hold nothing to show it."""
        if not origin.has_past or (asked := question(origin)) is None:
            return None
        if (key := asked.digest) not in self._answers:
            folder = self._weights()
            file = (folder / network.FILES[-1]).resolve()
            self._answers[key] = origin.history.timeline.cache.get(
                f"{origin.history.name} {(origin.day - origin.issue_day).days} pretrained",
                origin.day.toordinal(),
                lambda: digest(key, file, file.stat().st_size, file.stat().st_mtime_ns),
                lambda: network.answer(folder, asked).astype(np.float32).astype(float),
            )
            if len(self._answers) > _KEPT_ANSWERS:
                del self._answers[next(iter(self._answers))]
        floor, ceiling = origin.limits
        return self._answers[key][asked.rows].clip(floor, ceiling[:, None]) * origin.active[:, None]

    def mixed(self, track: TrackRecord, origin: ForecastOrigin, own: Floats, alone: bool) -> Mixed | None:
        """The weighted mean of its quantiles and Morrow's `own`."""
        if self._failure is not None:
            raise self._failure
        try:
            theirs = self.quantiles(origin)
            record = [] if theirs is None else self._record(track, origin)
        except network.Unavailable as failure:
            self._failure = failure
            raise
        if theirs is None:
            return None
        weight, levels = 1.0 if alone else 0.5, LEVELS
        if record:
            outcomes, ours_then, theirs_then = (np.concatenate(part) for part in zip(*record, strict=True))
            trust, apart = (
                len(record) / (len(record) + DOUBT_DAYS / (4 if alone else 1)),
                theirs_then - ours_then,
            )
            if not alone:
                losses = [crps(outcomes, ours_then + each * apart).mean() for each in _WEIGHTS]
                weight += trust * (float(_WEIGHTS[np.argmin(losses)]) - weight)
            levels = LEVELS + trust * (
                np.quantile(rank_of(outcomes, ours_then + weight * apart), LEVELS) - LEVELS
            )
        point = (1 - weight) * track.point(origin) + weight * theirs.mean(axis=1)
        return Mixed(point, pick(own + weight * (theirs - own), (100 * levels - 1)[None, :]), weight)

    def _record(self, track: TrackRecord, origin: ForecastOrigin) -> list[tuple[Floats, Floats, Floats]]:
        """For each recorded day, the outcomes known by now and both models' quantiles."""
        record = []
        for each in track.walk.earlier(origin.day, RECORD_DAYS):
            if each.day.toordinal() % EVERY_DAYS and origin.history.age_days(origin.day) > EVERY_DAY_UNTIL:
                continue
            outcome = origin.past(each.positions)
            scored = np.isfinite(outcome) & (each.positions >= each.stop) & (each.scale > 0.05 * each.level)
            if scored.any() and (theirs := self.quantiles(each)) is not None:
                record.append((outcome[scored], conformal.untracked(track, each)[scored], theirs[scored]))
        return record

    def _weights(self) -> Path:
        if self._folder is None:
            self._folder = network.weights_folder(self._where)
        return self._folder
