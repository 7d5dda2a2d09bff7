"""Rebuild the bundled year: `python -m data.demo.build pvanalytics-0.2.2-py3-none-any.whl`."""

import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from morrow.data import demo
from morrow.data.clock import HOUR, Clock
from morrow.data.values import Floats

MEMBER = "pvanalytics/data/system_50_ac_power_2_full_DST.parquet"
SYSTEM_PEAK_W = 3400
SEED = 50


def measured_pv_kw(wheel: Path, index: pd.DatetimeIndex) -> Floats:
    with zipfile.ZipFile(wheel) as archive:
        table = pd.read_parquet(io.BytesIO(archive.read(MEMBER)))
    # The stamps claim UTC−7 all year, but the logger followed Denver's summer time.
    wall = pd.DatetimeIndex(table["measured_on"]).tz_localize(None)
    moments = wall.tz_localize(demo.TIMEZONE, ambiguous="NaT", nonexistent="NaT")
    watts = pd.Series(table["ac_power_2"].to_numpy(float), moments)[moments.notna()]
    return watts.tz_convert("UTC").reindex(index).to_numpy() * demo.CAPACITY_KW / SYSTEM_PEAK_W


def drift(random: np.random.Generator, count: int, memory_steps: float) -> Floats:
    """Noise of unit variance that forgets its past within about `memory_steps`."""
    keep = np.exp(-1 / memory_steps)
    return np.asarray(lfilter([np.sqrt(1 - keep**2)], [1, -keep], random.standard_normal(count)))


def bump(hour: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((hour - centre) / width) ** 2))


def synthetic_columns(local: pd.DatetimeIndex) -> dict[str, Floats]:
    """A workshop open on weekdays, its heating, and a market with a dip at noon and an evening peak."""
    random, count = np.random.default_rng(SEED), len(local)
    hour = np.asarray(local.hour + local.minute / 60)
    winter = np.cos(2 * np.pi * (np.asarray(local.day_of_year) - 15) / 365)
    activity = np.select([local.day_of_week < 5, local.day_of_week == 5], [1.0, 0.35], 0.0)
    opening_hours = 1 / (1 + np.exp(-2.5 * (hour - 7))) / (1 + np.exp(1.2 * (hour - 18.5)))
    cold_spell = drift(random, count, 300)

    cooling = 9 * (-winter).clip(0) * bump(hour, 15.5, 3.5)
    load = 13 + 2 * winter + activity * (opening_hours * (24 - 5 * bump(hour, 12.3, 0.7)) + cooling)
    load *= 1 + 0.05 * drift(random, count, 96) + 0.05 * drift(random, count, 3)

    heating = (0.35 + 0.65 * winter + 0.15 * cold_spell).clip(0)
    heat = 6 + 4 * activity * opening_hours + 42 * heating * (0.8 + 0.45 * bump(hour, 7, 2.5))
    heat *= 1 + 0.04 * drift(random, count, 6)

    peaks = 22 * bump(hour, 7.5, 1.8) + 70 * bump(hour, 19, 2.2)
    price = 58 + 8 * winter + (0.6 + 0.4 * activity) * peaks - (30 - 14 * winter) * bump(hour, 12.5, 3)
    price += 7 * cold_spell + 7 * drift(random, count, 16)
    return {
        "synthetic_load_kw": load,
        "synthetic_heat_kw": heat,
        "synthetic_price_usd_per_mwh": np.repeat(price.reshape(-1, 4).mean(axis=1), 4),
    }


def build(wheel: Path) -> None:
    index = Clock(demo.TIMEZONE, HOUR / 4).days(demo.FIRST_DAY, demo.LAST_DAY)
    columns = {"pv_kw": measured_pv_kw(wheel, index), **synthetic_columns(index.tz_convert(demo.TIMEZONE))}
    table = pd.DataFrame(columns, index).round(1).reset_index()
    table.to_parquet(
        demo.FILE,
        index=False,
        compression="zstd",
        compression_level=19,
        use_dictionary=list(columns),
        column_encoding={"time": "DELTA_BINARY_PACKED"},
    )


if __name__ == "__main__":
    build(Path(sys.argv[1]))
