"""Arithmetic on samples and quantiles. Each row is one step; NaN is a missing sample."""

from statistics import NormalDist

import numpy as np

from morrow.data.values import Floats


def normal_scores(levels: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(level) for level in levels])


LEVELS = np.arange(1, 100) / 100
NORMAL_SCORES = normal_scores(LEVELS)


def pick(rows: Floats, positions: Floats) -> Floats:
    """Each row at fractional positions of its own, interpolated linearly."""
    positions = positions.clip(0, rows.shape[1] - 1)
    below = positions.astype(int)
    above = np.ceil(positions).astype(int)
    if len(positions) == 1:  # the same in every row
        lower, upper = rows[:, below[0]], rows[:, above[0]]
    else:
        offsets = np.arange(len(rows))[:, None] * rows.shape[1]
        lower, upper = rows.take(offsets + below), rows.take(offsets + above)
    return lower + (positions - below) * (upper - lower)


def sample_quantiles(samples: Floats, levels: Floats = LEVELS) -> Floats:
    """What `np.nanquantile` gives along each row, many times faster."""
    counts = np.isfinite(samples).sum(axis=1, keepdims=True)
    counts = counts[:1] if (counts == counts[:1]).all() else counts
    return pick(np.sort(samples, axis=1), (counts - 1) * levels)


def ensemble_quantiles(scenarios: Floats) -> Floats:
    """Each step's quantiles, where the k-th of n scenarios stands at the level (k − ½) / n."""
    ordered, positions = (
        np.sort(scenarios.T, axis=1),
        (LEVELS * len(scenarios) - 0.5).clip(0, len(scenarios) - 1),
    )
    lower, upper = ordered[:, positions.astype(int)], ordered[:, np.ceil(positions).astype(int)]
    return lower + positions % 1 * (upper - lower)


def weighted_quantiles(samples: Floats, weights: Floats, levels: Floats) -> Floats:
    """The quantiles of each row's weighted samples; NaN for a row without any."""
    there = np.isfinite(samples)
    order = np.argsort(samples, axis=1)
    order += np.arange(len(samples))[:, None] * samples.shape[1]
    samples, weights = samples.take(order), weights.take(order)
    middles = weights.cumsum(axis=1) - weights / 2
    quantiles = np.full((len(samples), len(levels)), np.nan)
    for row, count in enumerate(there.sum(axis=1).tolist()):
        if count:
            total = middles[row, count - 1] + weights[row, count - 1] / 2
            quantiles[row] = np.interp(levels * total, middles[row, :count], samples[row, :count])
    return quantiles


def rank_of(actual: Floats, quantiles: Floats, levels: Floats = LEVELS) -> Floats:
    """The level at which each value lies among its quantiles. A tie takes the middle of its levels."""
    below = (quantiles < actual[:, None]).sum(axis=1)
    reached = (quantiles <= actual[:, None]).sum(axis=1)
    rows, last = np.arange(len(actual)), len(levels) - 1
    lower, upper = quantiles[rows, (below - 1).clip(0)], quantiles[rows, below.clip(max=last)]
    share = np.divide(actual - lower, upper - lower, out=np.full(len(actual), 0.5), where=upper > lower)
    position = np.where(reached > below, (below + reached + 1) / 2, below + share)
    ranks = np.interp(position, np.arange(len(levels) + 2), np.r_[0, levels, 1])
    return np.where(np.isfinite(actual), ranks, np.nan)


def crps(actual: Floats, quantiles: Floats) -> Floats:
    """The continuous ranked probability score of each step: twice the mean pinball loss at LEVELS."""
    errors = actual[:, None] - quantiles
    return 2 * np.maximum(LEVELS * errors, (LEVELS - 1) * errors).mean(axis=1)


def mean_of(values: Floats, weights: Floats | float = 1.0, axis: int | None = 0) -> Floats:
    """The weighted mean of the values that are there; NaN, without a warning, if none is."""
    there = np.isfinite(values)
    total = (there * weights).sum(axis=axis)
    return (np.where(there, values, 0) * weights).sum(axis=axis) / np.where(total > 0, total, np.nan)


def filled(values: Floats, default: Floats | float) -> Floats:
    return np.where(np.isfinite(values), values, default)


def bridged(values: Floats) -> Floats:
    """Gaps closed by straight lines, and the ends held. All NaN stays so."""
    there = np.isfinite(values)
    if there.all() or not there.any():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(there), values[there])


def smoothed(values: Floats, reach: int) -> Floats:
    """A triangular moving average over `reach` steps on either side."""
    if reach < 1:
        return values
    kernel = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
    padded = values[np.arange(-reach, len(values) + reach).clip(0, len(values) - 1)]
    return np.convolve(padded, kernel / kernel.sum(), "valid").astype(float)


def rounded(values: Floats, size: float) -> Floats:
    """Rounded to the fifth digit of a typical size, which keeps a saved forecast small."""
    return np.round(values, 4 - int(np.floor(np.log10(size or 1.0)))) + 0.0
