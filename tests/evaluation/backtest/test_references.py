"""The rule and perfect foresight, by hand and on measured data."""

from datetime import date

import pytest
from pytest import approx

from morrow.evaluation.backtest.references import by_rule, with_foresight
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site
from morrow.optimization.equations.conditions import Conditions
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.settings import PlanSettings
from tests.optimization.audit import audit
from tests.optimization.synthetic import GAS, POWER, plan_for, random_site


def test_the_rule_stores_a_surplus_spends_it_on_a_deficit_and_never_pays_to_export():
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "demand": {"works": {**POWER, "power": 4}},
        "storage": {"battery": {**POWER, "capacity_kwh": 8, "min_kwh": 1, "charge_kw": 5}},
        "market": {"grid": {**POWER, "buy": "spot", "sell": "spot"}},
    }
    series = {"pv": [0, 12, 12, 0, 0], "spot": [-0.1, 0.1, -0.1, 0.1, 0.5]}
    flows = by_rule(plan_for(tables, series).problem).flows
    assert list(flows["battery.energy_kwh"]) == approx([1, 6, 8, 4, 1])
    assert list(flows["grid.buy_kw"] - flows["grid.sell_kw"])[:2] == approx([4, -3])
    assert flows["grid.sell_kw"].iloc[2] == 0 and flows["roof.curtailed_kw"].iloc[2] > 0


@pytest.mark.parametrize("seed", range(16))
def test_both_are_possible_and_foresight_is_never_worse_than_a_plan(seed):
    tables, series = random_site(seed)
    for store in tables["storage"].values():
        store.pop("final_kwh", None)
    plan = plan_for(tables, series, mip_gap=0, options={"least_shortfall": True})
    rule, (perfect, is_bound, _) = by_rule(plan.problem), with_foresight(plan.problem, "highs", plan.settings)
    for each in (rule, perfect):
        assert audit(tables, each.flows, plan.outlook.points, reserves=False) == approx(each.cost, abs=1e-5)
    assert rule.flows.filter(like="unserved").to_numpy().sum() == 0
    assert not is_bound and perfect.cost == approx(plan.cost["nominal"], abs=1e-4)


def test_a_long_period_with_an_on_off_unit_is_a_labelled_lower_bound():
    engine = {"input": "gas", "outputs": {"power": 0.5}, "max_kw": {"power": 20}, "min_load": 0.5}
    tables = {
        "demand": {"works": {**POWER, "power": 5}},
        "converter": {"engine": engine},
        "market": {"grid": {**POWER, "buy": 0.3}, "gas": GAS},
    }
    plan = plan_for(tables, horizon="240h")
    perfect, is_bound, _ = with_foresight(plan.problem, "highs", plan.settings)
    assert is_bound and (perfect.cost, plan.cost["nominal"]) == approx((240 * 5 * 0.1, 240 * 5 * 0.3))


def test_the_lower_bound_does_not_buy_in_order_to_sell_at_once():
    engine = {"input": "gas", "outputs": {"power": 0.01}, "max_kw": {"power": 1e-3}, "min_load": 0.5}
    tables = {
        "source": {"roof": {**POWER, "power": "pv"}},
        "demand": {"works": {**POWER, "power": 5}},
        "converter": {"engine": engine},
        "market": {"grid": {**POWER, "buy": 0.1, "sell": 0.3}, "gas": GAS},
    }
    plan = plan_for(tables, {"pv": [0, 12] * 120})
    perfect, is_bound, _ = with_foresight(plan.problem, "highs", plan.settings)
    assert is_bound and perfect.cost == approx(120 * (5 * 0.1 - 7 * 0.3))


def test_aargau_from_march_to_november(shared):
    site = load_site(shared / "sites" / "aargau.toml")
    frame = ingest(site).frame.loc[site.clock.days(date(2019, 3, 1), date(2019, 11, 30))]
    series = {name: frame[name].to_numpy() for name in frame}
    conditions = Conditions(site.clock, frame.index, series, site.plant.initial_state(), ends_plan=False)
    problem = Problem.of(PlantModel.of(site.plant, site.clock.step_hours), conditions)
    assert by_rule(problem).cost == approx(5007.98, abs=0.005)
    assert with_foresight(problem, "highs", PlanSettings())[0].cost == approx(4590.61, abs=0.005)
