"""A plant's arrays from its clearest days: the orientation whose cloudless output fits them best."""

import numpy as np
import pandas as pd

from morrow.data.settings.forecast import Array
from morrow.data.values import Floats

SPAN_DAYS = 10  # the brightest of so many days is taken as clear
_PERFORMANCE = 0.8  # AC power per kW and 1,000 W/m², after the chain's losses
_TILTS, _TURNS = range(10, 70, 10), range(-90, 105, 15)
_EAST_WEST_TILTS = (10, 20, 35)


def clearest_days(output: Floats) -> list[int]:
    """Of rows that are days, the one with most energy in each span. Days with gaps do not count."""
    whole = np.isfinite(output).mean(axis=1) > 0.9
    energy = np.where(whole, np.nansum(output, axis=1), 0)
    best = [
        first + int(energy[first : first + SPAN_DAYS].argmax()) for first in range(0, len(energy), SPAN_DAYS)
    ]
    return [row for row in best if energy[row] > 0]


def fitted_arrays(output_kw: Floats, sky: pd.DataFrame, latitude: float) -> tuple[Array, ...]:
    """One array, or a pair that faces east and west. `output_kw` has a row for each day of `sky`."""
    from pvlib import irradiance

    equator = 180 if latitude >= 0 else 0
    layouts = [[(tilt, (equator + turn) % 360)] for tilt in _TILTS for turn in _TURNS]
    layouts += [[(tilt, 90), (tilt, 270)] for tilt in _EAST_WEST_TILTS]
    conditions = [sky[name].to_numpy() for name in ("apparent_zenith", "azimuth", "dni", "ghi", "dhi")]

    def light(tilt: float, azimuth: float) -> Floats:
        return np.asarray(irradiance.get_total_irradiance(tilt, azimuth, *conditions)["poa_global"])

    shapes = np.array([np.mean([light(*plane) for plane in layout], axis=0) for layout in layouts])
    shapes = _PERFORMANCE / 1000 * shapes.reshape(len(layouts), *output_kw.shape) * np.isfinite(output_kw)
    output_kw = np.nan_to_num(output_kw)
    size_kw = np.median((shapes * output_kw).sum(axis=2) / ((shapes**2).sum(axis=2) + 1e-12), axis=1)
    misses = np.abs(size_kw[:, None, None] * shapes - output_kw).sum(axis=(1, 2))
    best = int(misses.argmin())
    kw = float(f"{size_kw[best] / len(layouts[best]):.3g}")
    return tuple(Array(kw=kw, tilt=tilt, azimuth=azimuth) for tilt, azimuth in layouts[best] if kw > 0)
