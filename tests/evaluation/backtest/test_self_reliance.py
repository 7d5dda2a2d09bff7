"""Self-consumption and self-sufficiency of small sites, worked out by hand."""

import pytest
from pytest import approx

import morrow
from morrow.evaluation.backtest.self_reliance import local_balance, traced
from morrow.optimization.control.simulation import Run
from tests.optimization.random_plants import random_plant
from tests.optimization.synthetic import plan_for

AC, DC = {"carrier": "ac"}, {"carrier": "dc"}


def hours(start, stop, value, otherwise=0):
    return {"add": otherwise, "periods": [{"from": f"{start:02}:00", "to": f"{stop:02}:00", "value": value}]}


def shares(days=1, horizon="1d", **tables):
    site = morrow.load_site(
        {"timezone": "UTC", "step": "1h", "plan": {"horizon": horizon, "end": "free"}, **tables}
    )
    result = morrow.backtest(site, "2025-03-03", f"2025-03-{2 + days:02}", controls="follow", solver="highs")
    return result.results[0]["self_sufficiency"], result.results[0]["self_consumption"]


def one_way(origin, target, efficiency):
    return {"input": origin, "outputs": {target: efficiency}, "max_kw": {target: 20}}


ROOF = {"roof": {**AC, "power": hours(9, 15, 3)}}
BATTERY = {"capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5}
TRADING = {"grid": {**AC, "buy": hours(0, 6, 0.1, 0.45), "sell": hours(18, 21, 0.4, 0.05)}}


@pytest.mark.parametrize("side", [AC, DC])
def test_what_a_battery_only_trades_does_not_count(side):
    links = {"up": one_way("dc", "ac", 0.9), "down": one_way("ac", "dc", 0.9)} if side is DC else {}
    tables = {"storage": {"battery": {**side, **BATTERY}}, "converter": links, "market": TRADING}
    assert shares(source=ROOF, demand={"shop": {**AC, "power": hours(9, 15, 3)}}, **tables) == approx((1, 1))


def test_imported_energy_stays_imported_in_a_battery_overnight():
    """Of 2 × 28 kWh used, the roof gives 2 × 18. The second morning's 10 were bought the evening before."""
    demand = {"shop": {**AC, "power": hours(9, 15, 3)}, "bakery": {**AC, "power": hours(3, 5, 5)}}
    market = {"grid": {**AC, "buy": hours(20, 23, 0.1, 0.45)}}
    found = shares(2, "2d", source=ROOF, demand=demand, storage={"battery": {**AC, **BATTERY}}, market=market)
    assert found == approx((18 / 28, 1))


def test_generation_that_is_stored_and_then_sold_is_exported():
    market = {"grid": {**AC, "buy": 0.45, "sell": hours(18, 21, 0.4, 0.05)}}
    demand = {"shop": {**AC, "power": hours(9, 15, 1)}}
    found = shares(source=ROOF, demand=demand, storage={"battery": {**AC, **BATTERY}}, market=market)
    assert found == approx((1, 6 / 18))


def test_pv_behind_an_inverter_counts_as_at_the_meter():
    """5 kW on the roof are 4 at the meter for six hours, and 1 kW is used all day."""
    found = shares(
        source={"roof": {**DC, "power": hours(9, 15, 5)}},
        converter={"inverter": one_way("dc", "ac", 0.8)},
        demand={"house": {**AC, "power": 1}},
        market={"grid": {**AC, "buy": 0.3, "sell": 0.1}},
    )
    assert found == approx((6 / 24, 6 / 24))


def test_a_vehicles_charging_and_a_heat_pump_are_use():
    """The van takes 12 kWh before dawn, and the pump 1 kW all day, of which the roof gives 6 kWh."""
    trip = {"depart": "06:00", "arrive": "23:00", "energy_kwh": 12}
    found = shares(
        source=ROOF,
        vehicle={"van": {**AC, "capacity_kwh": 12, "charge_kw": 6, "trips": [trip]}},
        converter={"pump": one_way("ac", "heat", 3)},
        demand={"rooms": {"carrier": "heat", "power": 3}},
        market={"grid": {**AC, "buy": 0.3, "sell": 0.1}},
    )
    assert found == approx((6 / 36, 6 / 18))


def test_a_hybrid_inverter_joins_its_battery_and_pv_to_the_meter():
    """The roof covers the shop through the inverter, and the battery beside it only trades."""
    found = shares(
        source={"roof": {**DC, "power": hours(9, 15, 5)}},
        storage={"battery": {**DC, **BATTERY}},
        inverter={"hybrid": {"dc": "dc", "ac": "ac", "max_kw": 10, "efficiency": 0.8}},
        demand={"shop": {**AC, "power": hours(9, 15, 4)}},
        market=TRADING,
    )
    assert found == approx((1, 1))


@pytest.mark.parametrize("seed", range(12))
def test_the_bus_of_a_random_plant_balances_and_nothing_is_traced_twice(seed):
    plan = plan_for(*random_plant(seed, on_off=False), options={"least_shortfall": True})
    balance = local_balance(Run(plan.problem, plan.values))
    given, taken = (
        balance.filter(regex=each).sum(axis=1)
        for each in ("generated|imported|discharged", r"used|exported|\.charged")
    )
    if not plan.values[:, [*plan.model.unserved, *plan.model.spilled]].any():
        assert list(given) == approx(list(taken), abs=1e-5)
    total = traced(balance).sum()
    assert -1e-6 <= total["use_from_grid_kwh"] <= min(total["used_kwh"], total["imported_kwh"]) + 1e-6
    assert (
        -1e-6 <= total["generation_to_grid_kwh"] <= min(total["generated_kwh"], total["exported_kwh"]) + 1e-6
    )
