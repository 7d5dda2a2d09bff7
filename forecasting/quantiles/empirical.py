"""The quantiles of Kaffash et al. (2021), and that paper's two benchmarks."""

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import LEVELS, NORMAL_SCORES, sample_quantiles
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.track_record import Spread, TrackRecord, error

ERROR_DAYS = 10
ALL_DAYS = 365
MIN_ERRORS = 3
LOW_SUN_DOUBT = 0.03  # of the day's peak: horizon, shade and diffuse light do not shrink with the clear sky


def empirical(track: TrackRecord, origin: ForecastOrigin) -> Spread:
    """The errors of the last ten days, within an hour of each step."""
    reach = origin.steps_in(1)
    days = origin.latest(ERROR_DAYS)
    positions = (days[:, None, :] + np.arange(-reach, reach + 1)[:, None]).reshape(-1, days.shape[1])
    return _from_errors(track, origin, track.recall(error, origin, positions), "empirical")


def historical(track: TrackRecord, origin: ForecastOrigin) -> Spread:
    """The first benchmark: each step's errors on all days of the last year, whatever their season."""
    errors = track.recall(error, origin, origin.days_before(ALL_DAYS))
    return _from_errors(track, origin, errors, "historical")


def proportional(track: TrackRecord, origin: ForecastOrigin) -> Spread:
    """The second benchmark: a band round the point forecast, whose central x% interval is ±x% of it."""
    point = track.point(origin)[:, None]
    return Spread(point + np.abs(point) * (2 * LEVELS - 1), "proportional")


def first_guess(point: Floats, origin: ForecastOrigin, scores: Floats = NORMAL_SCORES) -> Floats:
    """Wide normal quantiles, for as long as there are no errors to go by."""
    if not origin.history.is_pv:
        share = 0.3 if origin.has_past else 0.45
        return point[:, None] + share * (0.2 * origin.scale + 0.8 * np.abs(point))[:, None] * scores
    share = 0.22 if origin.inputs else 0.3
    if not origin.has_past:  # the arrays and the weather forecast are unproven too
        share = float(np.hypot(share, 0.25))
    doubt = LOW_SUN_DOUBT * origin.level * origin.active
    highest = np.maximum(1.25 * origin.scale, 1.15 * point) + doubt
    return np.minimum(point[:, None] + (share * origin.scale + doubt)[:, None] * scores, highest[:, None])


def _from_errors(track: TrackRecord, origin: ForecastOrigin, errors: Floats, name: str) -> Spread:
    point = track.point(origin)
    few = np.isfinite(errors).sum(axis=0) < MIN_ERRORS
    quantiles = point[:, None] + sample_quantiles(errors.T)
    quantiles[few] = first_guess(point, origin)[few]
    guessed = few[origin.positions >= origin.stop].any()
    return Spread(quantiles, "first-guess" if guessed else name)
