"""The update within the day: an ensemble Kalman step on a forecast's own scenarios."""

import numpy as np

from morrow.data.values import Floats

MEMORY_HOURS = (0.01, 0.5, 3.0)  # the observations are summed up as the last one, and two fading means
RIDGE = (0.0005, 0.01, 0.02)
REACH_HOURS = 12.0  # a hundred scenarios cannot tell a weak correlation from none, so gains fade
WIDENING = 2.0  # over the root of their number: gains fit the scenarios better than they will the day


def condition(point: Floats, scenarios: Floats, observed: Floats, step_hours: float) -> tuple[Floats, Floats]:
    """The point forecast and the scenarios, each moved by how far the observations lie from it.

    The gain is the regression, across the scenarios, of every step on the observed ones.
    """
    centre = scenarios.mean(axis=0)
    deviations = scenarios - centre
    spread = np.sqrt((deviations**2).mean(axis=0))
    seen = np.flatnonzero(np.isfinite(observed) & (spread > 1e-6 * np.abs(scenarios).max()))
    if not len(seen):
        return point, scenarios
    age_hours = (seen[-1] - seen) * step_hours
    fading = np.exp(-age_hours[:, None] / np.array(MEMORY_HOURS))
    summaries = deviations[:, seen] @ fading
    size = np.sqrt((summaries**2).mean(axis=0)) + 1e-12
    summaries /= size
    surprise, miss = ((observed[seen] - [centre[seen], point[seen]]) @ fading / size).clip(-6, 6)

    gram = summaries.T @ summaries + len(scenarios) * np.diag(RIDGE)
    distance_hours = np.abs(np.arange(len(point)) - seen[-1]) * step_hours
    gain = np.linalg.solve(gram, summaries.T @ deviations) * np.exp(-((distance_hours / REACH_HOURS) ** 2))

    # A straight line knows no clear sky: leave the scenarios' range only as far as the last observation did.
    lowest, highest, last = scenarios.min(axis=0), scenarios.max(axis=0), seen[-1]
    lowest = np.minimum(lowest + min(observed[last] - lowest[last], 0), point)
    highest = np.maximum(highest + max(observed[last] - highest[last], 0), point)
    left = deviations - summaries @ gain
    explained = (1 - (left**2).mean(axis=0) / (spread**2 + 1e-18)).clip(0)
    moved = centre + surprise @ gain + left * (1 + WIDENING * np.sqrt(explained / len(scenarios)))
    return (point + miss @ gain).clip(lowest, highest), moved.clip(lowest, highest)
