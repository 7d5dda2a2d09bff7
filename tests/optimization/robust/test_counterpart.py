"""`robust` and `aaro` against RSOME, against corners of their sets, and against the clock."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pytest
from pytest import approx
from rsome import norm, ro
from scipy.optimize import linprog

from morrow.data.errors import InputError
from morrow.optimization.control.verify import verify
from morrow.optimization.robust import information
from morrow.optimization.robust.sets import Deviations
from tests.optimization import synthetic
from tests.optimization.audit import audit, is_balanced
from tests.optimization.synthetic import POWER, band, learnt, random_site, run

plan_for = partial(synthetic.plan_for, worst_case_weight=1)

STEPS, BLOCK = 6, 2
STRUCTURES = [
    {"grid.buy": "block", "battery.charge": "step"},
    {"grid.*": "step", "battery.*": "block"},
    {"battery.*": "step", "roof.curtailed": "step", "grid.sell": "block"},
]


def small_site(seed, budget=None):
    random = np.random.default_rng(seed)
    battery = {
        **POWER,
        "capacity_kwh": random.uniform(25, 40),
        "initial_kwh": 12,
        "charge_kw": 10,
        "discharge_kw": 10,
        "charge_efficiency": random.uniform(0.85, 1),
        "discharge_efficiency": random.uniform(0.85, 1),
        "loss_per_hour": 0.03 * (seed % 2),
        "wear_cost": 0.005,
    }
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "demand": {"works": {**POWER, "power": "load"}},
        "storage": {"battery": battery},
        "market": {"grid": {**POWER, "buy": "spot", "sell": 0.05, "buy_kw": 30, "sell_kw": 8}},
    }
    pv, load = random.uniform(3, 20, STEPS), random.uniform(5, 12, STEPS)
    series = {
        "pv": band(pv, pv - random.uniform(0.2, 2, STEPS), pv + random.uniform(0.2, 2, STEPS), budget),
        "load": band(load, load - 0.5, load + 1, budget and 1.0),
        "spot": random.uniform(0.1, 0.4, STEPS),
    }
    return tables, series


def by_rsome(tables, series, adjust, block=BLOCK):
    """As in the papers: a coefficient for each revealed step, and stored energy as a running sum."""
    battery, model = tables["storage"]["battery"], ro.Model()
    symbols = {name: [model.rvar(STEPS) for _ in range(3)] for name in ("pv", "load")}
    noise, actual, uncertainty = [], {}, []
    for name, (delta, up, down) in symbols.items():
        forecast = series[name]
        lower, upper = (bound - forecast.point for bound in forecast.bounds)
        uncertainty += [delta == upper * up + lower * down, up >= 0, down >= 0, up + down <= 1]
        uncertainty += [] if forecast.budget is None else [norm(up + down, 1) <= forecast.budget]
        noise.append(delta)
        actual[name] = forecast.point + delta

    def rule(flow):
        variable = model.ldr(STEPS)
        sees = adjust.get(flow, adjust.get(flow.split(".")[0] + ".*"))
        for t in range(STEPS) if sees else ():
            for seen in [*range(t // block * block), *[t] * (sees == "step")]:
                for delta in noise:
                    variable[t].adapt(delta[seen])
        return variable

    names = ("grid.buy", "grid.sell", "battery.charge", "battery.discharge", "roof.curtailed")
    buy, sell, charge, discharge, curtailed = flows = [rule(name) for name in names]
    kept, age = 1 - battery["loss_per_hour"], np.subtract.outer(np.arange(STEPS), np.arange(STEPS))
    added = battery["charge_efficiency"] * charge - (1 / battery["discharge_efficiency"]) * discharge
    energy = battery["initial_kwh"] * kept ** np.arange(1, STEPS + 1) + np.tril(kept**age) @ added
    cost = series["spot"] @ buy - 0.05 * sell.sum() + battery["wear_cost"] * (charge + discharge).sum()
    balance = actual["pv"] - curtailed + buy - sell + discharge - charge - actual["load"]
    model.minmax(cost, uncertainty)
    model.st([flow >= 0 for flow in flows], buy <= 30, sell <= 8, charge <= 10, discharge <= 10)
    model.st(curtailed - actual["pv"] <= 0, energy >= 0, energy <= battery["capacity_kwh"])
    model.st(balance >= 0, balance <= 0)
    model.solve(display=False)
    return model.get()


@pytest.mark.parametrize("budget", [None, 2.5])
@pytest.mark.parametrize("seed", range(6))
def test_the_counterpart_equals_rsome(seed, budget):
    tables, series = small_site(seed, budget)
    adjust = STRUCTURES[seed % 3]
    plan = plan_for(tables, series, method="aaro", adjust=adjust, reveal=f"{BLOCK}h")
    expected = by_rsome(tables, series, adjust)
    assert (plan.objective, plan.cost["high"]) == approx((expected, expected), abs=1e-6)
    assert plan.cost["bound"] == "guaranteed"


@pytest.mark.parametrize("budget", [None, 2.5])
def test_robust_equals_rsome_with_only_spilling_left_to_adjust(budget):
    tables, series = small_site(1, budget)
    plan = plan_for(tables, series, method="robust")
    spilling = {"roof.curtailed": "step", "grid.sell": "step"}
    assert plan.cost["high"] == approx(by_rsome(tables, series, spilling, block=STEPS), abs=1e-6)


@pytest.mark.parametrize("budget", [None, 2.5])
@pytest.mark.parametrize("seed", range(6))
def test_merged_blocks_are_safe_and_never_cheaper(seed, budget, monkeypatch):
    tables, series = small_site(seed, budget)
    settings = {"method": "aaro", "adjust": STRUCTURES[seed % 3], "reveal": f"{BLOCK}h"}
    exact = plan_for(tables, series, **settings)
    monkeypatch.setattr(information, "EXACT_TERMS", 0)
    merged = plan_for(tables, series, **settings)
    tried = verify(merged, 20)
    assert merged.fallback is None and merged.objective >= exact.objective - 1e-6
    assert tried["worst_violation"] < 1e-6 and tried["share_within_range"] == 1


def extreme(deviations, gradient):
    """The largest gradient · δ over a set with block totals, by a linear program."""
    block_of_step = np.searchsorted(deviations.edges, np.arange(len(gradient)), "right") - 1
    blocks = 1.0 * np.equal.outer(np.arange(len(deviations.totals)), block_of_step)
    limits = np.append(deviations.totals[:, 1], -deviations.totals[:, 0])
    box = np.column_stack([deviations.low, deviations.high])
    return -linprog(-gradient, np.vstack([blocks, -blocks]), limits, bounds=box).fun


@pytest.mark.parametrize("seed", range(8))
def test_the_worst_deviation_within_block_totals_is_that_of_a_linear_program(seed):
    random = np.random.default_rng(seed)
    deviations = Deviations.of(learnt(np.zeros(9), random.uniform(0, 3, 9), seed), 0.8, np.array([0, 4, 9]))
    gradient = random.normal(size=9) + random.normal()
    worst = deviations.worst(gradient)
    assert deviations.contains(worst) and gradient @ worst == approx(extreme(deviations, gradient))
    assert not deviations.contains(deviations.high)
    span = 1.0 * np.isin(np.arange(9), [4, 5, 6, 7])
    assert deviations.sum_range(np.array([4]), np.array([8]))[1] == approx([extreme(deviations, span)])


@pytest.mark.parametrize("seed", range(6))
def test_the_default_structure_keeps_its_promise_when_it_is_run(seed):
    """With a forecaster's intervals: block totals, envelopes, a committed market and uncertain prices."""
    random = np.random.default_rng(seed)
    tables, _ = small_site(seed)
    tables["market"]["grid"] |= {"settlement": "committed", "shortfall": 0.5, "surplus": 0.01}
    sun = random.uniform(0, 25, 12)
    series = {
        "pv": learnt(sun, sun, seed),
        "load": learnt(random.uniform(5, 12, 12), 4, seed + 1),
        "spot": learnt(random.uniform(0.15, 0.4, 12), 0.05 * (seed % 2)),
    }
    plan = plan_for(tables, series, method="aaro", reveal="4h")
    assert plan.fallback is None and verify(plan, 20)["worst_violation"] < 1e-6
    sets = plan.inputs.sets(with_totals=True)
    for _ in range(10):
        deviations = {
            name: each.worst(random.normal(size=12) + random.normal()) for name, each in sets.items()
        }
        came = {name: each.point + deviations.get(name, 0) for name, each in series.items()}
        flows = run(plan, came).flows
        assert audit(tables, flows, came) <= plan.cost["high"] + 1e-6 and is_balanced(flows)


@pytest.mark.parametrize(("budget", "added"), [(None, 9.0), (1, 4.0), (1.5, 5.5), (0, 0.0)])
def test_a_budget_on_prices_spends_itself_on_the_dearest_steps(budget, added):
    tables = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": {**POWER, "buy": "spot"}}}
    series = {"load": [20, 40, 30], "spot": band([0.2] * 3, 0.15, 0.3, budget)}
    plan = plan_for(tables, series, method="robust")
    assert (plan.objective, plan.cost["high"], plan.cost["low"]) == approx(
        (18 + added, 18 + added, 18 - added / 2)
    )


@pytest.mark.parametrize("exact_terms", [0, 10_000])
@pytest.mark.parametrize("seed", range(3))
def test_no_rule_uses_data_before_it_is_revealed(seed, exact_terms, monkeypatch):
    monkeypatch.setattr(information, "EXACT_TERMS", exact_terms)
    tables, series = small_site(seed)
    adjust = {"grid.*": "step", "battery.*": "block", "roof.curtailed": {"sees": "step", "series": ["pv"]}}
    plan = plan_for(tables, series, method="aaro", adjust=adjust, reveal=f"{BLOCK}h")
    flows = np.array([column.flow for column in plan.model.columns])
    for name in ("pv", "load"):
        for t in range(STEPS):
            deviations = {"pv": np.zeros(STEPS), "load": np.zeros(STEPS), name: np.eye(STEPS)[t]}
            moved = plan.rules.reaction(deviations, STEPS, len(flows)) != 0
            revealed = (t // BLOCK + 1) * BLOCK
            assert moved[t].any() and not moved[:t].any() and not moved[t + 1 : revealed].any()
            assert not moved[:revealed, np.char.startswith(flows, "battery")].any()
            assert name == "pv" or not moved[:, flows == "roof.curtailed"].any()


def test_the_second_solve_keeps_the_worst_case_and_lowers_the_expected_cost():
    gains = []
    for seed in range(4):
        tables, series = small_site(seed)
        first, second = (
            plan_for(tables, series, method="aaro", reveal="2h", second_solve=each) for each in (False, True)
        )
        assert second.cost["high"] == approx(first.cost["high"], abs=1e-5)
        gains.append(first.cost["nominal"] - second.cost["nominal"])
    assert min(gains) > -1e-5 and max(gains) > 0.01


def test_an_infeasible_level_falls_back_to_a_narrower_one_and_then_to_deterministic():
    def plan_with(limit_kw, load):
        grid = {**POWER, "buy": 0.3, "buy_kw": limit_kw}
        tables = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": grid}}
        return plan_for(tables, {"load": load}, method="aaro")

    wide = replace(learnt([20, 20], 10), scenarios=None)
    assert plan_with(28.01, wide).fallback is None
    narrower = plan_with(25, wide)
    assert (narrower.method, narrower.settings.level, narrower.degraded) == ("aaro", 0.4, True)
    assert narrower.fallback == "aaro at level 0.8 is infeasible, so the plan is aaro at level 0.4."
    assert narrower.cost["high"] == approx(0.3 * 48) and narrower.fallback in narrower.warnings
    for load in (wide, band([20, 20], 10, 30)):
        last = plan_with(21, load)
        assert (last.method, last.cost["bound"]) == ("deterministic", "estimate")
        assert last.fallback.endswith("so the plan is deterministic.")


def test_verify_finds_rules_that_the_plant_cannot_follow():
    tables, series = small_site(0)
    plan = plan_for(tables, series, method="aaro", adjust=STRUCTURES[0], reveal="2h")
    tried = verify(replace(plan, rules=replace(plan.rules, coefficients=plan.rules.coefficients / 2)), 10)
    assert tried["worst_departure_kw"] > 0.1


@pytest.mark.parametrize(
    ("adjust", "message"),
    [
        ({"grid.by": "step"}, "Did you mean grid.buy"),
        ({"grid.buy": {"sees": "step", "series": ["lod"]}}, "Did you mean load"),
    ],
)
def test_a_misspelt_adjustment_is_refused(adjust, message):
    with pytest.raises(InputError, match=message):
        plan_for(*random_site(0), adjust=adjust)


def test_the_district_has_the_worst_case_of_the_full_formulation(shared, morrow):
    site = shared / "sites" / "district.toml"
    summary = morrow("plan", site, "--day", date(2024, 5, 22), "--no-track", "--json").json
    assert summary["cost"]["high"] == approx(309.720486, abs=1e-6) and summary["fallback"] is None
    assert summary["cost"]["bound"] == "guaranteed"
