"""What chance explains. A day's steps share their weather, so the sample is of days, not of steps."""

from dataclasses import dataclass

import numpy as np

from morrow.data.values import Floats

LEAST_DAYS = 8
SIGNIFICANT = 0.05
_RESAMPLES = 400


@dataclass(frozen=True)
class Difference:
    """A `statistic` above zero says that the first forecast lost more. Both are None for too few days."""

    statistic: float | None = None
    p_value: float | None = None


def diebold_mariano(losses: Floats, others: Floats) -> Difference:
    """The two-sided test of Diebold and Mariano (1995) on two forecasts' daily losses.

    The variance is Newey and West's, over the cube root of the number of days, and the statistic is read
    against Student's t.
    """
    from scipy.special import stdtr

    differences = (losses - others)[np.isfinite(losses + others)]
    if (count := len(differences)) < LEAST_DAYS:
        return Difference()
    centred, lags = differences - differences.mean(), int(count ** (1 / 3))
    products = [2 * (1 - lag / (lags + 1)) * centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    variance = (centred @ centred + sum(products)) / (count - 1 - lags)  # centring took that many days
    if variance <= 0:
        return Difference() if differences.any() else Difference(0.0, 1.0)
    statistic = float(differences.mean() / np.sqrt(variance / count))
    return Difference(statistic, float(2 * stdtr(count - 1, -abs(statistic))))


def coverage_by_chance(below: Floats, counts: Floats) -> float | None:
    """The largest error of coverage that calibrated quantiles stay within, in 95 of 100 such periods.

    `below` has, for each day and level, how many of that day's `counts` measurements lay below the quantile.
    The days are drawn again and again (a bootstrap).
    """
    below, counts = below[counts > 0], counts[counts > 0]
    if len(counts) < LEAST_DAYS:
        return None
    chances = np.full(len(counts), 1 / len(counts))
    draws = np.random.default_rng(0).multinomial(len(counts), chances, _RESAMPLES)
    shares = draws @ below / (draws @ counts)[:, None]
    return float(np.quantile(np.abs(shares - below.sum(axis=0) / counts.sum()).max(axis=1), 1 - SIGNIFICANT))
