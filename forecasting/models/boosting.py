"""Gradient-boosted trees, and a user's own regressor, on the linear models' features."""

from dataclasses import replace
from typing import Any

import numpy as np

from morrow.forecasting.models import clearsky, profile
from morrow.forecasting.models.contract import DesignMatrix, PointModel, Regressor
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


def trees() -> Regressor:
    """Few and shallow trees: a day's steps share one sky, so a year holds few independent samples."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    return HistGradientBoostingRegressor(
        max_iter=30,
        max_depth=3,
        min_samples_leaf=150,
        max_features=0.4,
        max_bins=32,
        early_stopping=False,
        random_state=0,
    )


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

    return PointModel(design, fresh, refit_days=28, min_days=14, max_rows=6000)


BOOSTING = PointModel(design, trees, refit_days=42, min_days=21, max_rows=6000)
