"""How far the mean of a few days, or of a few months, may lie from the mean of many such."""

import numpy as np
import scipy

from morrow.data.values import Floats

CONFIDENCE = 0.95
# A short record hides some of its persistence and most of its rare days. These make up for that, and
# were chosen on simulated records.
PERSISTENCE_MARGIN = 0.75
SKEW_MARGIN = 3
SHORTNESS_DAYS = 3


def margins_of_days(daily: Floats) -> tuple[float, float]:
    """How far the interval of the mean reaches below and above it, for days that resemble each other.

    The variance comes from the ν = 0.4·n^(2/3) slowest cosines of the record, which are nearly independent,
    so that the mean follows Student's t with ν degrees of freedom. Each cosine is carried to frequency zero
    along the spectrum of a first-order autoregression. Skew lengthens the side of the long tail, in
    proportion to the first term of the t statistic's Edgeworth expansion, and never shortens the other.
    """
    count, centred = len(daily), daily - daily.mean()
    variance = float(np.mean(centred**2))
    if variance < 1e-18:
        return 0.0, 0.0
    lag_one = float(centred[1:] @ centred[:-1]) / (count * variance)
    unbiased = lag_one + (1 + 3 * lag_one) / count
    persistence = float(np.clip(unbiased + PERSISTENCE_MARGIN / np.sqrt(count), 0, 1 - 2 / count))

    freedom = max(3, round(0.4 * count ** (2 / 3)))
    slowest = np.arange(1, freedom + 1)
    to_zero = 1 + 2 * persistence * (1 - np.cos(np.pi * slowest / count)) / (1 - persistence) ** 2
    error = np.sqrt(np.mean(scipy.fft.dct(centred, norm="ortho")[slowest] ** 2 * to_zero) / count)
    error *= 1 + SHORTNESS_DAYS / count

    skew = np.mean(centred**3) / variance**1.5
    independent_days = count * (1 - persistence) / (1 + persistence)
    tail = SKEW_MARGIN * skew * (2 * _quantile(np.inf) ** 2 + 1) / (6 * np.sqrt(independent_days))
    below, above = (float(error * (_quantile(freedom) + max(side, 0))) for side in (-tail, tail))
    return below, above


def margin_of_periods(samples: Floats, periods: int) -> float:
    """Student's margin for the mean of so many `periods`, each of which varies as the `samples` do."""
    return float(_quantile(len(samples) - 1) * samples.std(ddof=1) / np.sqrt(periods))


def _quantile(freedom: float) -> float:
    share = (1 + CONFIDENCE) / 2
    return float(scipy.special.ndtri(share) if np.isinf(freedom) else scipy.special.stdtrit(freedom, share))
