"""Each component against brute force or a hand calculation."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.optimization.choices import CONTROLS
from morrow.optimization.components.plant import Plant
from tests.optimization.audit import audit, keeps_run_times
from tests.optimization.synthetic import GAS, HEAT, MONDAY, POWER, band, plan_for, run

ENGINE = {"input": "gas", "outputs": {"power": 0.5}, "max_kw": {"input": 40}, "min_load": 0.25}


def selling(engine):
    return {"converter": {"engine": engine}, "market": {"grid": {**POWER, "sell": "spot"}, "gas": GAS}}


def outage(first_hour, last_hour):
    return {"from": f"{MONDAY}T{first_hour:02d}:00", "to": f"{MONDAY}T{last_hour + 1:02d}:00"}


@pytest.mark.parametrize("seed", range(40))
def test_an_on_off_unit_matches_brute_force(seed):
    """Every breakpoint and ramp is a multiple of 10 kW, so some optimum lies on that grid."""
    random, steps = np.random.default_rng(seed), 6
    outputs_kw = np.append(0, random.uniform(1, 8, 4).cumsum())  # neither convex nor concave
    up, down, ramp_kw = random.integers(1, 5), random.integers(1, 4), random.choice([10, 20, 40])
    start_cost, spot = random.uniform(0, 1), random.uniform(-0.1, 0.4, steps)
    lost = int(random.integers(2 * steps))
    stopped = np.arange(steps) == lost
    engine = {
        "input": "gas",
        "curve": [{"input": 10 * k, "power": outputs_kw[k]} for k in range(1, 5)],
        "start_cost": start_cost,
        "min_up": f"{up}h",
        "min_down": f"{down}h",
        "ramp_kw_per_hour": float(ramp_kw),
        "outages": [outage(lost, lost)],
    }
    levels = np.array(list(product(range(5), repeat=steps)))
    on, change_kw = levels > 0, 10 * np.diff(levels, prepend=0)
    timely = {each: keeps_run_times(each, up, down, stopped) for each in product((0, 1), repeat=steps)}
    allowed = np.array(list(timely.values()))[on @ 2 ** np.arange(steps)[::-1]]
    allowed &= ~on[:, stopped].any(axis=1) & (np.abs(change_kw[:, ~stopped]) <= ramp_kw).all(axis=1)
    starts = (np.diff(1 * on, prepend=0) > 0).sum(axis=1)
    costs = 0.05 * 10 * levels.sum(axis=1) - outputs_kw[levels] @ spot + start_cost * starts

    plan = plan_for(selling(engine), {"spot": spot}, mip_gap=0)
    assert plan.cost["nominal"] == approx(costs[allowed].min(), abs=1e-6)
    assert audit(selling(engine), plan.schedule, {"spot": spot}) == approx(plan.cost["nominal"], abs=1e-6)


def test_a_short_outage_ends_a_minimum_run():
    engine = {**ENGINE, "min_up": "6h", "outages": [outage(1, 1)]}
    plan = plan_for(selling(engine), {"spot": [0, 0, 0, 0]}, state={"engine.on_for": "1h"})
    assert list(plan.schedule["engine.on"]) == [1, 0, 0, 0]


def test_a_rest_carries_over_midnight():
    plan = plan_for(selling({**ENGINE, "min_down": "3h"}), {"spot": [1] * 4}, state={"engine.off_for": "1h"})
    assert list(plan.schedule["engine.on"]) == [0, 0, 1, 1]


def test_a_running_unit_pays_no_new_start_and_ramps_from_where_it_was():
    tables = selling({**ENGINE, "start_cost": 100, "ramp_kw_per_hour": 8})
    state = {"engine.on_for": "5h", "engine.input_kw": 20}
    plan = plan_for(tables, {"spot": [1] * 4}, step="30min", state=state)
    assert list(plan.schedule["engine.input_kw"]) == approx([24, 28, 32, 36])
    assert plan.cost["nominal"] == approx(0.5 * 120 * (0.05 - 0.5))
    assert plan.state_at(plan.valid_until) == approx(
        {"engine.on_for": 7, "engine.off_for": 0, "engine.input_kw": 36}
    )


def test_a_curve_of_one_point_runs_at_that_point_or_not_at_all():
    engine = {"input": "gas", "curve": [{"input": 40, "power": 20}], "ramp_kw_per_hour": 5}
    plan = plan_for(selling(engine), {"spot": [1, 0, 1]})
    assert list(plan.schedule["engine.input_kw"]) == approx([40, 0, 40])


HEATING = {
    "demand": {"halls": {**HEAT, "power": 12}},
    "converter": {
        "pump": {"input": "power", "outputs": {"heat": "cop"}, "max_kw": {"input": 3}},
        "boiler": {"input": "gas", "outputs": {"heat": 0.5}, "max_kw": {"heat": 50}},
    },
    "market": {"grid": {**POWER, "buy": 0.25}, "gas": GAS},
}


def test_a_heat_pump_runs_when_its_efficiency_beats_the_boiler():
    plan = plan_for(HEATING, {"cop": [2, 3, 6, 0]})
    assert list(plan.schedule["pump.input_kw"]) == approx([0, 3, 2, 0])
    assert list(plan.schedule["boiler.heat_kw"]) == approx([12, 3, 0, 12])


@pytest.mark.parametrize("method", ["interval", "robust", "aaro", "affine"])
def test_an_uncertain_efficiency_is_not_called_guaranteed(method):
    assert plan_for(HEATING, {"cop": [3, 3]}, method=method).cost["bound"] == "guaranteed"
    plan = plan_for(HEATING, {"cop": band([3, 3], 2, 4)}, method=method)
    assert plan.cost["bound"] == "estimate"
    assert any("cop" in warning for warning in plan.warnings)


def fleet(*trips, **keys):
    van = {**POWER, "capacity_kwh": 60, "charge_kw": 10, "trips": list(trips), **keys}
    return {"vehicle": {"van": van}, "market": {"grid": {**POWER, "buy": "spot", "sell": "spot"}}}


def test_a_vehicle_charges_for_its_longest_trip_before_its_earliest_departure():
    trip = {"depart": ["03:00", "04:30"], "arrive": ["05:00", "05:30"], "energy_kwh": [5, 15]}
    plan = plan_for(fleet(trip), {"spot": [0.3, 0.1, 0.2, -1, -1, -1, -1]}, method="robust")
    assert list(plan.schedule["van.charge_kw"]) == approx([0, 10, 5, 0, 0, 0, 10])
    assert plan.schedule["van.trip_kwh"].sum() == approx(10)
    assert plan.warnings == ()


@pytest.mark.parametrize("method", ["deterministic", "aaro"])
def test_a_full_vehicle_may_be_away_at_the_start(method):
    trip = {"depart": "22:00", "arrive": "02:00", "energy_kwh": [5, 15]}
    plan = plan_for(fleet(trip, initial_kwh=60), {"spot": [0.1] * 3}, method=method)
    assert plan.fallback is None and list(plan.schedule["van.energy_kwh"]) == approx([60] * 3)


def test_a_vehicle_feeds_back_only_if_it_may():
    trip, spot = {"depart": "01:00", "arrive": "02:00", "energy_kwh": 15}, {"spot": [1, 2, 0.5]}
    assert plan_for(fleet(trip, initial_kwh=30), spot).cost["nominal"] == 0
    plan = plan_for(fleet(trip, initial_kwh=30, discharge_kw=10), spot)
    assert list(plan.schedule["van.discharge_kw"]) == approx([10, 0, 5])


@pytest.mark.parametrize(
    ("trip", "hours_away"),
    [
        ({"depart": "08:00", "arrive": "10:00", "days": ["tue", "sun"]}, [32, 33]),
        ({"depart": "23:00", "arrive": "02:00", "days": ["sun", "mon"]}, [0, 1, 23, 24, 25]),
        ({"depart": "22:00", "arrive": "23:00", "date": MONDAY}, [22]),
        ({"depart": "22:00", "arrive": "01:00", "date": "2024-05-30", "arrive_date": MONDAY}, [0]),
    ],
)
def test_trips_by_weekday_by_date_and_over_midnight(trip, hours_away):
    plan = plan_for(fleet(trip | {"energy_kwh": 0}, capacity_kwh=1000), {"spot": [-1] * 48})
    assert list(np.flatnonzero(plan.schedule["van.charge_kw"] == 0)) == hours_away


def test_markets_behind_one_connection_share_its_limit():
    tables = {
        "storage": {"battery": {**POWER, "capacity_kwh": 100, "final_kwh": 50}},
        "market": {"ahead": {**POWER, "buy": "spot", "buy_kw": 20}, "intraday": {**POWER, "buy": "late"}},
        "connection": {"cable": {**POWER, "markets": ["ahead", "intraday"], "buy_kw": 30}},
    }
    plan = plan_for(tables, {"spot": [0.1, 0.3], "late": [0.2, 0.4]})
    assert plan.schedule[["ahead.buy_kw", "intraday.buy_kw"]].to_numpy().ravel() == approx([20, 10, 20, 0])


def test_a_time_of_use_tariff_follows_the_local_clock():
    periods = [
        {"from": "22:00", "to": "06:00", "value": 0.1},
        {"from": "17:00", "to": "20:00", "days": ["mon"], "months": [10], "value": 0.5},
    ]
    grid = {**POWER, "buy": {"add": 0.2, "periods": periods}}
    tables = {"demand": {"works": {**POWER, "power": 1}}, "market": {"grid": grid}}
    plan = plan_for(tables, day=date(2024, 10, 27), horizon="48h")  # a Sunday of 25 hours
    assert plan.cost["first_day"]["nominal"] == approx(9 * 0.1 + 16 * 0.2)
    assert plan.cost["nominal"] == approx((9 + 8) * 0.1 + (16 + 13) * 0.2 + 3 * 0.5)


PEAKY = {
    "demand": {"works": {**POWER, "power": "load"}},
    "market": {"grid": {**POWER, "buy": 0, "peak_charge": 10}},
}


def test_a_battery_shaves_only_what_exceeds_the_peak_so_far():
    tables = PEAKY | {"storage": {"battery": {**POWER, "capacity_kwh": 100, "wear_cost": 0.01}}}
    series = {"load": [10, 10, 70, 10]}
    assert plan_for(tables, series).cost["nominal"] == approx(10 * 30 + 0.01 * 80)
    later = plan_for(tables, series, state={"grid.peak_kw": 60})
    assert later.cost["nominal"] == approx(0.01 * 20)
    assert later.state_at(later.valid_until)["grid.peak_kw"] == approx(60)


@pytest.mark.parametrize("control", [None, *CONTROLS])
def test_the_peak_starts_anew_with_the_local_month(control):
    load = np.full(48, 10.0)
    load[[23, 24, 30]] = 50, 20, 25
    plan = plan_for(PEAKY, {"load": load}, day=date(2024, 5, 31), state={"grid.peak_kw": 45})
    assert plan.cost["first_day"]["nominal"] == approx(10 * 5)
    cost = run(plan, {"load": load}, control).cost if control else plan.cost["nominal"]
    assert cost == approx(10 * 5 + 10 * 25)


@pytest.mark.parametrize("control", CONTROLS)
def test_a_peak_that_was_planned_but_never_came_is_not_billed(control):
    plan = plan_for(PEAKY, {"load": band([10, 80, 10], 0, 100)})
    assert run(plan, {"load": [10, 30, 20]}, control).cost == approx(10 * 30)


def test_a_plan_never_counts_on_imbalance_beating_the_day_ahead_price():
    grid = {**POWER, "buy": 0.3, "sell": 0.1, "settlement": "committed", "shortfall": 0.05, "surplus": 0.5}
    tables = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": grid}}
    for method in ("deterministic", "stochastic", "aaro"):
        plan = plan_for(tables, {"load": [10, -4]}, method=method)
        assert plan.schedule[["grid.buy_kw", "grid.sell_kw"]].to_numpy().ravel() == approx([10, 0, 0, 4])


def test_a_state_is_carried_by_the_running_plan():
    battery = {**POWER, "capacity_kwh": 100, "charge_kw": 10}
    tables = {"storage": {"battery": battery}, "market": {"grid": {**POWER, "buy": "spot"}}}
    plan = plan_for(tables, {"spot": [-1] * 6})
    start, stop = (plan.outlook.index[0] + timedelta(hours=hours) for hours in (2, 5))
    assert plan.carry({"battery.energy_kwh": 7}, start, stop) == approx({"battery.energy_kwh": 37})
    assert plan.carry({"battery.energy_kwh": 95}, start, stop) == approx({"battery.energy_kwh": 100})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"van.energy": 3}, "Did you mean van.energy_kwh"),
        ({"van.energy_kwh": 61}, "exceeds capacity_kwh = 60"),
        ({"van.energy_kwh": "nan"}, "a number of zero or more"),
        ({"engine.on_for": "soon"}, 'a duration such as "2h"'),
        ({"engine.on_for": "1h", "engine.off_for": "1h"}, "both on and off"),
    ],
)
def test_an_impossible_state_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Plant.model_validate(selling(ENGINE) | fleet()).read_state(given)
