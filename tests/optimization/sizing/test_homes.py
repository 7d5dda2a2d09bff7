"""Sizing a plant with inverters, rooms, deferrable loads, timed limits and capacity tariffs."""

import tomllib

import numpy as np
import pytest
from pytest import approx

import morrow
from morrow import InputError

HOUR = np.arange(24)
POWER = {"carrier": "power"}
FREE = {"max_size": 500, "unit_cost": 1}


def site(grid=(), **tables):
    load = {"works": {**POWER, "power": "load"}}
    return {"demand": load, "market": {"grid": {**POWER, "buy": 0.3, **dict(grid)}}, **tables}


def test_an_inverter_is_as_large_as_the_load_that_the_sun_can_meet(sized):
    tables = site(
        source={"roof": {"carrier": "dc", "power": "pv", "curtailable": True}},
        inverter={"hybrid": {"dc": "dc", "ac": "power", "max_kw": 1, "efficiency": 0.9}},
        candidate={"hybrid": FREE},
    )
    sizing = sized(tables, {"pv": 10.0 * (HOUR == 12), "load": 20 + 0 * HOUR})
    assert sizing.nominal.units["hybrid"] == approx(9)
    assert tomllib.loads(sizing.site_files["design.toml"])["inverter"]["hybrid"]["max_kw"] == approx(9)


def test_a_battery_without_grid_charging_is_as_large_as_the_sun_can_fill(sized):
    battery = {
        **POWER,
        "capacity_kwh": 10,
        "grid_charging": False,
        "min_kwh": {"periods": [{"from": "15:00", "to": "16:00", "value": 5}]},
        "charge_curve": [{"fill": 0.9, "kw": 20}, {"fill": 1, "kw": 10}],
    }
    tables = site(
        {"buy": {"add": 0.01, "periods": [{"from": "18:00", "to": "20:00", "value": 1}]}},
        source={"roof": {**POWER, "power": "pv", "curtailable": True}},
        storage={"battery": battery},
        candidate={"battery": FREE},
    )
    sizing = sized(tables, {"pv": 8.0 * (HOUR == 12), "load": 50.0 * (HOUR == 18)})
    assert sizing.nominal.units["battery"] == approx(8)
    built = morrow.load_site(tomllib.loads(sizing.site_files["design.toml"])).plant.storage["battery"]
    assert (built.min_kwh.levels, built.charge_curve[0].kw, built.charge_curve[0].fill) == ([0, 4], 16, 0.9)


ROOM = {"carrier": "heat", "capacity_kwh_per_k": 2, "loss_kw_per_k": 0.2, "ambient_c": "outdoors"}
PUMP = {"input": "power", "outputs": {"heat": {"carnot": 0.5, "source_c": "outdoors", "sink_c": 46.85}}}


def heated(**band):
    pump = PUMP | {"max_kw": {"heat": 1}}
    return site(thermal={"room": ROOM | band}, converter={"pump": pump}, candidate={"pump": FREE})


def test_a_heat_pump_meets_the_coldest_day_and_summer_is_not_its_fault(sized):
    outdoors = np.repeat([-13.15, 30, 30, 30], 24)
    sizing = sized(heated(min_c=20, max_c=24), {"outdoors": outdoors, "load": 0 * outdoors}, typical_days=1)
    assert sizing.nominal.units["pump"] == approx(0.2 * 33.15)
    assert sizing.nominal.operating_cost == approx(8760 / 4 * 0.3 * 0.2 * 33.15 / (0.5 * 320 / 60))
    assert any("room misses its band by up to 6 K" in each for each in sizing.warnings)


def test_a_room_is_a_steady_state_in_a_load_case(sized):
    cases = {"winter": {"hours": 8760, "values": {"outdoors": 0, "load": 0}}}
    assert sized(heated(min_c=20), cases=cases).nominal.units["pump"] == approx(4)


@pytest.mark.parametrize("run", [{"energy_kwh": 6, "max_kw": 2}, {"profile_kw": [2] * 12}])
def test_a_load_runs_past_midnight_on_its_own_days(sized, run):
    washer = {**POWER, "from": "23:00", "to": "02:00", "days": ["fri"], **run}
    tables = site(
        {"buy_kw": 0.5, "standing_charge": 1},
        deferrable={"washer": washer},
        storage={"battery": {**POWER, "capacity_kwh": 1}},
        candidate={"battery": FREE},
    )
    design = sized(tables, {"load": np.zeros(7 * 24)}, typical_days=2).nominal
    assert design.units["battery"] == approx(4.5)
    assert design.operating_cost == approx(365 + 365 / 7 * 6 * 0.3)


@pytest.mark.parametrize(
    ("peak", "yearly_kw"),
    [
        ({}, 12 * 90),
        ({"per": "year"}, 90),
        ({"highest": 3}, 12 * (90 + 30 + 30) / 3),
        ({"average": "2h"}, 12 * 45),
        ({"floor_kw": 100}, 12 * 100),
        ({"from": "17:00", "to": "20:00"}, 12 * 5),
        ({"months": [2]}, 0),
    ],
)
def test_each_form_of_peak_is_billed_for_a_year(sized, peak, yearly_kw):
    days = np.tile(30.0 * (HOUR == 12) + 5 * (HOUR == 18), (6, 1))
    days[3, 12] = 90
    tables = site(
        {"buy": 0, "peaks": [{"charge": 2, **peak}]},
        storage={"battery": {**POWER, "capacity_kwh": 1}},
        candidate={"battery": {"max_size": 1, "unit_cost": 1e6}},
    )
    assert sized(tables, {"load": days.ravel()}, typical_days=1).nominal.operating_cost == approx(
        2 * yearly_kw
    )


def test_a_room_cannot_be_a_candidate(sized):
    with pytest.raises(InputError, match="there is no inverter, converter, storage or source 'room'"):
        sized(heated(min_c=20) | {"candidate": {"room": FREE}}, {"outdoors": 0 * HOUR, "load": 0 * HOUR})
