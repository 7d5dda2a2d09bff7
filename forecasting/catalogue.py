"""A site's histories, models and per-series forecasters, each made when it is first needed."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.spelling import nearest, suggestion
from morrow.forecasting.cache import Cache
from morrow.forecasting.envelope import Sky
from morrow.forecasting.given import given_values
from morrow.forecasting.history import History
from morrow.forecasting.models import MODELS
from morrow.forecasting.models.boosting import with_regressor
from morrow.forecasting.origin import Sun
from morrow.forecasting.physical.plant import PhysicalPlant
from morrow.forecasting.quantiles import METHODS
from morrow.forecasting.series import PRETRAINED, SeriesForecaster
from morrow.forecasting.timeline import Timeline


class ForecastCatalogue:
    def __init__(
        self,
        dataset: Dataset,
        regressors: Mapping[str, Any] | None = None,
        cache: Cache | None = None,
        day: date | None = None,
    ) -> None:
        self.dataset, self.timeline = dataset, Timeline(dataset, cache, day)
        self.models = dict(MODELS)
        for name, regressor in (regressors or {}).items():
            if name in (*MODELS, PRETRAINED):
                raise InputError(f'"{name}" is the name of a built-in model. Give your regressor another.')
            if isinstance(regressor, type) or not (
                hasattr(regressor, "fit") and hasattr(regressor, "predict")
            ):
                raise InputError(
                    f'The model "{name}" must be an object with `fit` and `predict`, like Ridge().'
                )
            self.models[name] = with_regressor(regressor)
        self._histories: dict[str, History] = {}
        self._forecasters: dict[str, SeriesForecaster] = {}

    def check(self, name: str, model: str | None = None, quantiles: str | None = None) -> None:
        """Refuse unknown names, and a model that does not suit the series."""
        _require(name, self.dataset.settings, "series", "")
        settings, where = self.dataset.settings[name], f"series.{name}: "
        model = model or settings.model
        _require(model, [*self.models, PRETRAINED], "model", where)
        _require(quantiles or settings.quantiles, METHODS, "quantile method", where)
        for other in (
            *settings.all_inputs,
            *(value.series for value in given_values(settings) if value.series),
        ):
            _require(other, self.dataset.settings, "series", where)
        if model == PRETRAINED and settings.pretrained is None:
            raise InputError(
                f'{where}the model "{model}" needs weights: add `pretrained = "amazon/chronos-2"`.'
            )
        if settings.arrays and self.dataset.place.latitude is None:
            raise InputError(f"{where}`arrays` need the site's `latitude` and `longitude`. Add them.")
        if name in settings.all_inputs:
            raise InputError(f"{where}a series cannot be one of its own `inputs`.")
        if not self.suits(model, name):
            suitable = ", ".join(other for other in self.models if self.suits(other, name))
            raise InputError(
                f'{where}the model "{model}" is not for kind "{settings.kind}". Choose from {suitable}.'
            )

    def suits(self, model: str, name: str) -> bool:
        settings = self.dataset.settings[name]
        return bool(settings.pretrained) if model == PRETRAINED else settings.kind in self.models[model].kinds

    def history(self, name: str) -> History:
        if name not in self._histories:
            self._histories[name] = History(self.dataset, self.timeline, name)
        return self._histories[name]

    def sun(self, name: str) -> Sun | None:
        latitude, longitude, history = (
            self.dataset.place.latitude,
            self.dataset.place.longitude,
            self.history(name),
        )
        if latitude is None or longitude is None or not history.is_pv:
            return None
        return Sun(Sky(self.timeline, latitude, longitude), PhysicalPlant(history, latitude, longitude))

    def forecaster(self, name: str) -> SeriesForecaster:
        if name not in self._forecasters:
            history = self.history(name)
            inputs = {other: self.history(other) for other in history.settings.all_inputs}
            self._forecasters[name] = SeriesForecaster(history, inputs, self.sun(name), self.models)
        return self._forecasters[name]


def _require(name: str, choices: Collection[str], what: str, where: str) -> None:
    if name not in choices:
        others = f" Choose from: {', '.join(choices)}." if nearest(name, choices) else ""
        raise InputError(f'{where}there is no {what} "{name}". {suggestion(name, choices)}{others}')
