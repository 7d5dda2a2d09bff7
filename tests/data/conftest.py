from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from morrow.data.clock import Clock
from morrow.data.dataset import Place
from morrow.data.loading.pipeline import load_dataset
from morrow.data.reading import read_series
from morrow.data.settings import ReadOptions, SeriesSettings


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file, with the given reading keys."""

    def read(content, **options):
        path = tmp_path / "export.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_series(path, ReadOptions(**options))

    return read


@pytest.fixture
def load(tmp_path):
    """Load a 15-minute site in Brussels with one series, "x". A pandas Series is written to its file."""

    def load(values=None, *, place=None, lead_hours=0, site=None, **keys):
        if values is not None:
            values.rename("value").to_csv(tmp_path / "x.csv", index_label="time")
        source = {} if "feed" in keys else {"file": "x.csv", "unit": "kW"}
        clock = Clock("Europe/Brussels", timedelta(minutes=15), timedelta(hours=lead_hours))
        settings = {"x": SeriesSettings(**{**source, **keys})}
        return load_dataset(settings, clock, place or Place(), tmp_path, tmp_path / "history", **site or {})

    return load


@pytest.fixture
def pv():
    """Synthetic output of 100 kW at longitude 4.4° E, from 1 April 2024 in Brussels."""

    def pv(days=10):
        index = pd.date_range("2024-03-31T22:00Z", periods=96 * days, freq="15min")
        hours_from_noon = index.hour + (index.minute + 7.5) / 60 - 11.7
        random = np.random.default_rng(0)
        clouds = np.repeat(random.uniform(0.5, 1, days), 96) * random.uniform(0.9, 1, len(index))
        return pd.Series(100 * np.cos(hours_from_noon * np.pi / 13).to_numpy().clip(0) * clouds, index).round(
            3
        )

    return pv
