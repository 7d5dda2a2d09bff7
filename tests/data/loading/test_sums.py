from datetime import time

import numpy as np
import pandas as pd
import pytest

from morrow.data.clock import HOUR, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.flags import Flag
from morrow.data.loading.pipeline import load_dataset
from morrow.data.settings import SeriesSettings

LOAD = {"sum": {"import": 1, "export": -1, "pv": 1}, "kind": "load"}


@pytest.fixture
def site(tmp_path):
    """Each series is its keys, or its values and its keys."""

    def site(levels=(), given=None, **series):
        settings = {}
        for name, each in series.items():
            values, keys = each if isinstance(each, tuple) else (None, each)
            if values is not None:
                values.dropna().rename("value").to_csv(tmp_path / f"{name}.csv", index_label="time")
                keys = {"file": f"{name}.csv", "unit": "kW", **keys}
            settings[name] = SeriesSettings(**keys)
        clock = Clock("Europe/Brussels", HOUR / 4)
        return load_dataset(settings, clock, Place(), tmp_path, levels=levels, given=given)

    return site


@pytest.fixture
def house(pv):
    """The true load, and what the three meters show."""
    sun = pv(6)
    load = pd.Series(np.random.default_rng(1).uniform(20, 40, len(sun)).round(3), sun.index)
    net = (load - sun).round(3)
    return load, {"import": (net.clip(0), {}), "export": ((-net).clip(0), {}), "pv": (sun, {"kind": "pv"})}


def counter(power):
    return pd.Series(np.append(0, power.cumsum() / 4) + 5000, power.index.append(power.index[-1:] + HOUR / 4))


def test_the_load_comes_back_from_counters_watts_and_energies(site, house):
    load, meters = house
    meters["import"] = counter(meters["import"][0]), {"counter": True, "unit": "kWh"}
    meters["export"] = meters["export"][0] * 250, {"unit": "Wh"}
    meters["pv"] = meters["pv"][0] * -1000, {"unit": "W", "scale": -1, "kind": "pv"}
    dataset = site(load=LOAD, **meters)
    np.testing.assert_allclose(dataset.frame["load"], load)
    assert (dataset.units["load"], dataset.warnings) == ("kW", ())


def test_a_gap_in_one_part_is_a_gap_and_a_filled_part_is_not_scored(site, house):
    load, meters = house
    meters["import"][0].iloc[[10, *range(100, 120)]] = np.nan
    dataset = site(load=LOAD, **meters)
    expected = np.full(len(load), Flag.MEASURED)
    expected[10], expected[100:120] = Flag.FILLED, Flag.MISSING
    np.testing.assert_array_equal(dataset.flags["load"], expected)
    np.testing.assert_allclose(dataset.measured("load"), load.where(expected == Flag.MEASURED))


def test_an_inverter_that_sleeps_leaves_the_load_measured(site, house):
    load, meters = house
    sun = meters["pv"][0]
    sun[(sun == 0) & (sun.shift() == 0) & (sun.shift(-1) == 0)] = np.nan
    np.testing.assert_allclose(site(load=LOAD, **meters).measured("load")[48:-48], load[48:-48])


def test_a_counters_gap_keeps_its_energy_but_is_not_scored(site, house):
    load, meters = house
    readings = counter(meters["import"][0])
    meters["import"] = readings.drop(readings.index[97:140]), {"counter": True, "unit": "kWh"}
    dataset = site(load=LOAD, **meters)
    assert dataset.frame["load"].sum() == pytest.approx(load.sum())
    assert np.flatnonzero(dataset.measured("load").isna()).tolist() == list(range(96, 140))


def test_parts_of_different_steps_conserve_energy_and_can_be_averaged(site, house):
    load, meters = house
    meters |= {name: (meters[name][0].resample("h").mean(), {}) for name in ("import", "export")}
    hourly = load.resample("h").mean()
    mixed, averaged = site(load=LOAD, **meters), site(load={**LOAD, "step": "1h"}, **meters)
    np.testing.assert_allclose(mixed.frame["load"].resample("h").mean(), hourly)
    assert 'right only over 1h; `step = "1h"`' in mixed.warnings[0]
    np.testing.assert_allclose(averaged.frame["load"], hourly.repeat(4))
    assert averaged.warnings == ()


def test_at_every_moment_the_sum_is_that_of_what_was_known_of_its_parts(site, house):
    _, meters = house
    meters["import"][0].iloc[[10, 11, 200, *range(150, 170)]] = np.nan
    meters["import"][0].iloc[300:420] = 7.0  # stuck
    meters["export"] = meters["export"][0].resample("h").mean(), {}
    dataset = site(load={"sum": LOAD["sum"]}, **meters)
    assert (dataset.flags["import"] == Flag.STUCK).any()
    for moment in dataset.frame.index[[11, 12, 13, 50, 52, 160, 201, 202, 340, 379, 381, 500]]:
        known = dataset.known_at(moment).frame
        np.testing.assert_allclose(known["load"], known["import"] - known["export"] + known["pv"])


def test_a_sum_is_known_when_its_last_part_is(site, pv):
    price = {"unit": "EUR/kWh", "kind": "price"}
    dataset = site(
        spot=(pv(3), {**price, "known": "day", "published": "13:00"}),
        levy=(pv(3), {**price, "known": "always"}),
        fee=(pv(3), {**price, "known": "day", "published": "16:00"}),
        imbalance=(pv(3), price),
        net={"sum": {"spot": 1, "levy": 1}, "scale": 2},
        gross={"sum": {"net": 1.5, "fee": 1}},
        settled={"sum": {"gross": 1, "imbalance": -1}},
    )
    found = [(each.known, each.published, each.kind) for each in list(dataset.settings.values())[4:]]
    assert found == [("day", time(13), "price"), ("day", time(16), "price"), ("never", None, "price")]
    np.testing.assert_allclose(dataset.frame["settled"], 6 * pv(3))


def test_a_sum_is_checked_like_any_series(site, house):
    _, meters = house
    wrong_sign = site(load={"sum": {"import": -1, "pv": 1}, "kind": "load"}, **meters)
    assert "check the signs" in wrong_sign.warnings[0]
    aside = site(load={**LOAD, "set_aside": ["2024-04-02"]}, **meters)
    assert np.flatnonzero(aside.frame["load"].isna()).tolist() == list(range(96, 192))


def test_a_series_from_python_stands_in_for_a_sum_or_a_part(site, house):
    load, meters = house
    dataset = site(given={"load": load + 1}, load=LOAD, twice={"sum": {"load": 2}}, **meters)
    np.testing.assert_allclose(dataset.frame["twice"], 2 * load + 2)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ({"x": {"sum": {"pvv": 1}}}, "no series 'pvv'. Did you mean"),
        ({"x": {"sum": {"y": 1}}, "y": {"sum": {"x": 1}}}, "a part of itself"),
        ({"x": {"sum": {"y": 1}}, "y": {"sum": {"y": 1}}}, "in a circle"),
        ({"x": {"sum": {"pv": 1, "y": 1}}, "y": {"point": 3}}, "its part y has no values"),
        ({"x": {"sum": {"pv": 1, "y": 1}}, "y": {"file": "pv.csv", "unit": "EUR/kWh"}}, "pv in kW, y in EUR"),
        ({"x": {"sum": {"pv": 1}, "kind": "price"}}, "cannot be in kW"),
        ({"x": {"sum": {"y": 1}}, "y": {"file": "pv.csv", "unit": "kWh"}, "levels": ["y"]}, "store's level"),
    ],
)
def test_sums_that_make_no_sense_are_refused(site, pv, others, message):
    with pytest.raises(InputError, match=message):
        site(pv=(pv(2), {}), **others)
