"""One PV series as a physical plant: its arrays, its weather, and the output that they imply."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.settings.forecast import Array, Weather
from morrow.data.values import Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.distribution import mean_of
from morrow.forecasting.history import History
from morrow.forecasting.physical import chain, estimate
from morrow.forecasting.timeline import Blocks, Positions

ESTIMATE_EVERY_DAYS, ESTIMATE_FROM_DAYS = 56, 360
Arrays = tuple[Array, ...]


class PhysicalPlant:
    """All output is per kW of the latest `capacity_kw`, if there is one, as a `History`'s values are."""

    def __init__(self, history: History, latitude: float, longitude: float) -> None:
        self._history, self._timeline, self._place = history, history.timeline, (latitude, longitude)
        self._size_kw = float(history.size[-1]) or 1.0
        self._estimates: dict[date, Arrays] = {}
        self._outputs: dict[tuple[Arrays, Weather | None], Blocks] = {}
        self._skies: dict[int, pd.DataFrame] = {}

    def arrays(self, issue_day: date) -> Arrays:
        """Those given; or else estimated, on dates fixed by the calendar; or none, if it is too early."""
        if self._history.settings.arrays:
            return self._history.settings.arrays
        for period in (ESTIMATE_EVERY_DAYS, 14):
            day = issue_day - issue_day.toordinal() % period * DAY
            if day not in self._estimates:
                self._estimates[day] = self._remembered_estimate(day)
            if self._estimates[day]:
                return self._estimates[day]
        return ()

    def estimated(self, issue_day: date) -> Arrays:
        history, timeline = self._history, self._timeline
        count = min(ESTIMATE_FROM_DAYS, history.age_days(issue_day))
        if count < estimate.SPAN_DAYS:
            return ()
        days = np.arange(1, count - count % estimate.SPAN_DAYS + 1)
        steps = timeline.midnight(issue_day) + np.arange(timeline.steps_per_day)
        positions = timeline.days_before(steps, days, by_sun=True)
        output = history.known_per_size(positions, issue_day)
        if not (rows := estimate.clearest_days(output)):
            return ()
        sky = chain.clear_sky(self._middles(positions[rows].ravel().clip(0)), *self._place)
        return estimate.fitted_arrays(output[rows] * self._size_kw, sky, self._place[0])

    def cloudless(self, arrays: Arrays, positions: Positions) -> Floats:
        return self._blocks(arrays, None, {}).at(positions)

    def output(
        self, arrays: Arrays, weather: Weather, inputs: Mapping[str, History], issue_day: date, at: Positions
    ) -> Floats:
        """NaN wherever the weather was not yet what it finally is."""
        final = [inputs[name].is_final(at, issue_day) for name in weather.names]
        return np.where(np.all(final, axis=0), self._blocks(arrays, weather, inputs).at(at), np.nan)

    def _remembered_estimate(self, day: date) -> Arrays:
        history = self._history
        return self._timeline.cache.get(
            f"{history.name} arrays",
            day.toordinal(),
            lambda: digest(history.signature, history.digest(history.cut(day).stop)),
            lambda: self.estimated(day),
        )

    def _blocks(self, arrays: Arrays, weather: Weather | None, inputs: Mapping[str, History]) -> Blocks:
        def compute(positions: Positions) -> Floats:
            if positions[0] not in self._skies:
                self._skies[positions[0]] = chain.clear_sky(self._middles(positions), *self._place)
            sky = self._skies[positions[0]]
            light = sky if weather is None else self._light(sky, weather, inputs, positions)
            limit_kw = None if self._history.capacity is None else self._size_kw
            return chain.ac_kw(arrays, light, *self._place, limit_kw) / self._size_kw

        if (arrays, weather) not in self._outputs:
            state = None if weather else digest(self._history.signature, arrays)
            self._outputs[arrays, weather] = Blocks(self._timeline, compute, self._history.name, state)
        return self._outputs[arrays, weather]

    def _light(
        self, sky: pd.DataFrame, weather: Weather, inputs: Mapping[str, History], positions: Positions
    ) -> pd.DataFrame:
        ghi, direct, air_c = (
            None if name is None else inputs[name].recorded[positions]
            for name in (weather.ghi, weather.direct, weather.temperature)
        )
        assert ghi is not None
        days = np.asarray(sky.index.tz_convert(self._timeline.clock.timezone).day_of_year)
        return chain.split(sky, ghi, direct, days).assign(temp_air=np.nan if air_c is None else air_c)

    def _middles(self, positions: Positions) -> pd.DatetimeIndex:
        return self._timeline.index[positions] + self._timeline.clock.step / 2


def weather_among(history: History, values: Mapping[str, Floats]) -> Weather | None:
    """The weather in some inputs' recent `values`: as `weather` names it, or else by unit and size."""
    named, dataset = history.settings.weather or Weather(), history.dataset

    def of_unit(unit: str) -> list[str]:
        return [name for name in values if dataset.units.get(name) == unit and name not in named.names]

    def is_called(name: str, words: str) -> bool:
        settings = dataset.settings[name]
        return bool(re.search(words, f"{name} {settings.variable or settings.column}".lower()))

    lights = [name for name in of_unit("W/m2") if not is_called(name, "diffus|dhi|tilted|gti|poa")]
    lights.sort(key=lambda name: (is_called(name, "normal|dni"), -mean_of(values[name], axis=None)))
    ghi = named.ghi or (lights.pop(0) if lights else None)
    if ghi not in values:
        return None
    direct, air = (
        named.direct or next(iter(lights), None),
        named.temperature or next(iter(of_unit("degC")), None),
    )
    return Weather(
        ghi=ghi, direct=direct if direct in values else None, temperature=air if air in values else None
    )
