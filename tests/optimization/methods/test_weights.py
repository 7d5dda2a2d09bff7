"""Blends of the expected and the worst cost, against hand solutions and enumeration."""

import json
from itertools import product

import numpy as np
import pytest
from pytest import approx

from morrow.forecasting.outlook import SeriesForecast
from morrow.optimization.control.verify import verify
from morrow.optimization.results import Plan
from morrow.optimization.robust.sets import Deviations
from morrow.optimization.settings import DEFAULT_WEIGHT, ENDS_LEVEL, PlanSettings
from tests.optimization.synthetic import GAS, POWER, band, learnt, plan_for, run

GRID = {**POWER, "buy": 0.3, "settlement": "committed", "shortfall": 0.4, "surplus": 0.05}
NEWSVENDOR = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": GRID}}
DEMANDS = np.arange(10.0, 101, 10)
LOAD = SeriesForecast(np.array([55.0]), scenarios=DEMANDS[:, None], bounds=(DEMANDS[:1], DEMANDS[-1:]))
POSITIONS = np.arange(0.0, 101)


def costs(demands):
    """(positions, demands)."""
    lack = np.array(demands) - POSITIONS[:, None]
    return 0.3 * POSITIONS[:, None] + 0.4 * lack.clip(0) - 0.05 * (-lack).clip(0)


@pytest.mark.parametrize("method", ["aaro", "robust"])
@pytest.mark.parametrize(("weight", "position_kw"), [(0, 30), (0.3, 50), (0.6, 80), (0.9, 100)])
def test_rules_settle_the_newsvendors_imbalance_in_each_scenario(method, weight, position_kw):
    """The position is the quantile at 0.1 / 0.35 / (1 − weight)."""
    blends = (1 - weight) * costs(DEMANDS).mean(axis=1) + weight * costs(DEMANDS).max(axis=1)
    plan = plan_for(NEWSVENDOR, {"load": LOAD}, method=method, worst_case_weight=weight)
    assert plan.schedule["grid.buy_kw"].item() == approx(position_kw) == blends.argmin()
    assert plan.objective == approx(blends.min())
    assert plan.cost["high"] == approx(costs(DEMANDS)[position_kw].max())
    assert plan.cost["nominal"] == approx(costs([55])[position_kw, 0])


@pytest.mark.parametrize(("weight", "position_kw"), [(0.1, 10), (0.4, 55), (0.9, 100)])
def test_interval_reports_both_ends_under_one_position(weight, position_kw):
    low, nominal, high = costs([10, 55, 100]).T
    blends = (1 - weight) * (3 * low + 2 * nominal + 3 * high) / 8 + weight * high
    plan = plan_for(NEWSVENDOR, {"load": LOAD}, method="interval", worst_case_weight=weight)
    for flows in (plan.schedule, plan.best_case, plan.worst_case):
        assert flows["grid.buy_kw"].item() == approx(position_kw) == blends.argmin()
    assert plan.objective == approx(blends.min())
    assert [plan.cost[key] for key in ("low", "nominal", "high")] == approx(costs([10, 55, 100])[position_kw])


def test_interval_starts_an_engine_for_both_ends_if_one_needs_it():
    engine = {"input": "gas", "outputs": {"power": 0.1}, "max_kw": {"power": 30}, "min_load": 0.1}
    tables = {
        "demand": NEWSVENDOR["demand"],
        "converter": {"engine": engine},
        "market": {"grid": {**POWER, "buy": 0.3, "buy_kw": 50}, "gas": GAS},
    }
    for weight, best_on in ((1, [0, 0]), (0.5, [1, 0])):
        plan = plan_for(
            tables, {"load": band([45, 10], [30, 5], [60, 15])}, method="interval", worst_case_weight=weight
        )
        assert (list(plan.worst_case["engine.on"]), list(plan.best_case["engine.on"])) == ([1, 0], best_on)


def test_a_store_reacts_to_each_side_with_its_own_rule_and_holds_it_beyond_the_set():
    """At 10 ± 2 kW the battery keeps the position whole, and never charges and discharges at once."""
    battery = {**POWER, "capacity_kwh": 20, "initial_kwh": 4, "charge_efficiency": 0.95, "final_kwh": 0.01}
    grid = {**GRID, "shortfall": 2, "surplus": -2}
    tables = NEWSVENDOR | {"storage": {"battery": battery}, "market": {"grid": grid}}
    made = plan_for(tables, {"load": band([10, 10], 8, 12)}, method="aaro", end="value")
    plan = Plan.from_dict(json.loads(json.dumps(made.to_dict())))
    assert plan.rules.segregated and plan.cost["bound"] == "guaranteed"
    for came in product((8, 9.5, 12), repeat=2):
        assert run(plan, {"load": came}).flows.filter(regex="shortfall|surplus").to_numpy() == approx(
            0, abs=1e-6
        )
    assert verify(plan, 8)["worst_departure_kw"] < 1e-6
    flows = [plan.model.column_of[f"battery.{key}_kw"] for key in ("charge", "discharge")]
    at_edge, beyond = (plan.targets({"load": np.array([kw, kw])})[:, flows] for kw in (12.0, 40.0))
    assert beyond == approx(at_edge)


@pytest.mark.parametrize("budget", [None, 1.5])
def test_a_higher_weight_never_raises_the_worst_case(budget):
    battery = {**POWER, "capacity_kwh": 10, "initial_kwh": 5, "charge_efficiency": 0.9}
    tables = NEWSVENDOR | {"storage": {"battery": battery}}
    series = {"load": band([10, 20, 15, 5], [5, 12, 8, 2], [16, 25, 24, 9], budget)}
    highs = [
        plan_for(tables, series, method="aaro", worst_case_weight=each).cost["high"]
        for each in (0, 0.3, 0.6, 0.99)
    ]
    assert (np.diff(highs) < 1e-6).all() and highs[-1] < highs[0] - 0.1


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_on_a_segregated_cost_holds_within_block_totals(seed):
    random = np.random.default_rng(seed)
    deviations = Deviations.of(learnt(np.zeros(4), random.uniform(1, 3, 4), seed), 0.8, np.array([0, 4]))
    up, down = random.normal(size=(2, 4)) + 1
    grid = np.array(list(product(*np.linspace(deviations.low, deviations.high, 9).T)))
    inside = grid[
        (grid.sum(axis=1) >= deviations.totals[0, 0]) & (grid.sum(axis=1) <= deviations.totals[0, 1])
    ]
    assert (inside.clip(0) @ up + inside.clip(None, 0) @ down).max() <= deviations.most(up, down) + 1e-9
    assert deviations.most(up, up) == approx(up @ deviations.worst(up))


@pytest.mark.parametrize("weight", [0.2, 1])
def test_alike_series_share_one_symbol_at_no_loss(weight):
    homes = {f"home_{k}": {**POWER, "power": f"load_{k}"} for k in range(3)}
    tables = {"demand": homes, "storage": {"battery": {**POWER, "capacity_kwh": 9}}, "market": {"grid": GRID}}
    alike, apart = (
        plan_for(
            tables,
            {f"load_{k}": band([4, 6, 5], 3, 7 + k * nudge, 1.5) for k in range(3)},
            method="aaro",
            worst_case_weight=weight,
        )
        for nudge in (0, 1e-7)
    )
    assert alike.objective == approx(apart.objective, abs=1e-5)
    assert len(alike.to_pyomo().rule) * 3 == len(apart.to_pyomo().rule)
    assert verify(alike, 6)["worst_departure_kw"] < 1e-6


@pytest.mark.parametrize(
    ("keys", "weight", "level", "control"),
    [
        ({"method": "aaro"}, DEFAULT_WEIGHT, 0.8, "replan"),
        ({"method": "aaro", "adjust": {"grid.buy": "block"}}, 1, 0.8, "follow"),
        ({"method": "interval"}, DEFAULT_WEIGHT, ENDS_LEVEL, "replan"),
        ({"method": "interval", "level": 0.8, "control": "follow"}, DEFAULT_WEIGHT, 0.8, "follow"),
        ({"method": "interval", "worst_case_weight": 1}, 1, 0.8, "follow"),
        ({"method": "affine", "radius_weight": 0.2}, 1, 0.8, "follow"),
        ({"method": "stochastic"}, None, 0.8, "replan"),
    ],
)
def test_defaults_follow_the_method_and_keep_what_is_set(keys, weight, level, control):
    settings = PlanSettings(**keys).resolved(keys["method"])
    assert (settings.worst_case_weight, settings.level, settings.control) == (weight, level, control)
    assert settings.resolved(keys["method"]) == settings


def test_a_guarantee_says_that_it_describes_follow():
    notes = [
        plan_for(NEWSVENDOR, {"load": LOAD}, method="aaro", control=each).summary()["bound_note"]
        for each in (None, "follow")
    ]
    assert "describes follow" in notes[0] and notes[1] is None


def test_a_plan_of_format_1_means_the_worst_case():
    plan = plan_for(NEWSVENDOR, {"load": LOAD}, method="aaro", worst_case_weight=1)
    stored = plan.to_dict() | {"format": 1}
    del (
        stored["settings"]["worst_case_weight"],
        stored["rules"]["side"],
        stored["positions"],
        stored["worst_case"],
    )
    opened, beyond = Plan.from_dict(stored), {"load": np.array([130.0])}
    assert (opened.settings.worst_case_weight, opened.control) == (1, "follow")
    assert opened.targets(beyond) == approx(plan.targets(beyond))
