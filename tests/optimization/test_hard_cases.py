"""Faults that users have reported against other schedulers, and sites at the edge of what is allowed."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.optimization.choices import CONTROLS, METHODS
from morrow.optimization.errors import InfeasibleError
from tests.optimization.audit import audit, is_balanced
from tests.optimization.synthetic import GAS, HEAT, MONDAY, POWER, band, plan_for, run

GRID = {**POWER, "buy": 0.3, "sell": 0.1}
LOSSY = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9}
FULL = {**POWER, "capacity_kwh": 100, "initial_kwh": 100, "charge_kw": 50, "discharge_kw": 50, **LOSSY}
CHP = {"input": "gas", "outputs": {"power": 0.4, "heat": 0.5}, "max_kw": {"power": 40}}
BOILER = {"input": "gas", "outputs": {"heat": 0.9}, "max_kw": {"heat": 100}}


def test_a_battery_below_its_minimum_recovers_as_fast_as_it_can():
    battery = {**POWER, "capacity_kwh": 100, "min_kwh": 25, "charge_kw": 10, "initial_kwh": 0}
    tables = {"storage": {"battery": battery}, "market": {"grid": {**POWER, "buy": "spot"}}}
    plan = plan_for(tables, {"spot": [5, 5, 5, 0.01, 0.01]})
    assert list(plan.schedule["battery.energy_kwh"]) == approx([10, 20, 25, 25, 25])
    assert "battery is 15 kWh below min_kwh" in plan.warnings[0]


@pytest.mark.parametrize("control", CONTROLS)
def test_refilling_a_reserve_leaves_no_demand_unserved(control):
    tables = {
        "storage": {"battery": {**FULL, "min_kwh": 50, "initial_kwh": 0}},
        "demand": {"works": {**POWER, "power": "load"}},
        "market": {"grid": {**GRID, "buy_kw": 20}},
    }
    flows = run(plan_for(tables, {"load": [10] * 3}), {"load": [10, 18, 5]}, control).flows
    assert is_balanced(flows) and list(flows["battery.charge_kw"]) == approx([10, 2, 15])


@pytest.mark.parametrize("method", METHODS)
def test_an_unreachable_final_energy_names_what_is_missing(method):
    battery = {**POWER, "capacity_kwh": 100, "charge_kw": 1, "initial_kwh": 0, "final_kwh": 80}
    with pytest.raises(InfeasibleError, match="battery ends 56 kWh short of final_kwh") as refusal:
        plan_for({"storage": {"battery": battery}, "market": {"grid": GRID}}, method=method)
    assert refusal.value.exit_status == 3


def test_too_much_heat_demand_names_the_carrier_the_step_and_the_power():
    tables = {
        "demand": {"halls": {**HEAT, "power": "warmth"}},
        "converter": {"boiler": BOILER},
        "market": {"gas": GAS},
    }
    with pytest.raises(InfeasibleError, match="heat is 30 kW short at 2024-06-03 02:00"):
        plan_for(tables, {"warmth": [50, 100, 130, 20]})
    plan = plan_for(tables, {"warmth": [50, 100, 130, 20]}, options={"least_shortfall": True})
    assert list(plan.schedule["heat.unserved_kw"]) == approx([0, 0, 30, 0])
    assert plan.degraded and "misses the least" in plan.fallback


def test_sun_with_nowhere_to_go_is_explained():
    tables = {"source": {"roof": {**POWER, "power": "pv"}}, "market": {"grid": {**GRID, "sell_kw": 30}}}
    with pytest.raises(InfeasibleError, match="12 kW of power has nowhere to go at 2024-06-03 01:00"):
        plan_for(tables, {"pv": [10, 42]})


@pytest.mark.parametrize("method", METHODS)
def test_a_vehicle_that_cannot_be_charged_in_time_leaves_a_plan_for_the_rest(method):
    trip = {"depart": "02:00", "arrive": "05:00", "energy_kwh": 40}
    tables = {
        "vehicle": {"van": {**POWER, "capacity_kwh": 60, "charge_kw": 11, "trips": [trip]}},
        "demand": {"works": {**POWER, "power": 5}},
        "market": {"grid": GRID},
    }
    plan = plan_for(tables, method=method, horizon="6h")
    assert list(plan.schedule["grid.buy_kw"]) == approx([16, 16, 5, 5, 5, 5])
    assert any("van is 18 kWh short" in warning for warning in plan.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("buy", "sell"), [(-0.2, -0.2), (0.1, 0.3)])
def test_prices_that_reward_opposite_flows_never_get_them(method, buy, sell):
    tables = {
        "storage": {"battery": FULL},
        "demand": {"works": {**POWER, "power": "load"}},
        "market": {"grid": {**POWER, "buy": buy, "sell": sell}},
    }
    plan = plan_for(tables, {"load": band([10] * 4, 8, 12)}, method=method)
    assert plan.fallback is None
    audit(tables, plan.schedule, plan.problem.conditions.series)
    for control in CONTROLS:
        came = {"load": [8, 12, 9, 11]}
        audit(tables, run(plan, came, control).flows, came)


def test_selling_dearer_than_buying_earns_only_through_the_battery():
    battery = {**POWER, "capacity_kwh": 10}
    tables = {"storage": {"battery": battery}, "market": {"grid": {**POWER, "buy": 0.1, "sell": 0.3}}}
    assert plan_for(tables, horizon="5h").cost["nominal"] == approx(-2 * 10 * 0.2)


@pytest.mark.parametrize("control", [None, *CONTROLS])
@pytest.mark.parametrize(("curtailable", "cost"), [(True, 0), (False, 0.06 * 40)])
def test_a_negative_export_price_curtails_if_it_may_and_else_pays(control, curtailable, cost):
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": curtailable}},
        "storage": {"battery": FULL},
        "market": {"grid": {**GRID, "sell": -0.06}},
    }
    plan = plan_for(tables, {"pv": [40]}, end="value")
    flows = (run(plan, {"pv": [40]}, control).flows if control else plan.schedule).iloc[0]
    assert (flows["roof.curtailed_kw"], flows["grid.sell_kw"]) == approx((40, 0) if curtailable else (0, 40))
    assert plan.cost["nominal"] == approx(cost)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("switching", [{}, {"min_load": 0.05}])
def test_a_full_heat_store_is_not_cycled_to_waste_the_heat_of_a_chp(method, switching):
    tables = {
        "converter": {"chp": CHP | switching},
        "storage": {"buffer": FULL | HEAT},
        "demand": {"works": {**POWER, "power": "load"}},
        "market": {"grid": {**POWER, "buy": 2.0, "sell": 0}, "gas": GAS},
    }
    plan = plan_for(tables, {"load": band([30] * 4, 25, 35)}, method=method)
    assert plan.fallback is None
    assert (plan.schedule[["chp.input_kw", "buffer.charge_kw", "buffer.discharge_kw"]] < 1e-6).all(axis=None)
    assert plan.cost["high"] >= 2.0 * 30 * 4 - 1e-6


@pytest.mark.parametrize("sell", [0.1, 0.3])
@pytest.mark.parametrize("control", [None, *CONTROLS])
def test_the_default_end_keeps_a_full_battery_that_a_free_end_sells(control, sell):
    tables = {"storage": {"battery": FULL}, "market": {"grid": {**GRID, "sell": sell}}}
    for end, left_kwh in (("value", 100), ("free", 0)):
        plan = plan_for(tables, end=end)
        flows = run(plan, {}, control).flows if control else plan.schedule
        assert flows["battery.energy_kwh"].iloc[-1] == approx(left_kwh, abs=1e-6)


@pytest.mark.parametrize("step", ["1h", "15min"])
def test_a_unit_that_starts_before_midnight_keeps_its_minimum_run_the_next_day(step):
    per_hour = 4 if step == "15min" else 1
    engine = {**CHP, "outputs": {"power": 0.4}, "min_load": 0.5, "min_up": "4h"}
    tables = {
        "converter": {"chp": engine},
        "market": {"grid": {**POWER, "sell": "spot"}, "gas": GAS},
    }
    today = plan_for(tables, {"spot": np.repeat([0] * 23 + [1], per_hour)}, step=step)
    state = today.state_at(today.valid_until)
    assert state["chp.on_for"] == 1
    tomorrow = plan_for(
        tables, {"spot": np.zeros(24 * per_hour)}, step=step, day=MONDAY + timedelta(1), state=state
    )
    assert list(tomorrow.schedule["chp.on"]) == list(np.repeat([1] * 3 + [0] * 21, per_hour))


@pytest.mark.parametrize("step", ["5min", "15min", "1h"])
def test_standing_loss_does_not_depend_on_the_step(step):
    plan = plan_for({"storage": {"tank": {**FULL, "loss_per_hour": 0.02}}}, step=step)
    assert plan.schedule["tank.energy_kwh"].iloc[-1] == approx(100 * 0.98**24)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("day", "steps"), [(date(2024, 3, 31), 92), (date(2024, 10, 27), 100)])
def test_a_day_with_a_clock_change_has_its_own_length(method, day, steps):
    tables = {"demand": {"works": {**POWER, "power": 4}}, "market": {"grid": GRID}}
    plan = plan_for(tables, step="15min", day=day, horizon="48h", method=method)
    assert len(plan.schedule) == steps + 96
    assert plan.cost["first_day"]["high"] == approx(0.3 * steps)
    assert list(plan.inputs.block_edges) == [0, steps, steps + 96]


EDGES = {
    "sizes of zero": {
        "storage": {
            "empty": {**POWER, "capacity_kwh": 0},
            "stuck": {**FULL, "charge_kw": 0, "discharge_kw": 0},
        },
        "vehicle": {"van": {**POWER, "capacity_kwh": 0, "charge_kw": 0, "trips": []}},
        "converter": {"chp": {**CHP, "max_kw": {"power": 0}, "min_load": 0.5, "ramp_kw_per_hour": 0}},
        "market": {"grid": {**GRID, "sell_kw": 0}, "gas": {**GAS, "buy_kw": 0}},
    },
    "no store": {"market": {"grid": GRID}},
    "no market": {"storage": {"battery": FULL}},
    "only an engine": {"converter": {"chp": {**CHP, "outputs": {"power": 0.4}}}, "market": {"gas": GAS}},
    "no export from a committed market": {
        "market": {"grid": {**POWER, "buy": 0.3, "settlement": "committed", "shortfall": 0.4, "surplus": 0}}
    },
    "names of carriers": {"market": {"power": GRID}, "storage": {"pv": FULL}},
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("edge", EDGES)
def test_odd_sites_plan_and_run_with_an_inverter_that_draws_at_night(edge, method):
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "demand": {"works": {**POWER, "power": 5}},
        **EDGES[edge],
    }
    pv = band([-0.2, 0.1, 20, 3], [-0.3, -0.2, 10, 1], [0, 2, 30, 4])
    plan = plan_for(tables, {"pv": pv}, method=method, end="value")
    assert plan.fallback is None or method == "robust"
    audit(tables, plan.schedule, plan.problem.conditions.series)
    came = {"pv": [-0.4, -0.1, 33, 0]}
    for control in CONTROLS:
        realised = run(plan, came, control)
        assert audit(tables, realised.flows, came) == approx(realised.cost)
        assert is_balanced(realised.flows)


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("other", [{"sell": 0.4}, {"buy": 0.35, "sell": 0.4}])
def test_unlimited_profit_between_two_markets_is_refused(solver, other):
    with pytest.raises(InputError, match="buy_kw and sell_kw"):
        plan_for({"market": {"grid": GRID, "other": POWER | other}}, solver=solver, horizon="2h")
