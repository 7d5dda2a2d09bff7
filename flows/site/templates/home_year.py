"""Builds the home template's synthetic year. Run it as `python -m morrow.flows.site.templates.home_year`."""

from datetime import date

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from morrow.data import demo
from morrow.data.clock import HOUR, Clock
from morrow.flows.site.templates import FOLDER


def synthetic_year() -> pd.DataFrame:
    """A household's load without its large appliances, and the outdoor temperature, by the hour."""
    index = Clock(demo.TIMEZONE, HOUR).days(date(2013, 1, 1), date(2013, 12, 31))
    local, random = index.tz_convert(demo.TIMEZONE), np.random.default_rng(2013)
    hour = np.asarray(local.hour) + 0.5
    winter = np.cos(2 * np.pi * (np.asarray(local.day_of_year) - 15) / 365)

    def around(peak_hour: float, width_hours: float) -> np.ndarray:
        return np.exp(-0.5 * ((hour - peak_hour) / width_hours) ** 2)

    def drift(memory: float) -> np.ndarray:
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=len(index)))

    at_home_kw = 0.35 * around(13, 3) * (np.asarray(local.day_of_week) >= 5)
    usual_kw = 0.2 + 0.45 * around(7.5, 1) + (0.85 + 0.2 * winter) * around(19, 2) + at_home_kw
    outdoors_c = 11 - 11 * winter + 6 * np.cos(2 * np.pi * (hour - 15) / 24) + 4 * drift(0.985)
    columns = {
        "synthetic_load_kw": (usual_kw * np.exp(0.3 * drift(0.5))).round(2),
        "synthetic_outdoors_c": outdoors_c.round(1),
    }
    return pd.DataFrame(columns, index.strftime("%Y-%m-%dT%H:%MZ").rename("time"))


if __name__ == "__main__":
    synthetic_year().to_csv(FOLDER / "home-synthetic.csv", lineterminator="\n")
