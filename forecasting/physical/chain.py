"""pvlib's model chain: from light on the ground to a plant's AC power.

The light is split by Erbs unless its direct part is given, and turned onto each array by Hay and Davies.
Reflection is physical, the cells' temperature is Faiman's, and modules, losses and inverter are PVWatts'.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from morrow.data.settings.forecast import Array
from morrow.data.values import Floats

POWER_PER_KELVIN = -0.0037  # crystalline silicon
INVERTER_EFFICIENCY = 0.96
USUAL_AIR_C = 15.0
_LOWEST_SUN = np.cos(np.radians(85))  # below it, dividing by the sun's height would invent a beam


def clear_sky(moments: pd.DatetimeIndex, latitude: float, longitude: float) -> pd.DataFrame:
    """The sun's `apparent_zenith` and `azimuth` in degrees, and a cloudless `ghi`, `dni` and `dhi`."""
    from pvlib import clearsky, solarposition

    sun = solarposition.ephemeris(moments, latitude, longitude)
    light = clearsky.simplified_solis(sun["apparent_elevation"])
    return pd.concat([sun[["apparent_zenith", "azimuth"]], light], axis=1)


def split(sky: pd.DataFrame, ghi: Floats, direct: Floats | None, days: Floats) -> pd.DataFrame:
    """Global light as `ghi`, `dni` and `dhi`. Direct light is normal on the `days` when it exceeds `ghi`."""
    from pvlib import irradiance

    ghi, height = ghi.clip(0), np.cos(np.radians(sky["apparent_zenith"].to_numpy())).clip(0)
    if direct is None:
        dni = irradiance.erbs(ghi, sky["apparent_zenith"].to_numpy(), sky.index.day_of_year.to_numpy())["dni"]
    else:
        is_normal = pd.Series(direct > 1.05 * ghi + 20).groupby(days).transform("any").to_numpy()
        dni = direct.clip(0) / np.where(is_normal, 1, np.maximum(height, _LOWEST_SUN))
    dni = np.minimum(np.minimum(dni, 1.05 * sky["dni"].to_numpy()), ghi / np.maximum(height, 1e-6))
    return pd.DataFrame({"ghi": ghi, "dni": dni, "dhi": ghi - dni * height}, sky.index)


def ac_kw(
    arrays: Sequence[Array], weather: pd.DataFrame, latitude: float, longitude: float, limit_kw: float | None
) -> Floats:
    """The output under `ghi`, `dni`, `dhi` and `temp_air`; NaN where the light is not known."""
    from pvlib import location, modelchain, pvsystem

    system = pvsystem.PVSystem(
        [
            pvsystem.Array(
                pvsystem.FixedMount(array.tilt, array.facing(latitude)),
                module_parameters={"pdc0": array.kw, "gamma_pdc": POWER_PER_KELVIN},
                temperature_model_parameters={"u0": 25.0, "u1": 6.84},
            )
            for array in arrays
        ],
        inverter_parameters={"pdc0": (limit_kw or sum(array.kw for array in arrays)) / INVERTER_EFFICIENCY},
    )
    chain = modelchain.ModelChain(
        system,
        location.Location(latitude, longitude, altitude=0),
        solar_position_method="ephemeris",
        transposition_model="haydavies",
        aoi_model="physical",
        spectral_model="no_loss",
        temperature_model="faiman",
        losses_model="pvwatts",
    )
    light = weather[["ghi", "dni", "dhi"]]
    air_c = weather["temp_air"].fillna(USUAL_AIR_C) if "temp_air" in weather else USUAL_AIR_C
    chain.run_model(light.fillna(0).assign(temp_air=air_c, wind_speed=2.0))
    return np.where(light.notna().all(axis=1), np.nan_to_num(chain.results.ac.to_numpy()).clip(0), np.nan)
