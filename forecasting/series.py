"""One series' forecasts, a local day at a time, with the reasons for anything second best."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.forecasting import scenarios
from morrow.forecasting.distribution import rounded
from morrow.forecasting.history import History
from morrow.forecasting.models.contract import PointModel
from morrow.forecasting.origin import ForecastOrigin, Sun
from morrow.forecasting.outage import with_outage
from morrow.forecasting.pretrained.mixing import Mixed, Pretrained
from morrow.forecasting.pretrained.network import Unavailable
from morrow.forecasting.quantiles import METHODS, conformal
from morrow.forecasting.timeline import LOOKBACK_DAYS
from morrow.forecasting.track_record import Spread, TrackRecord
from morrow.forecasting.walk_forward import WalkForward, in_words

PRETRAINED = "pretrained"
_ASSUMPTIONS = {"pv": "`arrays`", "load": "`yearly_kwh`"}
MIN_INPUT_DAYS = 21  # an input that is newer than its series needs this much history before it is used


@dataclass(frozen=True)
class DayForecast:
    point: Floats
    quantiles: Floats
    scenario_quantiles: Floats
    choice: str
    warnings: tuple[str, ...]
    level: float
    limits: tuple[float, float]
    degraded: tuple[str, ...] = ()


class SeriesForecaster:
    """Keeps a walk for each day of the horizon and set of inputs, so that each has errors of its own."""

    def __init__(
        self,
        history: History,
        inputs: Mapping[str, History],
        sun: Sun | None,
        models: Mapping[str, PointModel],
    ) -> None:
        self.history, self._inputs, self._sun, self._models = history, inputs, sun, models
        source = history.settings.pretrained
        self.pretrained = None if source is None else Pretrained(history, source)
        self._walks: dict[tuple[int, tuple[str, ...]], WalkForward] = {}
        self._tracks: dict[tuple[WalkForward, str], TrackRecord] = {}

    def can_forecast(self, issue_day: date, day: date) -> bool:
        return self._walk((day - issue_day).days, ()).origin(day).is_usable

    def origin(self, model: str, issue_day: date, day: date) -> ForecastOrigin:
        """What the model sees, with those of the inputs that it can use."""
        return self._track(model, issue_day, day)[1]

    def point(self, model: str, issue_day: date, day: date) -> Floats:
        """Of Morrow's own models alone."""
        track, origin, _ = self._track(model, issue_day, day)
        return track.point(origin) * origin.size

    def forecast(self, model: str, quantiles: str, issue_day: date, day: date) -> DayForecast:
        track, origin, warnings = self._track(model, issue_day, day)
        point, spread = track.walk.point(track.model, day), track.spread(METHODS[quantiles], origin)
        if day.day == 1:
            track.walk.forget_before(day - (LOOKBACK_DAYS + 31) * DAY)
        mixed, degraded = self._with_pretrained(model, track, origin, spread)
        if mixed is None or model != PRETRAINED:
            warnings += _second_best(origin, model, point.model, spread)
        values, spreads, choice = point.values, spread.quantiles, point.choice
        if mixed is not None:
            values, spreads = mixed.point, mixed.quantiles
            choice = in_words(
                {name: (1 - mixed.weight) * share for name, share in point.shares.items()}
                | {PRETRAINED: mixed.weight}
            )
        if origin.inputs and self._models[point.model].uses_inputs:
            choice += f" with {', '.join(origin.inputs)}"
        values, spreads = with_outage(origin, values, spreads, warnings)
        (floor, ceiling), size = origin.limits, origin.size
        ceiling, level = ceiling * size, origin.level * float(size.max())
        # Tracking chases the last days' weather. That mends coverage, but makes decisions noisy.
        steady = spread.untracked if spread.untracked is not None and spreads is spread.quantiles else spreads
        method = "recalibrated" if mixed and mixed.weight == 1 else spread.choice
        return DayForecast(
            point=rounded(values * size, level).clip(floor, ceiling),
            quantiles=rounded(spreads * size[:, None], level).clip(floor, ceiling[:, None]),
            scenario_quantiles=np.sort(steady, axis=1) * size[:, None],
            choice=f"{choice}; {method} quantiles",
            warnings=(*degraded, *warnings),
            level=level,
            limits=(floor, float(ceiling.max())),
            degraded=degraded,
        )

    def _with_pretrained(
        self, model: str, track: TrackRecord, origin: ForecastOrigin, own: Spread
    ) -> tuple[Mixed | None, tuple[str, ...]]:
        """The forecast with the pretrained model, if it joins this one; or why it could not."""
        joins = model == "auto" and origin.day - origin.issue_day <= DAY
        if self.pretrained is None or not (joins or model == PRETRAINED):
            return None, ()
        try:
            return self.pretrained.mixed(track, origin, own.quantiles, alone=model == PRETRAINED), ()
        except Unavailable as reason:
            weights = f"the pretrained weights {self.pretrained.source!r} cannot be used ({reason})"
            return None, (f"{self.history.name}: {weights}; it is forecast without them.",)

    def template(self, model: str, issue_day: date, day: date, first_back: int) -> Floats:
        """How the outcomes ranked in the forecasts of earlier issues, from `first_back` days ago."""
        track, origin, _ = self._track(model, issue_day, day)
        ranks = track.recall(conformal.rank, origin, origin.days_before(scenarios.COUNT, first_back))
        step_hours = self.history.timeline.clock.step_hours
        return scenarios.templates(ranks, scenarios.noise(self.history.name, day, ranks.shape[1], step_hours))

    def keep(self) -> None:
        """Prepares the cache for the next night."""
        for track in self._tracks.values():
            track.keep()

    def _track(self, model: str, issue_day: date, day: date) -> tuple[TrackRecord, ForecastOrigin, list[str]]:
        if not self.can_forecast(issue_day, day):
            key = _ASSUMPTIONS.get(self.history.settings.kind)
            raise InputError(
                f"series.{self.history.name}: nothing was measured in the {LOOKBACK_DAYS} days before the "
                f"forecast for {issue_day} is issued. Choose a day that follows some of the data"
                + (f", or give {key}." if key else ".")
            )
        model = "auto" if model == PRETRAINED else model  # which lends its scenarios, and stands in
        inputs, warnings = (
            self._usable_inputs(issue_day, day) if self._models[model].uses_inputs else ((), [])
        )
        walk = self._walk((day - issue_day).days, inputs)
        if (walk, model) not in self._tracks:
            self._tracks[walk, model] = TrackRecord(walk, model)
        return self._tracks[walk, model], walk.origin(day), warnings

    def _usable_inputs(self, issue_day: date, day: date) -> tuple[tuple[str, ...], list[str]]:
        usable: tuple[str, ...] = ()
        warnings, ahead = [], (day - issue_day).days
        for name, history in self._inputs.items():
            walk = self._walk(ahead, (*usable, name))
            without = f"{self.history.name} is forecast without its input {name}"
            if history.cut(issue_day).stop < history.timeline.midnight(day + DAY):
                if ahead == 0:
                    warnings.append(f"{without}, which is not known at the issue time: see its `known`.")
            elif not walk.origin(day).is_usable:
                warnings.append(f"{without}, which is missing for {day}.")
            elif _days_seen(walk, day) < min(MIN_INPUT_DAYS, 0.8 * _days_seen(self._walk(ahead, ()), day)):
                warnings.append(f"{without}, of which there are fewer than {MIN_INPUT_DAYS} recent days.")
            else:
                usable += (name,)
        return usable, warnings

    def _walk(self, ahead: int, inputs: tuple[str, ...]) -> WalkForward:
        if (ahead, inputs) not in self._walks:
            histories = {name: self._inputs[name] for name in inputs}
            self._walks[ahead, inputs] = WalkForward(self.history, ahead, histories, self._sun, self._models)
        return self._walks[ahead, inputs]


def _second_best(origin: ForecastOrigin, wanted: str, used: str, spread: Spread) -> list[str]:
    name, warnings = origin.history.name, []
    if not origin.has_past:
        key = _ASSUMPTIONS[origin.history.settings.kind]
        return [f"{name}: nothing has been measured yet; the forecast rests on assumptions ({key})."]
    if used != wanted and (wanted, used) != (PRETRAINED, "auto"):
        warnings.append(f"{name}: too little history for {wanted}; the simpler {used} forecasts.")
    if spread.choice == "first-guess":
        warnings.append(f"{name}: too few past errors; the intervals are a wide first guess.")
    return warnings


def _days_seen(walk: WalkForward, day: date) -> int:
    return len(walk.earlier(day, 4 * MIN_INPUT_DAYS))
