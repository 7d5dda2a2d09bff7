"""Whatever the site, the method and the weather, the flows are physically possible and the bill adds up."""

import pytest
from pytest import approx

from morrow.optimization.choices import CONTROLS, METHODS
from tests.optimization.audit import audit, is_balanced
from tests.optimization.synthetic import plan_for, random_site, run


def plan_at_random(seed, **settings):
    step_hours = (1.0, 0.25)[seed % 2]
    tables, series = random_site(seed, step_hours=step_hours)
    settings = {"end": ("free", "value")[seed // 2 % 2], "reveal": f"{3 * step_hours}h", **settings}
    settings["worst_case_weight"] = (1, 0.1)[seed // 4 % 2]
    plan = plan_for(tables, series, step=f"{step_hours}h", options={"least_shortfall": True}, **settings)
    return tables, series, plan


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(16))
def test_schedules_and_realised_flows_hold_every_balance_and_limit(seed, method):
    tables, series, plan = plan_at_random(seed, method=method, mip_gap=0.2)  # any solution must hold
    bill = audit(tables, plan.schedule, plan.problem.conditions.series)
    assert is_balanced(plan.schedule) or "no plan meets" in plan.fallback
    assert plan.cost["low"] - 1e-6 <= plan.cost["nominal"] <= plan.cost["high"] + 1e-6
    if plan.method in ("deterministic", "stochastic"):
        assert bill == approx(plan.cost["nominal"], abs=1e-5)

    came = {name: each.point + 2.4 * (each.scenarios[0] - each.point) for name, each in series.items()}
    came["pv"] -= 0.1
    for control in CONTROLS:
        realised = run(plan, came, control)
        assert audit(tables, realised.flows, came, reserves=False) == approx(realised.cost, abs=1e-5)
        assert realised.flows.filter(like="unserved").to_numpy().sum() < 1e-6


@pytest.mark.parametrize("seed", range(16))
def test_following_a_plan_on_its_own_forecast_repeats_it(seed):
    _, _, plan = plan_at_random(seed)
    flows = run(plan, plan.outlook.points).flows
    assert flows.to_numpy() == approx(plan.schedule[flows.columns].to_numpy(), abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", [3, 4, 9])
def test_gurobi_and_highs_agree(seed, method):
    by_gurobi = plan_at_random(seed, method=method, solver="auto", mip_gap=0)[2]
    if by_gurobi.solver != "gurobi":
        pytest.skip("Gurobi's licence does not allow this model")
    by_highs = plan_at_random(seed, method=method, mip_gap=0)[2]
    assert by_gurobi.objective == approx(by_highs.objective, abs=1e-4)
