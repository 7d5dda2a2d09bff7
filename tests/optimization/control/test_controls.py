"""Small sites whose cost is worked out by hand, under each control and the rule."""

import numpy as np
import pytest
from pytest import approx

from morrow.optimization.control.loop import operate
from morrow.optimization.control.rule import Rule
from morrow.optimization.control.run import Run
from tests.optimization.synthetic import GAS, HEAT, POWER, band, learnt, plan_for, run


def between(start, stop, value, otherwise=0):
    return {"add": otherwise, "periods": [{"from": start, "to": stop, "value": value}]}


def house(power_kw, **grid):
    return {"demand": {"house": {**POWER, "power": power_kw}}, "market": {"grid": {**POWER, **grid}}}


def car(energy_kwh, depart="07:00", **keys):
    trips = [{"depart": depart, "arrive": "23:00", "energy_kwh": energy_kwh}]
    return {"vehicle": {"car": {**POWER, "capacity_kwh": 40, "trips": trips, **keys}}}


def by_rule(tables, series=None, **options):
    problem = plan_for(tables, series).problem
    return Run(problem, operate(problem, Rule(problem, **options)))


BEHIND_AN_INVERTER = house(2, buy=between("00:00", "10:00", 0.2, 0.3), sell=0.05) | {
    "source": {"roof": {"carrier": "dc", "power": between("10:00", "14:00", 6), "curtailable": True}},
    "storage": {"battery": {"carrier": "dc", "capacity_kwh": 20}},
    "converter": {"inverter": {"input": "dc", "outputs": {"power": 0.95}, "max_kw": {"power": 5}}},
}
BATTERY = {**POWER, "capacity_kwh": 10, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
WALLBOX = {"input": "power", "outputs": {"cable": 1}, "max_kw": {"cable": 10}, "min_load": 0.41}
CERTAIN = {
    # It takes 1 kW in each of 7 cheap hours, so the peak is 2 kW.
    "a car behind a peak charge": (
        house(1, buy=between("00:00", "07:00", 0.1, 0.3), peak_charge=10) | car(7, charge_kw=7),
        14 * 0.1 + 17 * 0.3 + 2 * 10,
    ),
    # Of the 28 kWh from 10:00 on, the roof gives 24 × 0.95.
    "a battery behind an inverter": (BEHIND_AN_INVERTER, 20 * 0.2 + (28 - 22.8) * 0.3),
    # Both fill at night, and give 18 of the day's 26 kWh.
    "two batteries": (
        house(between("17:00", "21:00", 3, 1), buy=between("00:00", "06:00", 0.1, 0.3))
        | {"storage": {"one": BATTERY, "other": BATTERY}},
        (6 + 20 / 0.9) * 0.1 + 8 * 0.3,
    ),
    # It runs at 4.1 kW for two of the four hours that have 2 kW to spare.
    "a wallbox with a least current": (
        house(1, buy=0.3, sell=0.05)
        | car(8.2, "18:00", carrier="cable")
        | {
            "source": {"roof": {**POWER, "power": between("10:00", "14:00", 3)}},
            "converter": {"box": WALLBOX},
        },
        24.2 * 0.3 - 4 * 0.05,
    ),
}


@pytest.mark.parametrize("control", ["replan", "follow"])
@pytest.mark.parametrize("case", CERTAIN)
def test_with_nothing_uncertain_a_control_pays_the_optimum(case, control):
    tables, cost = CERTAIN[case]
    assert run(plan_for(tables), {}, control).cost == approx(cost, abs=1e-5)


@pytest.mark.parametrize("control", ["replan", "follow"])
def test_a_car_charges_early_where_waiting_gains_nothing(control):
    plan = plan_for(house("load", buy=0.25, buy_kw=8) | car(21, charge_kw=7), {"load": band([1] * 24, 1, 4)})
    flows = run(plan, {"load": [1] * 6 + [4] + [1] * 17}, control).flows
    assert list(flows["car.charge_kw"].iloc[:4]) == approx([7, 7, 7, 0])


def test_replan_keeps_a_margin_for_a_departure():
    """The last hours are cheapest, and would just do if the house took no more than is expected."""
    tables = house("load", buy=between("04:00", "07:00", 0.1, 0.12), buy_kw=8) | car(18, charge_kw=7)
    plan = plan_for(tables, {"load": band([2] * 8, 1, 4)})
    came = {"load": [2] * 4 + [4] * 4}
    assert run(plan, came, "follow").flows["car.short_kwh"].sum() == approx(6)
    assert run(plan, came, "replan").flows["car.short_kwh"].sum() == approx(0)


def test_replan_keeps_energy_for_a_peak_that_may_come():
    """Selling the battery's energy in the first hour earns 2. A load of 16 kW instead of 10 would cost 60."""
    tables = house("load", buy=between("00:00", "01:00", 0.4, 0.2), peak_charge=10)
    tables["storage"] = {"battery": {**POWER, "capacity_kwh": 10, "initial_kwh": 10}}
    plan = plan_for(tables, {"load": learnt([10, 10, 10], [0, 8, 0])}, state={"grid.peak_kw": 10})
    came = {"load": [10, 16, 10]}
    peaks_kw = [run(plan, came, control).flows["grid.peak_kw"].iloc[-1] for control in ("follow", "replan")]
    assert peaks_kw == approx([16, 10])


def test_replan_starts_an_engine_that_the_plan_left_off():
    """Its 10 kW cost 0.10 a kWh against 0.30, but it cannot run below 5 kW, and nothing can be sold."""
    engine = {"input": "gas", "outputs": {"power": 0.5}, "max_kw": {"power": 10}, "min_load": 0.5}
    tables = house("load", buy=0.3) | {"converter": {"engine": engine}}
    tables["market"]["gas"] = GAS
    plan, came = plan_for(tables, {"load": [2] * 4}), {"load": [2, 8, 8, 2]}
    assert run(plan, came, "follow").cost == approx(20 * 0.3)
    assert run(plan, came, "replan").cost == approx(4 * 0.3 + 16 * 0.1)


def test_follow_keeps_what_is_spare_in_a_battery_behind_an_inverter():
    tables = house("load", buy=between("01:00", "03:00", 0.4, 0.3), sell=0.02) | {
        "storage": {"battery": {"carrier": "dc", "capacity_kwh": 10, "initial_kwh": 10}},
        "converter": {"inverter": {"input": "dc", "outputs": {"power": 1}, "max_kw": {"power": 5}}},
    }
    flows = run(plan_for(tables, {"load": [1, 5, 5]}), {"load": [1, 1, 1]}).flows
    assert list(flows["battery.energy_kwh"]) == approx([10, 9, 8]) and not flows["grid.sell_kw"].any()


def test_follow_makes_up_for_a_charge_that_it_missed():
    plan = plan_for(house("load", buy=0.25, buy_kw=8) | car(14, charge_kw=7), {"load": [1] * 8})
    flows = run(plan, {"load": [8, 4] + [1] * 6}).flows
    assert list(flows["car.charge_kw"].iloc[:5]) == approx([0, 4, 7, 3, 0])


def test_follow_does_not_run_a_heat_pump_to_take_up_electricity():
    tables = house("load", buy=0.3, sell=0.1) | {
        "storage": {"tank": {**HEAT, "capacity_kwh": 50}},
        "converter": {"pump": {"input": "power", "outputs": {"heat": 3}, "max_kw": {"heat": 30}}},
    }
    tables["demand"]["rooms"] = {**HEAT, "power": 6}
    flows = run(plan_for(tables, {"load": [4]}), {"load": [1]}).flows.iloc[0]
    assert [flows["pump.input_kw"], flows["grid.buy_kw"]] == approx([2, 3])


def test_the_rule_uses_a_battery_behind_an_inverter():
    assert by_rule(BEHIND_AN_INVERTER).cost == approx(20 * 0.2 + (28 - 22.8) * 0.3)


def test_the_rule_shaves_to_what_the_past_shows_it_can_hold():
    """A lossless 40 kWh battery can take 40 of the 100 kW that come for an hour each day."""
    tables = house("load", buy=0.2, peak_charge=12.5)
    tables["storage"] = {"battery": {**POWER, "capacity_kwh": 40}}
    load_kw = np.tile([50] * 12 + [100] + [50] * 11, 30)  # from 3 June to 2 July
    shaving, plain = (by_rule(tables, {"load": load_kw}, shaving=each).flows for each in (True, False))
    assert [each["grid.peak_kw"].iloc[-1] for each in (shaving, plain)] == approx([60, 100])
