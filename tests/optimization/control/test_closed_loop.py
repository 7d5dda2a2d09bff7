"""Deciding before the step is measured, and the modes that an inverter then holds."""

from dataclasses import asdict

import numpy as np
import pytest
from pytest import approx

from morrow.optimization.control.closed_loop import ClosedLoop, Decision
from morrow.optimization.control.modes import StoreMode
from morrow.optimization.control.shaving import free_import_kw
from morrow.optimization.control.simulation import replay_plan
from tests.optimization.audit import audit
from tests.optimization.random_plants import random_plant
from tests.optimization.synthetic import POWER, learnt, plan_for


def plan_with(buy, load, energy_kwh=5, state=None, **grid):
    tables = {
        "demand": {"house": {**POWER, "power": "load"}},
        "storage": {
            "battery": {
                **POWER,
                "capacity_kwh": 10,
                "initial_kwh": energy_kwh,
                "charge_kw": 4,
                "discharge_kw": 4,
            }
        },
        "market": {"grid": {**POWER, "buy": "price", "sell": 0.05, **grid}},
    }
    return plan_for(tables, {"price": buy, "load": learnt(load, 1)}, state=state)


def flows_after(plan, load_kw):
    loop = ClosedLoop(plan)
    mode = loop.decide(0, {}).stores["battery"]
    flows = loop.advance(0, {"load": np.array([load_kw], float)})
    return (
        mode,
        flows["battery.charge_kw"] - flows["battery.discharge_kw"],
        flows["grid.buy_kw"] - flows["grid.sell_kw"],
    )


@pytest.mark.parametrize("load_kw", [-1, 1, 3.5])
def test_in_a_dear_hour_the_battery_follows_whatever_the_load_turns_out_to_be(load_kw):
    mode, charging_kw, import_kw = flows_after(plan_with([0.4, 0.2, 0.2], [0.3, 3, 3]), load_kw)
    assert mode == StoreMode("self-consumption", 4, 4)
    assert (charging_kw, import_kw) == approx((-load_kw, 0))


def test_before_a_dear_hour_it_charges_at_a_fixed_power():
    mode, charging_kw, import_kw = flows_after(plan_with([0.1, 0.4, 0.4], [2, 6, 6], energy_kwh=0), 3)
    assert mode == StoreMode("charge", charge_kw=4) and (charging_kw, import_kw) == approx((4, 7))


def test_under_a_peak_that_is_paid_for_it_holds_the_import():
    plan = plan_with([0.1, 0.4, 0.4], [5, 6, 6], energy_kwh=4, state={"grid.peak_kw": 7}, peak_charge=10)
    mode, charging_kw, import_kw = flows_after(plan, 5.8)
    assert (mode.mode, mode.grid_kw) == ("grid-target", approx(7))
    assert (charging_kw, import_kw) == approx((1.2, 7))


@pytest.mark.parametrize(("pv_kw", "output_kw"), [(12, 3), (5, 3), (2, 2)])
def test_a_curtailed_roof_holds_its_output_and_a_cloud_does_not_drain_the_battery(pv_kw, output_kw):
    battery = {"capacity_kwh": 10, "initial_kwh": 10, "charge_kw": 4, "discharge_kw": 4, "wear_cost": 0.01}
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "demand": {"house": {**POWER, "power": 3}},
        "storage": {"battery": {**POWER, **battery}},
        "market": {"grid": {**POWER, "buy": 0.3, "sell": -0.05}},
    }
    loop = ClosedLoop(plan_for(tables, {"pv": learnt([9, 9], 3)}), "follow")
    assert loop.decide(0, {}).setpoints["roof.curtailed_kw"] == approx(6)
    flows = loop.advance(0, {"pv": np.array([pv_kw], float)})
    assert (flows["roof.output_kw"], flows["battery.discharge_kw"]) == approx((output_kw, 3 - output_kw))


def test_without_a_decision_the_devices_run_on_their_own():
    loop = ClosedLoop(plan_with([0.1, 0.4, 0.4], [2, 6, 6]))
    flows = loop.advance(0, {"load": np.array([3.0])})
    assert (flows["battery.discharge_kw"], flows["cost"], loop.state["battery.energy_kwh"]) == approx(
        (3, 0, 2)
    )


def test_a_measured_state_of_charge_replaces_the_modelled_one():
    loop = ClosedLoop(plan_with([0.4, 0.2], [3, 3]))
    assert loop.decide(0, {}, {"battery.energy_kwh": 1}).setpoints["battery.discharge_kw"] == approx(1)
    with pytest.raises(ValueError, match="beyond the plan"):
        loop.decide(2, {})


@pytest.mark.parametrize("control", ["follow", "replan"])
@pytest.mark.parametrize("seed", range(12))
def test_what_the_plant_holds_is_possible_and_no_decision_sees_its_own_step(seed, control):
    tables, series = random_plant(seed)
    plan = plan_for(tables, series, sees="past", options={"least_shortfall": True})
    came = {name: each.scenarios[3] for name, each in series.items()}
    replayed = replay_plan(plan, control, came, 8)
    assert audit(tables, replayed.flows, came, reserves=False) == approx(replayed.cost, abs=1e-5)

    loop = ClosedLoop(plan, control)
    for step in range(8):
        sent = asdict(loop.decide(step, {name: each[:step] for name, each in came.items()}))
        loop.advance(step, came, Decision.from_dict(sent))
    assert loop.run.cost == approx(replayed.cost, abs=1e-5)


@pytest.mark.parametrize(
    ("tariff", "free_kw"),
    [
        ({}, 9),
        ({"floor_kw": 12}, 12),
        ({"highest": 2}, 6),
        ({"average": "2h"}, 2 * 5.5 - 2),
        ({"to": "01:00"}, None),
    ],
)
def test_the_import_that_raises_no_bill(tariff, free_kw):
    """Two days had peaks of 9 and 6 kW, and 2 kW in all other hours. The third day's second hour begins."""
    tables = {
        "demand": {"house": {**POWER, "power": "load"}},
        "market": {"grid": {**POWER, "buy": 0.2, "peaks": [{"charge": 5, **tariff}]}},
    }
    plan = plan_for(tables, {"load": [9] + [2] * 23 + [6] + [2] * 25})
    assert free_import_kw(plan.problem, plan.values, 49).get("power") == approx(free_kw)
