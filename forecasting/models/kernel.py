"""A kernel ridge regression that is quick at any number of rows."""

from functools import cache
from typing import Self

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import mean_of
from morrow.forecasting.models.contract import Ridge

WIDTH = 1.5  # of the Gaussian kernel, in standard deviations of all features at once
PENALTY = 0.3
WAVES = 64


class KernelRidge:
    """A ridge regression on random Fourier features, which stand for a Gaussian kernel.

    The first feature scales the prediction, and the kernel is over the others.
    """

    def fit(self, features: Floats, target: Floats, sample_weight: Floats | float = 1.0) -> Self:
        figures, weights = features[:, 1:], features[:, :1] ** 2
        self._mean = mean_of(figures, weights)
        spread = np.sqrt(mean_of((figures - self._mean) ** 2, weights))
        self._per_spread = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-6)
        self._ridge = Ridge(PENALTY).fit(self._waves(features), target, sample_weight)
        return self

    def predict(self, features: Floats) -> Floats:
        return self._ridge.predict(self._waves(features))

    def _waves(self, features: Floats) -> Floats:
        phases = (features[:, 1:] - self._mean) * self._per_spread @ _frequencies(len(self._mean))
        return features[:, :1] * np.hstack([np.cos(phases), np.sin(phases)]) / np.sqrt(WAVES)


@cache
def _frequencies(count: int) -> Floats:
    return np.random.default_rng(0).standard_normal((count, WAVES)) / (WIDTH * np.sqrt(count))
