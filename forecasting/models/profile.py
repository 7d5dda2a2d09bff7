"""Loads and prices, from the latest days of the same type, the recent level and the inputs.

All figures here are relative to the series' recent magnitude.
"""

from collections.abc import Callable

import numpy as np

from morrow.data.clock import DAY
from morrow.data.values import Floats
from morrow.forecasting.distribution import filled, mean_of, sample_quantiles, smoothed
from morrow.forecasting.models import shift
from morrow.forecasting.models.contract import DesignMatrix, PointModel, ridge
from morrow.forecasting.origin import ForecastOrigin
from morrow.forecasting.timeline import Positions

DAYS = 56
MONDAY, FRIDAY, SUNDAY = 0, 4, 6
HEATING_BELOW_C, COOLING_ABOVE_C = 15.0, 20.0


class _Weeks:
    """The latest eight weeks with measurements, a row for each day, newest first."""

    def __init__(self, origin: ForecastOrigin) -> None:
        timeline = origin.history.timeline
        first = max(1, int((origin.positions - origin.latest(1)[0]).min()) // timeline.steps_per_day)
        self.positions = origin.days_before(DAYS, first)
        self.values = origin.past(self.positions) / origin.level
        self.holidays = timeline.holidays
        days = [origin.day - back * DAY for back in range(first, first + DAYS)]
        self.weekdays = np.array([day.weekday() for day in days])
        measured = np.isfinite(self.values).any(axis=1)
        self.ordinary = measured & np.array([day not in self.holidays for day in days])
        if origin.history.settings.kind != "price":
            off = (self.weekdays > FRIDAY)[:, None]
            usual = np.where(off, *(_median(self.values[self.alike(each)]) for each in (SUNDAY, MONDAY)))
            self.values = shift.as_now(self.values, usual, self.ordinary)

    def alike(self, weekday: int) -> Positions:
        """The rows of working days, or of weekends, without holidays."""
        return np.flatnonzero(((self.weekdays > FRIDAY) == (weekday > FRIDAY)) & self.ordinary)

    def same(self, weekday: int) -> Positions:
        return np.flatnonzero((self.weekdays == weekday) & self.ordinary)

    def median(self, rows: Positions, default: Floats) -> Floats:
        return filled(_median(self.values[rows]), default)


def design(origin: ForecastOrigin) -> DesignMatrix:
    """The weekday's usual profile, and departures from it that the regression may add."""
    weeks, weekday, reach = _Weeks(origin), origin.day.weekday(), origin.steps_in(1)
    typical = origin.typical / origin.level
    alike, same = weeks.alike(weekday), weeks.same(weekday)
    day_off = typical if len(weeks.alike(SUNDAY)) else _unseen_day_off(origin, typical)
    lately = weeks.median(alike[:10], day_off if weekday > FRIDAY else typical)
    habit = weeks.median(same, lately) - weeks.median(alike, lately)
    guess = (lately + habit + weeks.median(same[:3], lately)) / 2
    last_alike = weeks.median(alike[:1], lately)
    columns = [
        lately - guess,
        filled(mean_of(weeks.values[alike[:4]]), lately) - guess,
        last_alike - guess,
        smoothed(last_alike - lately, reach),
        smoothed(guess, reach // 2) - guess,
    ]

    # A holiday is first guessed to be half a Sunday. Whether the site keeps it is learnt.
    closed = weeks.median(weeks.same(SUNDAY)[:4], weeks.median(weeks.alike(SUNDAY), day_off)) - guess
    is_holiday = origin.day in weeks.holidays
    beside = origin.day + (DAY if weekday == MONDAY else -DAY)
    is_bridge = weekday in (MONDAY, FRIDAY) and beside in weeks.holidays and not is_holiday
    columns = [(not is_holiday) * column for column in columns]
    columns += [3 * is_holiday * closed, is_bridge * closed]
    guess = guess + is_holiday * closed / 2

    last_usual = weeks.median(weeks.alike(weeks.weekdays[0])[1:11], typical)
    last_miss = smoothed(filled(weeks.values[0] - last_usual, 0), reach) * weeks.ordinary[0]
    columns += [last_miss, np.full_like(guess, last_miss.mean()), *_present_level(origin), 0.1 * guess]
    for name in origin.inputs:
        columns += _input_changes(origin, name, weeks, guess)
    return DesignMatrix(np.column_stack(columns), origin.level, guess * origin.level)


def _unseen_day_off(origin: ForecastOrigin, working_day: Floats) -> Floats:
    """A load that is far higher by day than in the evening is a business's, which closes at weekends."""
    hours = 24 * (np.arange(len(working_day)) + 0.5) / len(working_day)
    by_day, evening = (np.interp(np.arange(*span), hours, working_day).mean() for span in ((9, 16), (19, 23)))
    if origin.history.settings.kind != "load" or evening <= 0:
        return working_day
    closes = np.interp(by_day / evening, (1.2, 2.0), (0, 0.9))
    return working_day - closes * (working_day - np.quantile(working_day, 0.25)).clip(0)


def _present_level(origin: ForecastOrigin) -> list[Floats]:
    """How far the last two hours lay from the week's, fading quickly and slowly."""
    timeline, steps = origin.history.timeline, origin.last_steps(2)
    week = origin.past(timeline.days_before(steps, np.arange(1, 8), by_sun=False))
    departure = filled(mean_of(origin.past(steps) - _median(week), axis=None), 0) / origin.level
    hours_on = np.abs(origin.positions - origin.stop) * timeline.clock.step_hours
    return [departure * np.exp(-hours_on / memory_hours) for memory_hours in (3, 24)]


def _input_changes(origin: ForecastOrigin, name: str, weeks: _Weeks, guess: Floats) -> list[Floats]:
    """How an input differs from its values on the days that the profiles come from."""
    today, before = origin.input(name), origin.input(name, weeks.positions)
    spread = float(np.sqrt(filled(mean_of((before - mean_of(before, axis=None)) ** 2, axis=None), 0))) or 1.0
    responses: list[Callable[[Floats], Floats]] = [np.positive]
    if origin.history.dataset.units.get(name) == "degC":
        spread = 5.0
        responses += [
            lambda celsius: np.maximum(HEATING_BELOW_C - celsius, 0),
            lambda celsius: np.maximum(celsius - COOLING_ABOVE_C, 0),
        ]
    alike, same = weeks.alike(origin.day.weekday()), weeks.same(origin.day.weekday())
    columns = []
    for response in responses:
        past = response(before)
        lately, own, last = (_median(past[rows]) for rows in (alike[:10], same[:3], alike[:1]))
        usual = (lately + _median(past[same]) - _median(past[alike]) + own) / 2
        for reference in (usual, lately, last, past[0]):
            change = (filled(response(today) - reference, 0) / spread).clip(-5, 5)
            columns += [change, change.mean() * guess]
    return columns


def _median(rows: Floats) -> Floats:
    if not len(rows):
        return np.full(rows.shape[1], np.nan)
    ordered = np.sort(rows, axis=0)
    if np.isnan(ordered[-1].sum()):
        return sample_quantiles(rows.T, np.array([0.5]))[:, 0]
    lower, upper = ordered[(len(rows) - 1) // 2], ordered[len(rows) // 2]
    return np.asarray(lower + 0.5 * (upper - lower))


PROFILE = PointModel(
    design, ridge(10.0), min_days=0, is_quick=True, half_life_days=120, kinds=("load", "price", "other")
)
