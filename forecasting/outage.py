"""Zeros that go on at the issue time. The models have learnt without them, but they may last another day."""

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import LEVELS, pick
from morrow.forecasting.origin import ForecastOrigin

LOGGER_DAYS = 7  # a load that reads zero for longer may have stopped
LEAST_CHANCE = 0.05
DARK_DAYS = 2


def with_outage(
    origin: ForecastOrigin, point: Floats, quantiles: Floats, warnings: list[str]
) -> tuple[Floats, Floats]:
    """A mixture of nothing and the usual. The longer the zeros have lasted, the less likely their end."""
    history = origin.history
    days = history.days_of_zeros(origin.issue_day) if history.settings.known == "never" else 0
    if not days:
        warnings += _darkness(origin) if history.is_pv else []
        return point, quantiles
    chance = max(1 / days if history.is_pv else (LOGGER_DAYS / days) ** 3, LEAST_CHANCE)
    if chance >= 1:
        return point, quantiles
    warnings.append(
        f"{history.name}: after {days:.0f} days of zeros, a usual day is given a chance of {chance:.0%}."
    )
    levels = (LEVELS - (1 - chance)) / chance
    usual = pick(quantiles, (100 * levels - 1)[None, :])
    return chance * point, np.maximum(usual * (levels > 0), 0.01 * quantiles)


def _darkness(origin: ForecastOrigin) -> list[str]:
    """Darkness that snow may explain is learnt as weather, but not in silence."""
    history, timeline = origin.history, origin.history.timeline
    lately = origin.past(origin.last_steps(24 * DARK_DAYS))
    if np.isfinite(lately).mean() < 0.3 or (lately > 0).any():
        return []
    steps = origin.last_steps(24 * 60)
    lit = steps[origin.past(steps) > 0]
    if not len(lit):
        return []
    since = timeline.clock.day_of(timeline.moment(int(lit[-1])))
    return [f"{history.name}: nothing has been made since {since}; this is taken as snow or darkness."]
