"""The update within the day: an ensemble Kalman step on a forecast's own scenarios."""

import numpy as np

from morrow.data.values import Floats

MEMORY_HOURS = (0.01, 0.5, 3.0)  # the observations are summed up as the last one, and two fading means
RIDGE = (0.0005, 0.01, 0.02)
REACH_HOURS = 12.0  # a hundred scenarios cannot tell a weak correlation from none, so gains fade
WIDENING = 2.0  # over the root of their number: gains fit the scenarios better than they will the day
ROUGHNESS_HOURS = 1.5  # how long a passing cloud, or a switched machine, counts
ROUGHNESS_LASTS_HOURS, ROUGHNESS_POWER = 2.0, 0.8


def condition(
    point: Floats, scenarios: Floats, observed: Floats, step_hours: float
) -> tuple[Floats, Floats, Floats]:
    """The point forecast, the scenarios, and paths for the quantiles, all moved by the observations.

    The gain is the regression, across the scenarios, of every step on the observed ones. In the paths, what
    it leaves unexplained is scaled to how rough the observations have been. The scenarios keep their spread:
    a control that trusts a calm hour has no reserve for the cloud that sets the month's peak.
    """
    centre = scenarios.mean(axis=0)
    deviations = scenarios - centre
    spread = np.sqrt((deviations**2).mean(axis=0))
    seen = np.flatnonzero(np.isfinite(observed) & (spread > 1e-6 * np.abs(scenarios).max()))
    if not len(seen):
        return point, scenarios, scenarios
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
    left *= 1 + WIDENING * np.sqrt(explained / len(scenarios))
    rougher = _rougher(observed[seen] - centre[seen], deviations[:, seen], age_hours)
    lasting = ROUGHNESS_POWER * np.exp(-distance_hours / ROUGHNESS_LASTS_HOURS)
    expected = centre + surprise @ gain
    moved = point + miss @ gain, expected + left, expected + left * np.exp(np.outer(np.log(rougher), lasting))
    point, scenarios, paths = (each.clip(lowest, highest) for each in moved)
    return point, scenarios, paths


def _rougher(errors: Floats, deviations: Floats, age_hours: Floats) -> Floats:
    """How many times rougher than each scenario the latest errors were, by their second differences."""
    bends = np.abs(np.diff(np.vstack([errors, deviations]), 2, axis=1))
    roughness = bends @ np.exp(-age_hours[2:] / ROUGHNESS_HOURS)
    roughness += 0.2 * roughness[1:].mean() + 1e-12  # a calm hour promises only so much
    return np.asarray((roughness[0] / roughness[1:]).clip(1 / 4, 4))
