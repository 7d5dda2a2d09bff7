"""PV as its clear-sky output times a clear-sky index, which is regressed on the recent sky and the inputs.

All figures here are relative to the day's clear-sky peak.
"""

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import bridged, filled, mean_of, smoothed
from morrow.forecasting.envelope import high_output
from morrow.forecasting.models.contract import DesignMatrix, PointModel, ridge
from morrow.forecasting.origin import USUAL_CLEARNESS, ForecastOrigin

DAYS = 30
SKY_MEMORY = (0.03, 0.2, np.inf)  # the last sky is read three times, fading over these shares of daylight
SKY_CARRIES_OVER = (0.0, 0.17, 0.17)  # the first guess of how much of each is left a day later
TRUST_IN_INPUT = 0.8  # the first guess of the weight of an irradiance or a provider's forecast
PROVIDER_CAUTION = 3.0
DAYS_OF_FAITH = 1  # the physical forecast counts as if it had been right on so many days
LIGHT_COLUMNS, WEATHER_COLUMNS = 10, 3  # each input has both sets, and fills the one that suits it


def design(origin: ForecastOrigin) -> DesignMatrix:
    """A first guess, and departures from it that the regression may add."""
    clear = origin.scale / origin.level
    output = origin.past(origin.latest(DAYS)) / origin.level
    mean = origin.completed(mean_of(origin.output(DAYS))) / origin.level
    if origin.days_seen < DAYS and origin.assumed is not None:  # a few days' weather is not yet the climate
        mean += (USUAL_CLEARNESS * clear - mean) * (1 - origin.days_seen / DAYS) * 3 / (3 + origin.days_seen)
    usual, reach = _ratio(mean, clear, 0.5), origin.steps_in(0.5)
    guess = (usual * clear + smoothed(mean, reach)) / 2

    recent = [clear * (index - usual) for index in recent_indices(origin, clear, usual)]
    columns = [*recent, clear * (usual - 0.6), 0.3 * clear]
    guess = guess + np.dot(SKY_CARRIES_OVER, recent) / max(1, 1 + (origin.day - origin.issue_day).days)

    days, lights = origin.latest(DAYS), {}
    for name in origin.inputs:
        implied, from_input = _input_columns(
            origin, origin.input(name), origin.input(name, days), output, guess
        )
        columns += from_input
        if implied is not None:
            lights[name] = implied
    physical, from_physics = _physical_columns(origin, output, guess)
    features, bias = np.column_stack(columns + from_physics), np.zeros_like(guess)
    if lights:
        name, leading = next(iter(lights.items()))
        if _is_provider(origin, name):  # a forecast of this very output is hard to better
            stated = origin.input(name) / np.maximum(origin.size, 1e-9) / origin.level
            features, bias, leading = features / PROVIDER_CAUTION, 2 * (leading - stated), stated
        elif physical is not None:
            leading = physical
        guess = guess + TRUST_IN_INPUT * (leading - guess)
    return DesignMatrix(np.column_stack([features, bias]), origin.level, guess * origin.level)


def _input_columns(
    origin: ForecastOrigin, today: Floats, before: Floats, output: Floats, guess: Floats
) -> tuple[Floats | None, list[Floats]]:
    """The output that an input implies, if it measures light, and its features."""
    clear, reach = origin.scale / origin.level, origin.steps_in(0.5)
    both = np.isfinite(before + output)
    before, output = np.where(both, before, np.nan), np.where(both, output, np.nan)
    if not _follows_the_sun(filled(mean_of(before), today), clear):
        return None, [0 * clear] * LIGHT_COLUMNS + _weather(today, before, clear)
    implied = _implied(today, before, output, reach)
    light = implied - guess, *_light(today, before, output, implied, clear, reach)
    return implied, [2 * column for column in light] + [0 * clear] * WEATHER_COLUMNS


def _physical_columns(
    origin: ForecastOrigin, output: Floats, guess: Floats
) -> tuple[Floats | None, list[Floats]]:
    """The physical forecast as the measurements so far correct it, and its features."""
    both = origin.physical(np.vstack([origin.positions, origin.latest(DAYS)])) if origin.inputs else None
    if both is None:
        return None, [0 * guess] * (2 * bool(origin.inputs))
    today, before = filled(bridged(both[0]), 0) / origin.level, both[1:] / origin.level
    there = np.isfinite(before + output)
    as_if_right = np.tile(today, (DAYS_OF_FAITH, 1))
    before, output = (np.vstack([np.where(there, each, np.nan), as_if_right]) for each in (before, output))
    implied = _implied(today, before, output, origin.steps_in(0.5))
    return implied, [2 * (implied - guess), 2 * (_ratio(output, before, 1.0) * today - implied)]


def recent_indices(origin: ForecastOrigin, clear: Floats, default: float) -> list[float]:
    """The clear-sky index of the 24 hours before the issue, which with a lead end in that morning."""
    steps = origin.last_steps(24)
    output = origin.past(steps) / origin.level
    then = clear.take((steps - origin.positions[0]) % len(steps), mode="clip")
    daylight_since = np.cumsum(then[::-1])[::-1] / max(then.sum(), 1e-9)
    fadings = [np.exp(-daylight_since / share) for share in SKY_MEMORY]
    return [min(_ratio(output * fading, then * fading, default), 1.5) for fading in fadings]


def _implied(today: Floats, before: Floats, output: Floats, reach: int) -> Floats:
    """The output that an input implies, at the month's ratio for each time of day."""
    mean_input = smoothed(np.abs(filled(mean_of(before), today)), reach)
    mean_output = smoothed(filled(mean_of(output), 0), reach)
    damping = 0.02 * mean_input.max() or 1.0
    return today * (mean_output + damping * _ratio(output, before, 0.0)) / (mean_input + damping)


def _light(
    today: Floats, before: Floats, output: Floats, implied: Floats, clear: Floats, reach: int
) -> list[Floats]:
    """Corrections to the implied output: for a forecast's timing, its bias by sky, and its latest misses."""
    gain = _ratio(output, before, 0.0)
    brightest = filled(high_output(before), today)
    own_index = (today / (brightest + 0.05 * brightest.max() + 1e-9)).clip(0, 1.3)
    day_index = min(_ratio(today, brightest, 0.0), 1.3)
    return [
        gain * today - implied,
        smoothed(implied, 4 * reach) - implied,
        own_index * clear - implied,
        day_index * clear - implied,
        clear * np.maximum(smoothed(own_index, 2 * reach) - 0.8, 0),
        clear * max(0.5 - day_index, 0),
        clear * (day_index - min(_ratio(before[0], brightest, day_index), 1.3)),
        *(smoothed(filled(mean_of((output - gain * before)[:days]), 0), 2 * reach) for days in (1, 5)),
    ]


def _weather(today: Floats, before: Floats, clear: Floats) -> list[Floats]:
    """An input such as temperature: against the month, against the last day, and its swing in the day."""
    mean = filled(mean_of(before), today)
    spread = float(np.sqrt(filled(mean_of((before - mean) ** 2, axis=None), 0))) or 1.0
    departures = today - mean, today - filled(before[0], mean), today - mean - (today - mean).mean()
    return [0.2 * clear * (departure / spread).clip(-4, 4) for departure in departures]


def _is_provider(origin: ForecastOrigin, name: str) -> bool:
    """Whether an input is a forecast of this very output, within a quarter over the last month."""
    history, days = origin.history, origin.latest(DAYS)
    if history.dataset.units.get(name, "kW") != "kW":
        return False
    output_kw = origin.past(days) * history.size.take(days, mode="clip")
    return abs(_ratio(output_kw, origin.input(name, days), 0.0) - 1) < 0.25


def _follows_the_sun(profile: Floats, clear: Floats) -> bool:
    """Whether an input is near zero in the dark, as irradiance is and temperature or cloud cover is not."""
    return bool(profile.max() > 0 and np.abs(profile[clear.argmin()]) < 0.02 * profile.max())


def _ratio(values: Floats, reference: Floats, default: float) -> float:
    there = np.isfinite(values + reference)
    total = reference[there].sum()
    return float(values[there].sum() / total) if total > 1e-9 else default


CLEARSKY = PointModel(design, ridge(8.0), min_days=0, is_quick=True, half_life_days=120, kinds=("pv",))
