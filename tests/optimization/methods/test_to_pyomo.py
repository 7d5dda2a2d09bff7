"""A plan's problem, solved again through Pyomo."""

import json

import pyomo.environ as pyo
import pytest
from pytest import approx

from morrow.optimization.choices import METHODS
from morrow.optimization.results import Plan
from tests.optimization.synthetic import POWER, band, plan_for, random_site


def optimum(model, solver="appsi_highs", gap="mip_rel_gap"):
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model, options={gap: 0}))
    return pyo.value(model.cost)


@pytest.mark.parametrize(("seed", "weight"), [(3, 1), (4, 0.2), (9, 0.2)])
@pytest.mark.parametrize("method", METHODS)
def test_it_has_the_plans_optimum_and_names_all_it_holds(method, seed, weight):
    settings = {"worst_case_weight": weight, "scenarios": 3, "cvar_weight": 0.3, "reveal": "3h", "mip_gap": 0}
    plan = plan_for(*random_site(seed, steps=6), method=method, end="value", **settings)
    model = Plan.from_dict(json.loads(json.dumps(plan.to_dict()))).to_pyomo()
    assert optimum(model) == approx(plan.objective, abs=1e-4)
    assert model.component("helper_row") is model.component("helper") is None


def battery_plan(**settings):
    tables = {
        "demand": {"works": {**POWER, "power": "load"}},
        "storage": {"battery": {**POWER, "capacity_kwh": 10}},
        "market": {"grid": {**POWER, "buy": "spot"}},
    }
    return plan_for(tables, {"load": band([5, 8], [4, 6], [6, 10]), "spot": [0.1, 0.3]}, **settings)


def test_a_researcher_can_add_a_constraint():
    model = battery_plan(method="aaro", worst_case_weight=1).to_pyomo()
    model.small = pyo.Constraint(expr=model.x["battery.energy_kwh", 0] <= 2)
    assert optimum(model) == approx(0.1 * (6 + 2) + 0.3 * (10 - 2))
    assert model.rule["grid.buy_kw", 1, "load", 1, 2].value == approx(1)
    assert ("power.balance", 1) in model.plant and ("grid.buy_kw", 1) in model.robust_lower


def test_each_end_of_the_papers_interval_has_its_own_problem():
    plan = battery_plan(method="interval", worst_case_weight=1)
    assert [optimum(each.to_pyomo()) for each in (plan.best_case_plan, plan)] == approx([1.0, 1.6])


def test_gurobi_finds_the_same():
    if not pyo.SolverFactory("appsi_gurobi").available(exception_flag=False):
        pytest.skip("Gurobi is not available")
    plan = battery_plan(method="aaro")
    assert optimum(plan.to_pyomo(), "appsi_gurobi", "MIPGap") == approx(plan.objective)
