"""Weighted means of other models, with the weights that would have served best out of sample."""

from collections.abc import Callable
from typing import Self

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.models import sky
from morrow.forecasting.models.contract import DesignMatrix, Members, PointModel
from morrow.forecasting.origin import ForecastOrigin

CAUTION = 0.6  # how hard the weights are drawn to the first guess, relative to the squared error
EVEN_SHARE = 0.1  # the first guess spreads this much evenly, and gives the rest to the leading members


class ConvexWeights:
    """Least squares with weights that are not negative and sum to one."""

    def fit(self, features: Floats, target: Floats, leading: int = 1) -> Self:
        from scipy.optimize import nnls

        errors = features - target[:, None]
        errors /= np.linalg.norm(errors, axis=0).min() + 1e-9
        count = features.shape[1]
        guess = (1 - EVEN_SHARE) * (np.arange(count) < leading) / leading + EVEN_SHARE / count
        pull = leading * np.sqrt(CAUTION)  # among equals, six weeks' ranking is mostly chance
        rows = np.vstack([errors, pull * np.eye(count), np.full(count, 1e3)])
        solution = nnls(rows, np.r_[np.zeros(len(errors)), pull * guess, 1e3], maxiter=1000)[0]
        self.coef_ = solution / solution.sum()
        return self

    def predict(self, features: Floats) -> Floats:
        return features @ self.coef_


def blend_of(members: Callable[[ForecastOrigin], Members]) -> PointModel:
    """A blend that starts from its first member, which forecasts alone until there is a record."""

    def design(origin: ForecastOrigin) -> DesignMatrix:
        forecasts = [origin.forecast_of(member) for member in members(origin).names]
        return DesignMatrix(np.column_stack(forecasts) / origin.level, origin.level)

    return PointModel(design, ConvexWeights, min_days=10, is_quick=True, window_days=42, members=members)


def _linear_and_trees(origin: ForecastOrigin) -> Members:
    return Members(("clearsky" if origin.history.is_pv else "profile", "boosting"))


def _candidates(origin: ForecastOrigin) -> Members:
    """The nonlinear members are the slowest, and add little to the days around the planned one."""
    linear, trees = _linear_and_trees(origin).names
    simple = "sma", "persistence", *[origin.assumed_model] * origin.history.settings.has_assumptions
    if origin.day != origin.issue_day:
        return Members((linear, *simple))
    if sky.has_weather(origin):
        return Members((linear, "sky-kernel", "sky-trees", *simple), leading=3)
    return Members((linear, trees, *simple))


BLEND = blend_of(_linear_and_trees)
AUTO = blend_of(_candidates)
