"""Gradient-boosted trees, and a user's own regressor, on the linear models' features."""

from dataclasses import replace
from typing import Any

import numpy as np

from morrow.forecasting.models import clearsky, profile
from morrow.forecasting.models.contract import DesignMatrix, PointModel, Regressor
from morrow.forecasting.models.trees import BoostedTrees
from morrow.forecasting.origin import ForecastOrigin


def design(origin: ForecastOrigin) -> DesignMatrix:
    """The linear model's features and first guess, with where each step lies in the day and the week."""
    count = len(origin.positions)
    if origin.history.is_pv:
        linear = origin.design_of(clearsky.design)
        clear = origin.scale / origin.level
        when = [clear, np.cumsum(clear) / max(clear.sum(), 1e-9)]
    else:
        linear = origin.design_of(profile.design)
        when = [np.arange(count) / count, np.full(count, origin.day.weekday())]
    return replace(linear, features=np.column_stack([linear.features, linear.offset / linear.unit, *when]))


def with_regressor(regressor: Any) -> PointModel:
    """A model from any scikit-learn regressor. Each fit gets a fresh clone, seeded unless it already is."""
    from sklearn.base import clone

    def fresh() -> Regressor:
        copy = clone(regressor, safe=False)
        parameters = copy.get_params() if hasattr(copy, "get_params") else {}
        seeds = {
            key: 0 for key, value in parameters.items() if key.endswith("random_state") and value is None
        }
        return copy.set_params(**seeds) if seeds else copy

    return PointModel(design, fresh, refit_days=28, min_days=14, max_rows=6000, is_cached=False)


BOOSTING = PointModel(design, BoostedTrees, refit_days=42, min_days=21, max_rows=6000)
