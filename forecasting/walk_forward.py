"""Point forecasts, walked forward day by day so that every one of them is out of sample.

Models are refitted on dates fixed by the calendar, on a bounded window. A forecast therefore depends on
its issue time alone, not on which other days were asked for, and all can be cached.
"""

import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.history import History
from morrow.forecasting.models.contract import PointModel, Regressor
from morrow.forecasting.origin import ForecastOrigin, Sun
from morrow.forecasting.timeline import Positions

Result = TypeVar("Result")

YOUNG_DAYS = 28


@dataclass(frozen=True)
class Point:
    values: Floats
    model: str  # the one that made it, which is a simpler one while history is short
    shares: Mapping[str, float]  # of a blend's members, by the models that really made their forecasts

    @property
    def choice(self) -> str:
        return self.model if self.shares == {self.model: 1} else in_words(self.shares)


def in_words(shares: Mapping[str, float]) -> str:
    return " + ".join(f"{share:.0%} {model}" for model, share in shares.items() if share >= 0.005)


class WalkForward:
    """One series with one set of inputs, always `ahead` days after the planned day."""

    def __init__(
        self,
        history: History,
        ahead: int,
        inputs: Mapping[str, History],
        sun: Sun | None,
        models: Mapping[str, PointModel],
    ) -> None:
        self.history, self.ahead, self.inputs, self._sun, self._models = history, ahead, inputs, sun, models
        self._name = f"{history.name} {ahead} {','.join(inputs)}"
        self._origins: dict[date, ForecastOrigin] = {}
        self._points: dict[tuple[str, date], Point] = {}
        self._fits: dict[tuple[str, date], Regressor | None] = {}
        self._rows: dict[tuple[Callable[..., Any], date], tuple[Positions, Floats]] = {}

    def origin(self, day: date) -> ForecastOrigin:
        """The forecast origin from which `day` is the target."""
        if day not in self._origins:
            self._origins[day] = ForecastOrigin(
                self.history,
                day - self.ahead * DAY,
                day,
                self.inputs,
                self._sun,
                lambda model: self.point(model, day).values,
            )
        return self._origins[day]

    def days_before(self, day: date, count: int) -> list[date]:
        """At most `count`, oldest first, and none from before the series began."""
        count = min(count, self.history.age_days(day) + 1, (day - self.history.timeline.first_day).days)
        return list(map(date.fromordinal, range(day.toordinal() - count, day.toordinal())))

    def earlier(self, day: date, count: int) -> list[ForecastOrigin]:
        """The usable forecast origins among the `count` before a day, oldest first."""
        return [origin for origin in map(self.origin, self.days_before(day, count)) if origin.is_usable]

    def point(self, name: str, day: date) -> Point:
        if (name, day) not in self._points:
            self._points[name, day] = self.cached(name, "point", day, lambda: self._predict(name, day))
        return self._points[name, day]

    def cached(
        self, model: str, what: str, day: date, compute: Callable[[], Result], also: bytes = b""
    ) -> Result:
        """A model's result that depends on a day's origin alone, and perhaps `also` on something else."""
        cache = self.history.timeline.cache
        if cache.path is None or not self._models[model].is_cached:
            return compute()
        key = f"{self._name} {model} {what}"
        return cache.get(key, day.toordinal(), lambda: digest(self.origin(day).digest, also), compute)

    def keep(self, model: str, what: str, day: date, result: object) -> None:
        """As `cached`, for a result that replaces that of any other day."""
        cache = self.history.timeline.cache
        if cache.path is not None and self._models[model].is_cached:
            key, state = f"{self._name} {model} {what}", self.origin(day).digest
            cache.put(key, 0, b"", (day, state, result))

    def kept(self, model: str, what: str, before: date) -> Any:
        """What `keep` was last given, if that was for an earlier day whose origin is the same; or None."""
        found = self.history.timeline.cache.find(f"{self._name} {model} {what}", 0, b"")
        if found is None or not self._models[model].is_cached:
            return None
        day, state, result = found[0]
        is_earlier = self.history.timeline.first_day <= day < before
        return result if is_earlier and self.origin(day).digest == state else None

    def forget_before(self, day: date) -> None:
        """Keeps a back-test of many years small. What is needed again is computed again."""
        self._origins = {key: value for key, value in self._origins.items() if key >= day}
        self._points = {key: value for key, value in self._points.items() if key[1] >= day}
        self._fits = {key: value for key, value in self._fits.items() if key[1] >= day}
        self._rows = {key: value for key, value in self._rows.items() if key[1] >= day}

    def _predict(self, name: str, day: date) -> Point:
        origin, model, shares = self.origin(day), self._models[name], {name: 1.0}
        if not origin.has_past and name != origin.assumed_model:
            return self.point(origin.assumed_model, day)
        regressor = None if model.regressor is None else self._fitted(name, origin.day)
        if model.regressor is not None and regressor is None and model.min_days:
            return self.point(model.members(origin).names[0] if model.members else model.fallback, origin.day)
        design = origin.design_of(model.design)
        if regressor is None:
            prediction = design.features[:, 0] * (model.regressor is None)
        else:
            with nullcontext() if model.is_cached else _one_thread():  # Morrow's own start no threads here
                prediction = np.ravel(regressor.predict(design.features))
        values = design.offset + design.unit * prediction
        if not np.isfinite(values).all():
            raise InputError(
                f'series.{self.history.name}: the model "{name}" gave values that are not finite.'
            )
        if model.regressor is not None:
            values = np.where(origin.active, values, origin.typical)
        if model.members is not None:
            shares = self._shares(model.members(origin).names, regressor, origin.day)
        return Point(values.clip(*origin.limits), name, shares)

    def _shares(self, members: tuple[str, ...], blend: Any, day: date) -> dict[str, float]:
        shares: dict[str, float] = {}
        for member, weight in zip(members, blend.coef_, strict=True):
            used = self.point(member, day).model
            shares[used] = shares.get(used, 0) + weight
        return shares

    def _fitted(self, name: str, day: date) -> Regressor | None:
        """The latest fit. A model that had too little to learn from tries again every week."""
        model = self._models[name]
        is_young = model.is_quick and self.history.age_days(day) < YOUNG_DAYS
        for period in (1,) if is_young else (model.refit_days, min(model.refit_days, 7)):
            refit_day = day - day.toordinal() % period * DAY
            if (name, refit_day) not in self._fits:
                self._fits[name, refit_day] = self.cached(
                    name, "fit", refit_day, partial(self._fit, model, refit_day)
                )
            if (regressor := self._fits[name, refit_day]) is not None:
                return regressor
        return None

    def _fit(self, model: PointModel, day: date) -> Regressor | None:
        assert model.regressor is not None
        timeline, least = self.history.timeline, max(model.min_days, 1)
        earlier = [origin for origin in self.earlier(day, model.window_days) if origin.has_past]
        if len(earlier) < least:
            return None
        blocks = [self._training_rows(model, origin) for origin in earlier]
        positions, rows = (np.concatenate(part) for part in zip(*blocks, strict=True))
        outcomes = self.origin(day).past(positions)
        known = chosen = np.flatnonzero(np.isfinite(outcomes))
        if len(np.unique(positions[known] // timeline.steps_per_day)) < least:
            return None
        if len(known) > model.max_rows:
            chosen = np.sort(np.random.default_rng(0).choice(known, model.max_rows, replace=False))
        offset, unit, features = rows[chosen, 0], rows[chosen, 1], rows[chosen, 2:]
        target, options = (outcomes[chosen] - offset) / unit, dict[str, Any]()
        if model.members is not None:
            options["leading"] = model.members(self.origin(day)).leading
        if model.half_life_days is not None:
            age_days = (positions[chosen[-1]] - positions[chosen]) / timeline.steps_per_day
            hours = timeline.clock.step_hours * len(known) / len(chosen)
            options["sample_weight"] = hours * 0.5 ** (age_days / model.half_life_days)
        regressor = model.regressor()
        with warnings.catch_warnings(), _one_thread():
            warnings.filterwarnings("ignore", message=".*(converge|batch_size)")  # fits are kept small
            regressor.fit(features, target, **options)
        return regressor

    def _training_rows(self, model: PointModel, origin: ForecastOrigin) -> tuple[Positions, Floats]:
        """A day's offset, unit and features, in the steps that had to be forecast."""
        key = model.design, origin.day
        if key not in self._rows:
            design, positions = origin.design_of(model.design), origin.positions
            rows = np.column_stack(
                [*np.broadcast_arrays(design.offset, design.unit, positions)[:2], design.features]
            )
            keep = origin.active & (positions >= origin.stop)
            self._rows[key] = positions[keep], rows[keep]
        return self._rows[key]


def _one_thread() -> Any:
    """Threads slow down fits this small, badly so when a back-test's processes share the cores."""
    return _controller("sklearn" in sys.modules).limit(limits=1)


@cache
def _controller(with_sklearn: bool) -> Any:
    """A controller sees only the libraries that were loaded before it."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
