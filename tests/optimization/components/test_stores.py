"""Batteries, cars and inverters as homes have them, worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import morrow
from morrow.optimization.choices import CONTROLS, METHODS
from tests.optimization.synthetic import GAS, POWER, learnt, plan_for, run

DC = {"carrier": "dc"}
HYBRID = {"hybrid": {"dc": "dc", "ac": "power", "max_kw": 5, "efficiency": 0.8}}
SPOT = {"grid": {**POWER, "buy": "spot", "sell": "spot"}}


def between(start, stop, value, usual=0):
    return {"add": usual, "periods": [{"from": f"{start:02d}:00", "to": f"{stop:02d}:00", "value": value}]}


def trading(**keys):
    return {"storage": {"battery": {**POWER, "capacity_kwh": 10, **keys}}, "market": SPOT}


def test_an_inverter_s_limit_and_flows_are_on_its_ac_side(hourly):
    plan = hourly.plan(trading(**DC) | {"inverter": HYBRID}, {"spot": [0.1, 1]})
    assert hourly.means(plan.schedule["hybrid.to_dc_kw"]) == approx([5, 0])
    assert hourly.means(plan.schedule["hybrid.to_ac_kw"]) == approx([0, 3.2])
    assert hourly.ends(plan.schedule["battery.energy_kwh"]) == approx([4, 0])


def directions(of):
    ways = (("charger", "power", "dc"), ("feeder", "dc", "power"))
    return {name: {"input": origin, **of(end)} for name, origin, end in ways}


@pytest.mark.parametrize(
    "link",
    [
        {"inverter": {"hybrid": HYBRID["hybrid"] | {"max_kw": 10, "efficiency": 0.9}}},
        {"converter": directions(of=lambda end: {"outputs": {end: 0.9}, "max_kw": {"power": 10}})},
        {
            "converter": directions(
                of=lambda end: {"curve": [{"input": kw, end: 0.9 * kw} for kw in (0.5, 10)]}
            )
        },
    ],
    ids=["inverter", "converters", "curves"],
)
def test_no_energy_is_burnt_in_a_loop_at_a_negative_price(link):
    grid = {**POWER, "buy": between(12, 13, -0.5, usual=0.2)}
    tables = trading(**DC, capacity_kwh=4.5) | link | {"market": {"grid": grid}}
    plan = plan_for(tables | {"demand": {"house": {**POWER, "power": 1}}})
    assert plan.cost["nominal"] == approx(0.79)


@pytest.mark.parametrize(
    ("battery_on", "roof_on", "stored_kwh"),
    [("power", "power", 3), ("dc", "dc", 3), ("power", "dc", 2.4), ("dc", "power", 2.4)],
)
def test_without_grid_charging_a_store_takes_only_the_sun_even_through_an_inverter(
    hourly, battery_on, roof_on, stored_kwh
):
    tables = trading(carrier=battery_on, grid_charging=False) | {"inverter": HYBRID}
    tables["source"] = {"roof": {"carrier": roof_on, "power": "pv"}}
    plan = hourly.plan(tables, {"spot": [0.01, 0.02, 1], "pv": [-0.1, 3, 0]})
    assert hourly.ends(plan.schedule["battery.energy_kwh"]) == approx([0, stored_kwh, 0])


def test_such_stores_share_the_generation_and_an_engine_counts_but_a_discharge_does_not(hourly):
    own = {**POWER, "capacity_kwh": 10, "grid_charging": False}
    tables = {
        "storage": {"one": own, "other": own, "free": {**DC, "capacity_kwh": 10, "initial_kwh": 10}},
        "inverter": HYBRID,
        "converter": {"engine": {"input": "gas", "outputs": {"power": 0.5}, "max_kw": {"power": 2}}},
        "market": SPOT | {"gas": GAS},
    }
    schedule = hourly.plan(tables, {"spot": [0.01, 1]}).schedule
    assert hourly.ends(schedule["one.energy_kwh"] + schedule["other.energy_kwh"]) == approx([2, 0])


@pytest.mark.parametrize(("carrier", "sold_kw"), [("power", 3), ("dc", 2.4)])
def test_without_export_a_store_serves_the_house_and_only_the_sun_is_sold(hourly, carrier, sold_kw):
    tables = trading(carrier=carrier, initial_kwh=10, grid_export=False) | {"inverter": HYBRID}
    tables |= {
        "source": {"roof": {"carrier": carrier, "power": "pv"}},
        "demand": {"house": {**POWER, "power": 1}},
    }
    schedule = hourly.plan(tables, {"spot": [1, 1], "pv": [0, 3]}).schedule
    assert hourly.means(schedule["grid.sell_kw"] - schedule["grid.buy_kw"]) == approx([0, sold_kw])


def test_a_store_that_may_export_still_does(hourly):
    tables = trading(initial_kwh=10, grid_export=False, discharge_kw=9)
    tables["storage"]["free"] = {**POWER, "capacity_kwh": 2, "initial_kwh": 2, "charge_kw": 0}
    assert hourly.plan(tables, {"spot": [1]}).cost["nominal"] == approx(-2)


def test_a_timed_reserve_holds_at_both_ends_of_its_steps(hourly):
    plan = hourly.plan(trading(min_kwh=between(2, 3, 6), charge_kw=4), {"spot": [0.5, 0.4, 0.35, 0.3]})
    assert hourly.ends(plan.schedule["battery.energy_kwh"]) == approx([2, 6, 6, 0])


def test_a_timed_reserve_out_of_reach_is_named(hourly):
    plan = hourly.plan(trading(min_kwh=between(1, 2, 6), charge_kw=4), {"spot": [1, 1]})
    assert plan.fallback is None and "battery is 2 kWh below min_kwh" in plan.warnings[0]


def test_a_store_s_powers_follow_the_clock_or_a_series(hourly):
    tables = trading(charge_kw=between(1, 2, 3), discharge_kw="most")
    plan = hourly.plan(tables, {"spot": [0, 0.1, 1, 0.5], "most": [9, 9, 1, 9]})
    assert hourly.ends(plan.schedule["battery.energy_kwh"]) == approx([0, 3, 2, 0])


def test_the_charge_tapers_by_the_step_s_mean_fill(hourly):
    """Above 8 kWh, p = 4 − 1.5 · (E − 8): the gap to 32/3 kWh shrinks by (1 − 0.75 Δt) / (1 + 0.75 Δt)."""
    curve = [{"fill": 0.8, "kw": 4}, {"fill": 1, "kw": 1}]
    plan = hourly.plan(trading(initial_kwh=4, charge_curve=curve, discharge_kw=0), {"spot": [-2, -1]})
    shrinks = (1 - 0.75 * hourly.step_hours) / (1 + 0.75 * hourly.step_hours)
    after_kwh = plan.schedule["battery.energy_kwh"].to_numpy()[hourly.count - 1 : hourly.count + 1]
    assert after_kwh == approx([8, min(32 / 3 - 8 / 3 * shrinks, 10)])


def car(**keys):
    trip = {"depart": "03:00", "arrive": "04:00", "energy_kwh": 8, **keys.pop("trip", {})}
    vehicle = {**POWER, "capacity_kwh": 50, "charge_kw": 10, "trips": [trip], **keys}
    return {"vehicle": {"car": vehicle}, "market": {"grid": {**POWER, "buy": "spot"}}}


def test_a_wallbox_gives_its_least_power_or_nothing(hourly):
    tables = car(min_charge_kw=4) | {"source": {"roof": {**POWER, "power": 3, "curtailable": True}}}
    plan = hourly.plan(tables, {"spot": [0.3, 0.1, 0.2, 1]})
    assert hourly.means(plan.schedule["car.charge_kw"]) == approx([0, 4, 4, 0])
    assert plan.cost["nominal"] == approx(0.3)


def test_a_car_leaves_with_more_than_its_trip_takes(hourly):
    plan = hourly.plan(car(trip={"ready_kwh": 15}), {"spot": [0.3, 0.1, 0.2, 1]})
    assert hourly.ends(plan.schedule["car.energy_kwh"]) == approx([0, 10, 15, 7])
    assert hourly.means(hourly.by_rule(plan)["car.charge_kw"]) == approx([10, 10, 10, 0])
    late = hourly.plan(car(trip={"ready_kwh": 45}), {"spot": [0.1] * 4})
    assert "car leaves 15 kWh short of ready_kwh" in late.warnings[0]


@pytest.mark.parametrize(("depart", "plugged", "first_kw"), [("03:00", "false", 0), ("00:00", "true", 10)])
def test_a_given_plug_overrules_the_timetable_for_the_present(hourly, depart, plugged, first_kw):
    tables = car(trip={"depart": depart, "energy_kwh": 0})
    plan = hourly.plan(tables, {"spot": [-1, -1]}, state={"car.plugged": plugged})
    assert list(plan.schedule["car.charge_kw"][:2]) == approx([first_kw, 10 - first_kw])
    assert "car.plugged" not in plan.state_at(plan.valid_until)


@pytest.mark.parametrize("control", CONTROLS)
def test_a_control_goes_by_the_plug(control):
    plan = plan_for(car(plugged="plug"), {"spot": [0.1, 0.2, 0.3, 1], "plug": [1, 1, 1, 0]})
    assert list(plan.schedule["car.charge_kw"]) == approx([8, 0, 0, 0])
    flows = run(plan, {"plug": [0, 1, 1, 0]}, control).flows
    assert flows["car.charge_kw"].iloc[0] == 0
    assert list(flows["car.charge_kw"]) == approx([0, 8, 0, 0])


def test_a_plug_that_was_never_measured_is_expected_to_follow_the_timetable():
    trip = {"date": "2025-03-03", "depart": "22:10", "arrive": "00:30", "arrive_date": "2025-03-05"}
    tables = car(plugged="plug", capacity_kwh=500, trip=trip | {"energy_kwh": 0})
    series = {"spot": {"point": -1}, "plug": {}}
    site = morrow.load_site(
        {"timezone": "UTC", "step": "1h", "series": series, **tables}, {"plan.horizon": "3d"}
    )
    charge_kw = morrow.plan(site, "2025-03-03", solver="highs").schedule["car.charge_kw"]
    assert list(np.flatnonzero(charge_kw == 0)) == list(range(22, 49))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_plans_a_hybrid_with_an_uncertain_roof(method):
    tables = trading(**DC, grid_charging=False, grid_export=False) | {"inverter": HYBRID}
    tables["source"] = {"roof": {**DC, "power": "pv", "curtailable": True}}
    tables["demand"] = {"house": {**POWER, "power": 2}}
    plan = plan_for(tables, {"spot": [0.1, 1], "pv": learnt([6, 0], [2, 0])}, method=method)
    assert plan.fallback is None and plan.schedule["grid.buy_kw"].iloc[1] == approx(0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"charge_curve": [{"fill": 0.5, "kw": 9}, {"fill": 0.8, "kw": 2}, {"fill": 1, "kw": 1}]}, "concave"),
        ({"charge_curve": [{"fill": 0.5, "kw": 9}, {"fill": 0.8, "kw": 2}]}, "end at 1"),
        ({"min_charge_kw": 12}, "min_charge_kw = 12 exceeds charge_kw = 10"),
        ({"min_kwh": between(1, 2, 60)}, "min_kwh = 60 exceeds capacity_kwh"),
        ({"trip": {"ready_kwh": 60}}, "ready_kwh = 60 exceeds capacity_kwh"),
        ({"plugged": "plug"}, "vehicle.car.plugged: there is no series 'plug'"),
    ],
)
def test_what_cannot_be_is_refused(keys, message):
    with pytest.raises(morrow.InputError, match=message):
        morrow.load_site({"timezone": "UTC", "series": {"spot": {"point": 1}}, **car(**keys)})
