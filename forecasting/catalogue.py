"""A site's histories, models and per-series forecasters, each made when it is first needed."""

from collections.abc import Collection, Mapping
from typing import Any

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.spelling import nearest, suggestion
from morrow.forecasting.envelope import Sky
from morrow.forecasting.given import given_values
from morrow.forecasting.history import History, Timeline
from morrow.forecasting.models import MODELS
from morrow.forecasting.models.boosting import with_regressor
from morrow.forecasting.quantiles import METHODS
from morrow.forecasting.series import SeriesForecaster


class ForecastCatalogue:
    def __init__(self, dataset: Dataset, regressors: Mapping[str, Any] | None = None) -> None:
        self.dataset, self.timeline = dataset, Timeline(dataset)
        self.models = dict(MODELS)
        for name, regressor in (regressors or {}).items():
            if name in MODELS:
                raise InputError(f'"{name}" is the name of a built-in model. Give your regressor another.')
            if isinstance(regressor, type) or not (
                hasattr(regressor, "fit") and hasattr(regressor, "predict")
            ):
                raise InputError(
                    f'The model "{name}" must be an object with `fit` and `predict`, like Ridge().'
                )
            self.models[name] = with_regressor(regressor)
        latitude, longitude = dataset.place.latitude, dataset.place.longitude
        self._sky = None if latitude is None or longitude is None else Sky(self.timeline, latitude, longitude)
        self._histories: dict[str, History] = {}
        self._forecasters: dict[str, SeriesForecaster] = {}

    def check(self, name: str, model: str | None = None, quantiles: str | None = None) -> None:
        """Refuse unknown names, and a model that does not suit the series."""
        _require(name, self.dataset.settings, "series", "")
        settings, where = self.dataset.settings[name], f"series.{name}: "
        model = model or settings.model
        _require(model, self.models, "model", where)
        _require(quantiles or settings.quantiles, METHODS, "quantile method", where)
        for other in (*settings.inputs, *(value.series for value in given_values(settings) if value.series)):
            _require(other, self.dataset.settings, "series", where)
        if name in settings.inputs:
            raise InputError(f"{where}a series cannot be one of its own `inputs`.")
        if not self.suits(model, name):
            suitable = ", ".join(other for other in self.models if self.suits(other, name))
            raise InputError(
                f'{where}the model "{model}" is not for kind "{settings.kind}". Choose from {suitable}.'
            )

    def suits(self, model: str, name: str) -> bool:
        return self.dataset.settings[name].kind in self.models[model].kinds

    def history(self, name: str) -> History:
        if name not in self._histories:
            self._histories[name] = History(self.dataset, self.timeline, name)
        return self._histories[name]

    def forecaster(self, name: str) -> SeriesForecaster:
        if name not in self._forecasters:
            inputs = {other: self.history(other) for other in self.dataset.settings[name].inputs}
            self._forecasters[name] = SeriesForecaster(self.history(name), inputs, self._sky, self.models)
        return self._forecasters[name]


def _require(name: str, choices: Collection[str], what: str, where: str) -> None:
    if name not in choices:
        others = f" Choose from: {', '.join(choices)}." if nearest(name, choices) else ""
        raise InputError(f'{where}there is no {what} "{name}". {suggestion(name, choices)}{others}')
