"""A seeded synthetic site whose laws are known: clouds that linger, a working week, a heating curve."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Dataset, Place
from morrow.data.settings import SeriesSettings

FIRST = date(2024, 2, 1)
CAPACITY_KW = 100


def day(number):
    return FIRST + number * DAY


def site(days=80, *, first=FIRST, minutes=60, lead_hours=0, timezone="Europe/Berlin", place=None, **settings):
    """Keyword arguments that are named after a series add to its settings."""
    clock = Clock(timezone, timedelta(minutes=minutes), timedelta(hours=lead_hours))
    index = clock.days(first, first + (days - 1) * DAY)
    local, random = index.tz_convert(timezone), np.random.default_rng(7)
    hour = np.asarray(local.hour + local.minute / 60)
    number = np.asarray((local.tz_localize(None).normalize() - pd.Timestamp(first)).days)
    standard = local[0].utcoffset() - (local[0].dst() or timedelta(0))
    sun_hour = np.asarray((index + standard).hour + (index + standard).minute / 60) + minutes / 120

    def lingering(memory):
        values = random.standard_normal(days)
        for later in range(1, days):
            values[later] = memory * values[later - 1] + np.sqrt(1 - memory**2) * values[later]
        return values[number]

    def noise(size):
        return size * random.standard_normal(len(index))

    sky, clear = lingering(0.5), 90 * np.sin(np.pi * (sun_hour - 6) / 12).clip(0)
    clearness = 1 / (1 + np.exp(-1.2 * sky - 0.3))
    working = (np.asarray(local.day_of_week) < 5) & (hour >= 8) & (hour < 17)
    temperature = 8 + 5 * lingering(0.6)
    columns = {
        "pv": clear * (clearness + noise(0.04)).clip(0.02, 1),
        "provider": clear * (clearness + 0.05 * lingering(0)).clip(0),
        "load": 20 + 40 * working - 3 * sky + noise(1),  # dull days need more light
        "temperature": temperature,
        "heat": 5 + 4 * (15 - temperature).clip(0) + noise(0.5),
        "spot": 0.05 + 0.04 * np.sin(np.pi * hour / 6) + 0.02 * lingering(0.7) + noise(0.003),
    }
    tables = {
        "pv": {"kind": "pv", "capacity_kw": CAPACITY_KW},
        "provider": {"known": "day"},
        "load": {"kind": "load"},
        "temperature": {"known": "always"},
        "heat": {"kind": "load"},
        "spot": {"kind": "price", "known": "day"},
    }
    tables = {name: tables.get(name, {}) | settings.get(name, {}) for name in tables | settings}
    return Dataset(
        clock,
        {name: SeriesSettings(**table) for name, table in tables.items()},
        pd.DataFrame(columns, index=index),
        place or Place(),
        units={"temperature": "degC"},
    )


def edited(dataset, name, first, last, change):
    """A copy in which `change` has been applied to a series on the local days from `first` to `last`."""
    frame, steps = dataset.frame.copy(), dataset.clock.days(first, last)
    frame.loc[steps, name] = change(frame.loc[steps, name]) if callable(change) else change
    return replace(dataset, frame=frame)


def truth(dataset, name, index):
    return dataset.frame[name].reindex(index).to_numpy()


def rmse(forecast, actual):
    return float(np.sqrt(np.mean((np.asarray(forecast) - np.asarray(actual)) ** 2)))
