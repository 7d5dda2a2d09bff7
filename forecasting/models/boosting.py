"""Gradient-boosted trees, and a user's own regressor, on the linear models' features."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.models import clearsky, profile
from morrow.forecasting.models.contract import DesignMatrix, PointModel, Regressor
from morrow.forecasting.origin import ForecastOrigin

TREES: dict[str, Any] = {
    "max_iter": 30,
    "max_depth": 3,
    "min_samples_leaf": 150,
    "max_features": 0.4,
    "max_bins": 32,
    "early_stopping": False,
    "random_state": 0,
}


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


class Trees:
    """Few and shallow trees: a day's steps share one sky, so a year holds few independent samples.

    scikit-learn grows them. They are kept as one array of nodes, which predicts without that import.
    """

    def fit(self, features: Floats, target: Floats) -> Self:
        from sklearn.ensemble import HistGradientBoostingRegressor

        grown = HistGradientBoostingRegressor(**TREES).fit(features, target)
        trees = [tree.nodes for (tree,) in grown._predictors]
        self._nodes, self._base = np.concatenate(trees), float(grown._baseline_prediction.item())
        self._roots = np.cumsum([0, *map(len, trees[:-1])])
        return self

    def predict(self, features: Floats) -> Floats:
        nodes, at = self._nodes, np.tile(self._roots, (len(features), 1))
        for _ in range(TREES["max_depth"]):
            left = np.take_along_axis(features, nodes["feature_idx"][at], 1) <= nodes["num_threshold"][at]
            below = self._roots + np.where(left, nodes["left"][at], nodes["right"][at])
            at = np.where(nodes["is_leaf"][at], at, below)
        return np.asarray(self._base + nodes["value"][at].sum(axis=1))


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


BOOSTING = PointModel(design, Trees, refit_days=42, min_days=21, max_rows=6000)
