"""What a PV plant would make under a clear sky."""

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.distribution import filled, sample_quantiles, smoothed
from morrow.forecasting.timeline import Blocks, Positions, Timeline

ENVELOPE_DAYS = 45
WINDOW_DAYS = 21
PERCENTILE = np.array([0.93])
TWILIGHT_W_PER_M2 = 40.0  # keeps the ratio to the clear sky finite at dawn, when light is diffuse


class Sky:
    """Clear-sky irradiance on the ground in W/m² (Haurwitz 1945), computed as far as it is asked for."""

    def __init__(self, timeline: Timeline, latitude: float, longitude: float) -> None:
        def irradiance(positions: Positions) -> Floats:
            from pvlib import clearsky, solarposition

            middles = timeline.index[positions] + timeline.clock.step / 2
            sun = solarposition.ephemeris(middles, latitude, longitude)
            return clearsky.haurwitz(sun["apparent_zenith"])["ghi"].to_numpy()

        self._at = Blocks(timeline, irradiance, "clear sky", digest(latitude, longitude)).at

    def carried_over(self, output: Floats, then: Positions, now: Positions) -> Floats:
        """What earlier days would have made under the target day's sun."""
        return output * (self._at(now) + TWILIGHT_W_PER_M2) / (self._at(then) + TWILIGHT_W_PER_M2)


def high_output(output: Floats) -> Floats:
    """A high percentile of each step over the latest days (rows), which learns tilt, shade and clipping."""
    peaks = filled(output, 0).max(axis=1)
    producing = np.flatnonzero(peaks >= 0.05 * peaks.max())[:WINDOW_DAYS]  # not snow, not an outage
    measured = np.isfinite(output).any(axis=0)
    return np.where(measured, filled(sample_quantiles(output[producing].T, PERCENTILE)[:, 0], 0), np.nan)


def envelope(high: Floats, reach: int) -> Floats:
    """The high output as a smooth curve, which is zero in the dark."""
    high = np.where(high < 0.002 * high.max(), 0, high)  # a meter's noise at night
    if max(high[0], high[-1]) < 0.5 * high.max():
        # Noons that were curtailed day after day would leave a notch that the sun does not have.
        hull = np.minimum(np.maximum.accumulate(high), np.maximum.accumulate(high[::-1])[::-1])
        high = np.where(high < 0.5 * hull, hull, high)
    return smoothed(high, reach)
