"""Scores of forecasts against measurements. Missing measurements are never scored."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.values import Floats
from morrow.forecasting import distribution
from morrow.forecasting.distribution import LEVELS

FIRST_HOUR, LAST_HOUR = 7, 19


def daytime(local: pd.DatetimeIndex) -> NDArray[np.bool_]:
    """The steps that start from 07:00 up to 19:00, on which Kaffash et al. (2021) score."""
    return np.asarray((local.hour >= FIRST_HOUR) & (local.hour < LAST_HOUR))


def point_scores(actual: Floats, point: Floats, size: Floats | float) -> dict[str, float | None]:
    """`nrmse` and `nmae` in % of `size`, and `r2`. A score that is undefined is None."""
    there = np.isfinite(actual)
    if not there.any():
        return dict.fromkeys(("nrmse", "nmae", "r2"))
    errors = (point - actual)[there]
    relative = ((point - actual) / size)[there]
    variance = actual[there].var()
    return {
        "nrmse": 100 * float(np.sqrt(np.mean(relative**2))),
        "nmae": 100 * float(np.mean(np.abs(relative))),
        "r2": float(1 - np.mean(errors**2) / variance) if np.ptp(actual[there]) > 0 else None,
    }


def crps(actual: Floats, quantiles: Floats, size: Floats | float) -> float | None:
    """The mean continuous ranked probability score of the 99 quantiles, in % of `size`."""
    there = np.isfinite(actual)
    return 100 * float((distribution.crps(actual, quantiles) / size)[there].mean()) if there.any() else None


def coverage(actual: Floats, quantiles: Floats) -> Floats:
    """The share of measurements below each of the 99 quantiles. A tie counts half."""
    there = np.isfinite(actual)
    if not there.any():
        return np.full(len(LEVELS), np.nan)
    return (np.sign(quantiles[there] - actual[there, None]).mean(axis=0) + 1) / 2


def calibration_scores(shares: Floats) -> dict[str, float | None]:
    """The largest and the mean distance of the `coverage` from its levels."""
    distances = np.abs(shares - LEVELS)
    if np.isnan(distances).any():
        return dict.fromkeys(("calibration_max", "calibration_mean"))
    return {"calibration_max": float(distances.max()), "calibration_mean": float(distances.mean())}


def skill(score: float | None, reference: float | None) -> float | None:
    """The share of a reference's error that a forecast avoids."""
    return None if score is None or not reference else 1 - score / reference
