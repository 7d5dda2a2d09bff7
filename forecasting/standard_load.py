"""A yearly consumption spread over a standard shape. The shapes are assumed, not measured."""

from collections.abc import Container
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.values import Floats

# Relative power at some hours of a working day and of a day off, and the share by which midwinter is higher.
_SHAPES: dict[str, tuple[dict[float, float], dict[float, float], float]] = {
    "household": (
        {0: 0.65, 2: 0.45, 5: 0.45, 7: 1.0, 10: 0.95, 12.5: 1.15, 15: 0.95, 17: 1.2, 19.5: 1.7, 22: 1.2},
        {0: 0.7, 2: 0.5, 6: 0.45, 9: 1.15, 12.5: 1.5, 15: 1.1, 17: 1.25, 19.5: 1.65, 22: 1.2},
        0.18,
    ),
    "business": ({0: 0.55, 5.5: 0.55, 8.5: 2.1, 11.5: 2.2, 13: 1.9, 16: 1.9, 19: 0.7}, {0: 0.55}, 0.08),
    "constant": ({0: 1.0}, {0: 1.0}, 0.0),
}
_DAYS_OFF = 113 / 365
_MIDWINTER_DAY = 15


def standard_kw(
    shape: str, yearly_kwh: float, middles: pd.DatetimeIndex, holidays: Container[date], latitude: float
) -> Floats:
    """The load at some local times of one day."""
    working, off, winter = _SHAPES[shape]

    def at(hours: Floats, knots: dict[float, float]) -> Floats:
        return np.interp(hours, list(knots), list(knots.values()), period=24)

    day, every_hour = middles[0], np.arange(96) / 4
    mean = (1 - _DAYS_OFF) * at(every_hour, working).mean() + _DAYS_OFF * at(every_hour, off).mean()
    season = 1 + winter * np.sign(latitude) * np.cos(2 * np.pi * (day.day_of_year - _MIDWINTER_DAY) / 365)
    knots = off if day.day_of_week > 4 or day.date() in holidays else working
    return np.asarray(
        yearly_kwh / 8760 / mean * season * at(np.asarray(middles.hour + middles.minute / 60), knots)
    )
