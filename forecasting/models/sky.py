"""PV from a few figures of the forecast sky: what followed when the weather looked like this.

A weather forecast's errors are not linear in it. A forecast without any cloud is mostly right, one with a
trace of cloud often is not, and haze and snow come with the cold. `clearsky` cannot learn that. The two
models here learn it noisily, and in different ways, so the mean of all three is better than each.
"""

from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.distribution import filled, mean_of, smoothed
from morrow.forecasting.envelope import high_output
from morrow.forecasting.models import clearsky
from morrow.forecasting.models.contract import DesignMatrix, PointModel
from morrow.forecasting.models.kernel import KernelRidge
from morrow.forecasting.models.trees import RandomisedTrees
from morrow.forecasting.origin import ForecastOrigin


def design(origin: ForecastOrigin) -> DesignMatrix:
    """The clear sky, by which the prediction is scaled, and then the figures that make two steps alike."""
    linear, clear = origin.design_of(clearsky.design), origin.scale / origin.level
    guess = np.asarray(linear.offset) / origin.level
    usual = float(guess.sum() / max(clear.sum(), 1e-9))
    columns: list[Floats | float] = [
        clear,
        np.cumsum(clear) / max(clear.sum(), 1e-9),
        (guess / (clear + 0.02)).clip(0, 1.3),
    ]
    columns += clearsky.recent_indices(origin, clear, usual)[1:]
    lights = [name for name in origin.inputs if _unit(origin, name) == "W/m2"]
    for name in origin.inputs:
        if name in lights:
            columns += _light(origin, name, clear)[: None if name == lights[0] else 1]
        else:
            today = origin.input(name)
            columns += [_over(today, clear, origin.steps_in(2.5)), float(np.ptp(today))]
    return replace(linear, features=np.column_stack(np.broadcast_arrays(*columns)))


def has_weather(origin: ForecastOrigin) -> bool:
    """Whether PV is forecast from irradiance. A provider's forecast of its output leaves little to learn."""
    units = {_unit(origin, name) for name in origin.inputs}
    return origin.history.is_pv and "W/m2" in units and "kW" not in units


def _unit(origin: ForecastOrigin, name: str) -> str:
    return origin.history.dataset.units.get(name, "kW")


def _light(origin: ForecastOrigin, name: str, clear: Floats) -> list[Floats]:
    """An irradiance as a share of its own cloudless value: over hours, now and all day, and how it varies."""
    today, days = origin.input(name), origin.latest(clearsky.DAYS)
    before = origin.input(name, days)
    if origin.sun is not None:
        before = origin.sun.sky.carried_over(before, days, origin.positions)
    brightest = smoothed(filled(high_output(np.vstack([today, before])), today), origin.steps_in(0.5))
    twilight = 0.02 * brightest.max() or 1.0
    index = ((today + twilight) / (brightest + twilight)).clip(0, 1.2)
    changes = np.abs(np.gradient(index)) if len(index) > 1 else 0 * index
    return [
        *(_over(index, clear, origin.steps_in(hours)) for hours in (2.5, 0.5)),
        filled(mean_of(index, clear), 1),
        np.sqrt(_over(changes, clear, origin.steps_in(3))),
    ]


def _over(values: Floats, clear: Floats, reach: int) -> Floats:
    """A moving mean in which each step counts by its daylight."""
    return smoothed(values * (clear + 1e-3), reach) / smoothed(clear + 1e-3, reach)


def _of_the_whole_output(origin: ForecastOrigin) -> DesignMatrix:
    """Trees do better on the output itself than on its departure from the first guess."""
    return replace(origin.design_of(design), offset=0.0)


SKY_KERNEL = PointModel(
    design, KernelRidge, min_days=21, half_life_days=365, max_rows=4000, fallback="clearsky", kinds=("pv",)
)
SKY_TREES = replace(SKY_KERNEL, design=_of_the_whole_output, regressor=RandomisedTrees, max_rows=3000)
