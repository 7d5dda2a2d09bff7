"""Quantiles from the errors made in similar conditions, with levels that track their coverage."""

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.forecasting.distribution import (
    LEVELS,
    crps,
    filled,
    normal_scores,
    pick,
    rank_of,
    weighted_quantiles,
)
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.quantiles.empirical import first_guess
from morrow.forecasting.track_record import Spread, TrackRecord
from morrow.forecasting.walk_forward import YOUNG_DAYS

POOL_DAYS = 75
HALF_LIFE_DAYS = 50
SETTLED_DAYS = 10  # with fewer days of errors, the first guess is mixed in
TRACKING_DAYS = 100
TRACKING_RATE = 0.06  # how far a level moves for one day wholly on the wrong side
NEIGHBOUR_HOURS = {"pv": (-2, -1, 0, 1, 2), "price": (-1, 0, 1)}
LOAD_NEIGHBOUR_HOURS = (-0.25, 0, 0.25)  # a load turns more sharply than the sky or a market
YOUNG_NEIGHBOUR_HOURS = (-2, -1, -0.5, 0, 0.5, 1, 2)  # a few days need more company
KERNEL_WIDTH = 0.2  # a forecast that differed by this share of the scale counts a quarter

_GRID = np.r_[0.001, 0.004, LEVELS, 0.996, 0.999]
_GRID_SCORES = normal_scores(_GRID)


def conformal(track: TrackRecord, origin: ForecastOrigin) -> Spread:
    quantiles, settled = track.once(_analogues, origin.day)
    positions = np.interp(_tracked_levels(track, origin), _GRID, np.arange(len(_GRID)))
    tracked = _with_doubt(pick(quantiles, positions[None, :]), origin, LEVELS)
    return Spread(tracked, "conformal" if settled else "first-guess", untracked(track, origin))


def _with_doubt(quantiles: Floats, origin: ForecastOrigin, levels: Floats) -> Floats:
    """After weeks of snow, daylight still has some doubt in it."""
    least = 0.01 * origin.scale[:, None] * (levels - 0.1)
    return np.maximum(quantiles, least) if origin.history.is_pv else quantiles


def _analogues(track: TrackRecord, origin: ForecastOrigin) -> tuple[Floats, bool]:
    """Quantiles of past outcomes near each step's time of day, weighted by how alike their forecasts were."""
    is_pv, active = origin.history.is_pv, origin.active
    point, unit = track.point(origin), _unit(origin)
    pooled = min(POOL_DAYS, origin.history.age_days(origin.day) + 2)
    days = origin.days_before(pooled)[:, active]
    quantiles = first_guess(point, origin, _GRID_SCORES)
    if not active.any():
        return quantiles, True
    shifts = np.unique([origin.steps_in(hours) for hours in _neighbour_hours(origin)])
    positions = (days.T[:, :, None] + shifts).reshape(active.sum(), -1)
    then = track.recall(_relative_point, origin, positions)
    unit_then = track.recall(_past_unit, origin, positions)
    outcomes = origin.past(positions) / unit_then
    if is_pv:  # what a low sun gave beyond its clear sky does not grow with the sun
        outcomes -= (outcomes - 1).clip(0) * (1 - unit_then / unit[active, None]).clip(0)
    now = (point / unit)[active, None]

    recency = np.repeat(0.5 ** (np.arange(pooled) / HALF_LIFE_DAYS), len(shifts))
    weights = recency / (1 + ((then - now) / KERNEL_WIDTH) ** 2) ** 2
    samples = _carried_over(outcomes, then, now) if is_pv else outcomes + now - then
    learnt = _with_tails(weighted_quantiles(samples, weights, LEVELS)) * unit[active, None]

    days_seen = np.isfinite(samples).reshape(len(samples), pooled, -1).any(axis=2).sum(axis=1)
    quantiles[active] = _while_young(quantiles[active], learnt, days_seen[:, None])
    quantiles = _with_doubt(quantiles, origin, _GRID)
    if is_pv:
        quantiles[:, 0] = 0  # any day may bring an outage
    floor, ceiling = origin.limits
    return quantiles.clip(floor, ceiling[:, None]), bool(days_seen.max() >= SETTLED_DAYS)


def _neighbour_hours(origin: ForecastOrigin) -> tuple[float, ...]:
    history = origin.history
    if not history.is_pv and history.age_days(origin.day) < YOUNG_DAYS:
        return YOUNG_NEIGHBOUR_HOURS
    return NEIGHBOUR_HOURS.get(history.settings.kind, LOAD_NEIGHBOUR_HOURS)


def _while_young(guess: Floats, learnt: Floats, days_seen: Ints) -> Floats:
    """A day's steps share one sky or one shift, so the errors of a few days are narrower than the next."""
    lacking = (1 / np.maximum(days_seen, 1) - 1 / YOUNG_DAYS).clip(0)
    learnt = learnt + lacking * (learnt - learnt[:, [len(_GRID) // 2]])
    trust = np.minimum(days_seen / SETTLED_DAYS, 1)
    return guess + trust * filled(learnt - guess, 0)


def _with_tails(quantiles: Floats) -> Floats:
    """Two more levels at either end, on normal tails, so that tracking can go beyond the errors seen."""
    reach = (_GRID_SCORES[-2:] - _GRID_SCORES[-3]) / (_GRID_SCORES[-3] - _GRID_SCORES[-12])
    low = quantiles[:, [0]] - reach[::-1] * (quantiles[:, [9]] - quantiles[:, [0]])
    high = quantiles[:, [-1]] + reach * (quantiles[:, [-1]] - quantiles[:, [-10]])
    return np.hstack([low, quantiles, high])


def _carried_over(outcomes: Floats, then: Floats, now: Floats) -> Floats:
    """Move clear-sky indices from one forecast to another, keeping darkness and a clear sky in place."""
    headroom = np.maximum(1 - then, 0.1)
    share = np.where(outcomes < then, outcomes / np.maximum(then, 1e-9), 1 - (outcomes - then) / headroom)
    return outcomes + (now - then) * share.clip(0, 1)


def _tracked_levels(track: TrackRecord, origin: ForecastOrigin) -> Floats:
    """Adaptive conformal inference (Gibbs and Candès 2021), for each level, replayed over the latest days."""
    days = origin.days_before(TRACKING_DAYS)
    ranks = track.recall(rank, origin, days)
    if origin.history.is_pv:  # no output lies half below the quantiles that are zero too, as in the scores
        tie = ranks * (origin.past(days) == 0)
        ranks = np.hstack([ranks - tie, ranks + tie])
    ranks = np.sort(ranks, axis=1)[::-1]
    counts = np.isfinite(ranks).sum(axis=1)
    levels = LEVELS.copy()
    rate = TRACKING_RATE * counts.astype(bool).sum() / max(counts.sum(), 1)
    for day, due in zip(ranks, np.outer(counts, LEVELS), strict=True):
        levels += rate * (due - day.searchsorted(levels))
    return np.sort(levels)


def _unit(origin: ForecastOrigin) -> Floats:
    return origin.scale + 0.02 * origin.level


def _relative_point(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    return np.where(origin.active, track.point(origin) / _unit(origin), np.nan)


def _past_unit(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    return _unit(origin)


def rank(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    """Where the outcome lay among the analogues. Twilight is left out, as it is in the scores."""
    ranks = rank_of(outcome, track.once(_analogues, origin.day)[0], _GRID)
    twilight = origin.history.is_pv & (origin.typical < 0.04 * origin.typical.max())
    return np.where(twilight | ~origin.active, np.nan, ranks)


def loss(track: TrackRecord, origin: ForecastOrigin, outcome: Floats) -> Floats:
    """The CRPS of the analogues, before their levels are tracked."""
    return crps(outcome, untracked(track, origin))


def untracked(track: TrackRecord, origin: ForecastOrigin) -> Floats:
    return track.once(_analogues, origin.day)[0][:, 2:-2]
