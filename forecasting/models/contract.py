"""What a point model is: features of a forecast origin, and a scikit-learn regressor on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.origin import ForecastOrigin


class Regressor(Protocol):
    """As in scikit-learn. Rows come oldest first."""

    def fit(self, features: Floats, target: Floats, /) -> Any: ...

    def predict(self, features: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class DesignMatrix:
    """A row of finite features for each step. The forecast is `offset` + `unit` × the prediction."""

    features: Floats
    unit: Floats | float = 1.0
    offset: Floats | float = 0.0


@dataclass(frozen=True)
class Members:
    """The models that a blend weighs. Its first guess is the mean of the `leading` first ones."""

    names: tuple[str, ...]
    leading: int = 1


@dataclass(frozen=True)
class PointModel:
    design: Callable[[ForecastOrigin], DesignMatrix]
    regressor: Callable[[], Regressor] | None = None  # without one, the single feature is the prediction
    refit_days: int = 14
    min_days: int = 10  # with less to learn from, the `fallback` forecasts; with 0, the design's `offset`
    is_quick: bool = False  # to fit, so that a young series is refitted every day
    window_days: int = 365
    half_life_days: float | None = None  # if set, `fit` gets a `sample_weight`: hours, fading with age
    max_rows: int = 20_000
    fallback: str = "sma"
    uses_inputs: bool = True
    is_cached: bool = True  # a user's own code may change unseen
    kinds: tuple[str, ...] = ("pv", "load", "price", "other")
    members: Callable[[ForecastOrigin], Members] | None = None  # of a blend, whose `fit` also gets `leading`


class Ridge:
    """A ridge regression that leaves a design's first guess only as far as the data demand.

    It has no intercept, and features are not standardised: designs give them in the target's units, so rare
    ones are not inflated. With rows weighted by their hours, `penalty` means the same at any step length.
    Unlike scikit-learn's, it costs a warm night no import.
    """

    def __init__(self, penalty: float) -> None:
        self.penalty = penalty

    def fit(self, features: Floats, target: Floats, sample_weight: Floats | float = 1.0) -> Self:
        weighted = features.T * sample_weight
        gram = weighted @ features + self.penalty * np.eye(features.shape[1])
        self.coef_ = np.linalg.solve(gram, weighted @ target)
        return self

    def predict(self, features: Floats) -> Floats:
        return features @ self.coef_


def ridge(penalty: float) -> Callable[[], Regressor]:
    return lambda: Ridge(penalty)
