"""The choice between quantile methods, by their CRPS out of sample."""

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import crps
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.quantiles import conformal, empirical
from morrow.forecasting.track_record import Spread, TrackRecord

SCORED_DAYS = 90
MIN_DAYS = 28
MARGIN = 0.05  # `empirical` is not recalibrated, so it has to be clearly sharper


def best_of_late(track: TrackRecord, origin: ForecastOrigin) -> Spread:
    days = origin.days_before(SCORED_DAYS)
    conformal_loss = track.recall(conformal.loss, origin, days)
    empirical_loss = track.recall(_empirical_loss, origin, days)
    enough = np.isfinite(conformal_loss).any(axis=1).sum() >= MIN_DAYS
    if enough and np.nansum(empirical_loss) < (1 - MARGIN) * np.nansum(conformal_loss):
        return empirical.empirical(track, origin)
    return conformal.conformal(track, origin)


def _empirical_loss(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    return crps(outcome, track.spread(empirical.empirical, origin).quantiles)
