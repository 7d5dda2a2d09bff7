"""Rooms, tanks and heat pumps, worked out by hand."""

import math

import pytest
from pytest import approx

import morrow
from morrow.optimization.choices import METHODS
from tests.optimization.synthetic import HEAT, POWER, learnt, plan_for

ROOM = {"capacity_kwh_per_k": 2, "loss_kw_per_k": 0.5, "ambient_c": 0}


def heated(**keys):
    return {"thermal": {"room": {**POWER, **keys}}, "market": {"grid": {**POWER, "buy": "spot"}}}


def from_two(value, usual):
    return {"add": usual, "periods": [{"from": "02:00", "to": "03:00", "value": value}]}


def test_a_room_follows_its_differential_equation_at_any_step(hourly):
    tables = heated(**ROOM | {"ambient_c": "outdoors"}, initial_c=20, max_kw=3, gains_kw=1)
    plan = hourly.plan(tables, {"spot": [1, -1], "outdoors": [-10, 4]})
    first_c = -8 + 28 * math.exp(-0.25)
    expected_c = [first_c, 12 + (first_c - 12) * math.exp(-0.25)]
    assert hourly.ends(plan.schedule["room.temperature_c"]) == approx(expected_c)


def test_a_tank_is_heated_to_its_top_before_a_draw_and_the_rule_is_a_thermostat(hourly):
    tables = heated(capacity_kwh_per_k=0.2, min_c=45, max_c=55, gains_kw=from_two(-3, 0))
    plan = hourly.plan(tables, {"spot": [0.1, 0.2, 0.3]})
    assert hourly.means(plan.schedule["room.heat_kw"]) == approx([2, 0, 1])
    assert hourly.ends(plan.schedule["room.temperature_c"]) == approx([55, 55, 45])
    assert hourly.means(hourly.by_rule(plan)["room.heat_kw"]) == approx([0, 0, 3])


def test_a_room_is_warm_when_its_period_begins(hourly):
    plan = hourly.plan(heated(capacity_kwh_per_k=2, min_c=from_two(20, 17), max_kw=4), {"spot": [3, 2, 1]})
    assert hourly.ends(plan.schedule["room.temperature_c"]) == approx([18, 20, 20])


def test_a_freezer_takes_heat_away_below_zero(hourly):
    tables = heated(capacity_kwh_per_k=1, cooling=True, gains_kw=2, min_c=-21, max_c=-18)
    plan = hourly.plan(tables, {"spot": [0.1, 0.2, 0.3]}, state={"room.temperature_c": "-19"})
    assert hourly.ends(plan.schedule["room.temperature_c"]) == approx([-21, -20, -18])
    assert hourly.means(plan.schedule["room.heat_kw"]) == approx([4, 1, 0])


@pytest.mark.parametrize(
    ("start_c", "missed"), [(17, "6 kelvin-hours below min_c"), (24, "2 kelvin-hours above")]
)
def test_comfort_that_cannot_be_met_is_named(hourly, start_c, missed):
    tables = heated(capacity_kwh_per_k=1, gains_kw=0, max_kw=0, min_c=20, max_c=23, initial_c=start_c)
    plan = hourly.plan(tables, {"spot": [1, 1]})
    assert plan.fallback is None and missed in plan.warnings[0]


def test_a_heat_pump_s_efficiency_follows_the_outdoor_temperature(hourly):
    pump = {"input": "power", "outputs": {"heat": {"carnot": 0.5, "source_c": "outdoors", "sink_c": 46.85}}}
    tables = {"demand": {"halls": {**HEAT, "power": 8}}, "converter": {"pump": pump}}
    plan = hourly.plan(tables | {"market": {"grid": {**POWER, "buy": 1}}}, {"outdoors": [6.85, -33.15, 50]})
    assert hourly.means(plan.schedule["pump.input_kw"]) == approx([8 / 4, 8 / 2, 8 / 32])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_a_room_warm_in_uncertain_weather(method):
    tables = heated(**ROOM | {"ambient_c": "outdoors"}, min_c=20, max_c=24)
    plan = plan_for(tables, {"spot": [1, 1, 1], "outdoors": learnt([0, 0, 0], 2)}, method=method)
    assert plan.fallback is None and plan.schedule["room.temperature_c"].min() >= 20 - 1e-6
    assert plan.cost["nominal"] == approx(30, abs=2.5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loss_kw_per_k": 1, "min_c": 20}, "needs ambient_c"),
        ({}, "needs initial_c"),
        ({"min_c": 20, "max_c": {"periods": [{"from": "08:00", "to": "18:00", "value": 24}]}}, "above max_c"),
    ],
)
def test_what_cannot_be_is_refused(keys, message):
    with pytest.raises(morrow.InputError, match=message):
        morrow.load_site({"timezone": "UTC", "thermal": {"room": {**POWER, "capacity_kwh_per_k": 1, **keys}}})
