"""`interval`, `affine` and `stochastic` against enumeration and hand solutions."""

from functools import partial
from itertools import pairwise, product

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

from morrow.forecasting.outlook import SeriesForecast
from morrow.optimization.control.verify import verify
from tests.optimization import synthetic
from tests.optimization.audit import audit
from tests.optimization.synthetic import GAS, POWER, band, corner, learnt, random_site, run

plan_for = partial(synthetic.plan_for, worst_case_weight=1)


def sunny_site(curtailable, battery=True):
    store = {**POWER, "capacity_kwh": 8, "charge_kw": 5, "discharge_kw": 5, "initial_kwh": 3}
    return {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": curtailable}},
        "demand": {"works": {**POWER, "power": 8}},
        "storage": {"battery": store} if battery else {},
        "market": {"grid": {**POWER, "buy": {"series": "spot", "add": 0.05}, "sell": "spot"}},
    }


def least_cost(lower, upper, spot, curtailable, battery):
    """Of `sunny_site`, if PV may be chosen between the bounds. Columns: PV, buy, sell, energy."""
    one, steps = np.eye(len(spot)), len(spot)
    charge, start = one - np.eye(steps, k=-1), 3 * one[0] * battery
    bounds = [*zip(lower * (not curtailable), upper, strict=True), *[(0, None)] * 2 * steps]
    return linprog(
        np.concatenate([0 * spot, spot + 0.05, -spot, 0 * spot]),
        np.hstack([np.zeros((2 * steps, 3 * steps)), np.vstack([charge, -charge])]),
        np.append(5 + start, 5 - start),
        np.hstack([one, one, -one, -charge]),
        8 - start,
        [*bounds, *[(0, 8 * battery)] * steps],
    ).fun


@pytest.mark.parametrize(("curtailable", "battery"), [(True, True), (False, True), (False, False)])
@pytest.mark.parametrize("seed", range(8))
def test_interval_against_every_corner(seed, curtailable, battery):
    random, signed = np.random.default_rng(seed), seed > 1
    spot, pv = random.uniform(-0.15 * signed, 0.15, 4), random.uniform(5, 15, 4)
    lower, upper = pv - random.uniform(1, 5, 4), pv + random.uniform(1, 5, 4)
    tables = sunny_site(curtailable, battery)
    plan = plan_for(tables, {"pv": band(pv, lower, upper), "spot": spot}, method="interval")
    corners = (np.where(top, upper, lower) for top in product((False, True), repeat=4))
    worst = max(least_cost(each, each, spot, curtailable, battery) for each in corners)  # cost is convex

    assert plan.cost["low"] == approx(least_cost(lower, upper, spot, curtailable, battery), abs=1e-6)
    assert plan.cost["high"] <= worst + 1e-6
    if curtailable or not signed:
        assert plan.cost["bound"] == "guaranteed"
    if plan.cost["bound"] == "guaranteed":
        assert plan.cost["high"] == approx(worst, abs=1e-6)
    for flows, key in ((plan.schedule, "high"), (plan.best_case, "low")):
        assumed = {"pv": flows["roof.output_kw"] + flows["roof.curtailed_kw"], "spot": spot}
        assert audit(tables, flows, assumed) == approx(plan.cost[key], abs=1e-6)


def test_the_worst_case_has_much_sun_where_it_costs_and_little_where_it_earns():
    series = {"pv": band([15, 15], 10, 20), "spot": [-0.2, 0.2]}
    plan = plan_for(sunny_site(curtailable=False, battery=False), series, method="interval")
    assert list(plan.schedule["roof.output_kw"]) == [20, 10]
    assert (plan.cost["low"], plan.cost["high"]) == approx((-2, 2))


@pytest.mark.parametrize("price", [0.1, -0.1])
def test_less_demand_is_the_worst_case_where_it_is_paid_for(price):
    trip = {"depart": "00:00", "arrive": "01:00", "energy_kwh": [2, 8]}
    van = {**POWER, "capacity_kwh": 10, "initial_kwh": 10, "final_kwh": 10, "trips": [trip]}
    heating = {
        "demand": {"halls": {"carrier": "heat", "power": "warmth"}},
        "converter": {"pump": {"input": "power", "outputs": {"heat": "cop"}, "max_kw": {"heat": 50}}},
    }
    series = {"warmth": band([8, 8], 4, 12), "cop": [2, 6]}
    for tables, least_kwh, most_kwh in (({"vehicle": {"van": van}}, 2, 8), (heating, 8 / 3, 8)):
        plan = plan_for(tables | {"market": {"grid": {**POWER, "buy": price}}}, series, method="interval")
        assert [plan.cost["low"], plan.cost["high"]] == approx(sorted([price * least_kwh, price * most_kwh]))
        assert plan.cost["bound"] == ("guaranteed" if tables is heating else "estimate")


def test_a_plan_without_rules_is_verified_by_following_it():
    tables = {"demand": NEWSVENDOR["demand"], "market": {"grid": {**POWER, "buy": 0.5, "buy_kw": 12}}}
    tried = verify(plan_for(tables, {"load": band([10, 10], 6, 15)}), 8)
    assert (tried["worst_violation"], tried["cost"]["min"], tried["cost"]["max"]) == approx((3, 6, 12))


@pytest.mark.parametrize("seed", range(16))
def test_what_interval_guarantees_holds_on_any_site(seed):
    tables, series = random_site(seed, steps=6)
    plan = plan_for(tables, series, method="interval", mip_gap=0, options={"least_shortfall": True})
    random = np.random.default_rng(seed)
    for _ in range(3 * (plan.cost["bound"] == "guaranteed")):
        came = {name: corner(each, random) for name, each in series.items()}
        known = plan_for(tables, came, mip_gap=0)
        assert known.objective <= plan.objective + 1e-4 and known.objective >= plan.best_objective - 1e-4


@pytest.mark.parametrize("seed", [0, 12])
def test_wider_levels_give_nested_objectives(seed):
    tables, series = random_site(seed)
    plans = [plan_for(tables, series, method="interval", level=k / 10, mip_gap=0) for k in range(1, 5)]
    for narrow, wide in pairwise(plans):
        assert wide.best_objective < narrow.best_objective < narrow.objective < wide.objective


def test_the_affine_range_of_a_price_times_a_load_is_worked_by_hand():
    """(2 + e₁)(10 + 3e₂) = 20 + 10e₁ + 6e₂ + 3e₁e₂."""
    tables = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": {**POWER, "buy": "spot"}}}
    plan = plan_for(tables, {"load": band([10], 7, 13), "spot": band([2], 1, 3)}, method="affine")
    assert (plan.cost["low"], plan.cost["nominal"], plan.cost["high"]) == approx((1, 20, 39))


def test_affine_trades_the_centre_of_the_cost_for_its_radius():
    tables = {
        "demand": {"works": {**POWER, "power": "load"}},
        "converter": {"engine": {"input": "gas", "outputs": {"power": 0.2}, "max_kw": {"power": 20}}},
        "market": {"grid": {**POWER, "buy": "spot"}, "gas": GAS},
    }
    series = {"load": band([10, 12], 9, 13), "spot": band([0.2, 0.2], 0.1, 0.3)}
    cheap, steady = (plan_for(tables, series, method="affine", radius_weight=each) for each in (0, 1))
    assert cheap.cost["high"] + cheap.cost["low"] < steady.cost["high"] + steady.cost["low"]
    assert cheap.cost["high"] - cheap.cost["low"] > steady.cost["high"] - steady.cost["low"]
    random = np.random.default_rng(0)
    for plan in (cheap, steady):
        assert verify(plan, 40)["share_within_range"] == 1
        for _ in range(16):
            came = {name: corner(each, random) for name, each in series.items()}
            bill = audit(tables, run(plan, came).flows, came)
            assert plan.cost["low"] - 1e-6 <= bill <= plan.cost["high"] + 1e-6


NEWSVENDOR = {
    "demand": {"works": {**POWER, "power": "load"}},
    "market": {"grid": {**POWER, "buy": 0.3, "settlement": "committed", "shortfall": 0.7, "surplus": 0.12}},
}
DEMANDS = np.arange(10.0, 101, 10)


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_stochastic_solves_the_newsvendor(weight):
    """Without CVaR the position is the quantile at 0.4 / (0.4 + 0.18)."""
    positions = np.arange(0.0, 101)[:, None]
    costs = 0.3 * positions + 0.7 * (DEMANDS - positions).clip(0) - 0.12 * (positions - DEMANDS).clip(0)
    objectives = (1 - weight) * costs.mean(axis=1) + weight * np.sort(costs)[:, -2:].mean(axis=1)
    load = SeriesForecast(np.array([55.0]), scenarios=DEMANDS[:, None])
    plan = plan_for(NEWSVENDOR, {"load": load}, method="stochastic", cvar_weight=weight, cvar_level=0.8)
    best = objectives.argmin()
    assert plan.schedule["grid.buy_kw"].item() == approx(best) and (best == 70) == (weight == 0)
    assert plan.objective == approx(objectives[best])
    assert (plan.cost["low"], plan.cost["high"]) == approx((costs[best].min(), costs[best].max()))
    assert plan.cost["bound"] == "scenarios"


def test_stochastic_starts_an_engine_that_only_some_scenarios_need():
    engine = {"input": "gas", "outputs": {"power": 0.1}, "max_kw": {"power": 30}, "min_load": 0.1}
    tables = {
        "demand": NEWSVENDOR["demand"],
        "converter": {"engine": engine},
        "market": {"grid": {**POWER, "buy": 0.3, "buy_kw": 50}, "gas": GAS},
    }
    series = {"load": learnt([45, 10], [20, 5])}
    assert list(plan_for(tables, series).schedule["engine.on"]) == [0, 0]
    assert list(plan_for(tables, series, method="stochastic").schedule["engine.on"]) == [1, 0]
