"""With exact forecasts, `replan` pays what perfect foresight pays. MORROW_PLANTS=500 draws more plants."""

import os

import pytest

from morrow.evaluation.backtest.references import with_foresight
from morrow.optimization.equations.columns import Role
from tests.optimization.random_plants import random_plant
from tests.optimization.synthetic import plan_for, run


@pytest.mark.parametrize("seed", range(int(os.environ.get("MORROW_PLANTS", 30))))
def test_replan_pays_the_optimum(seed):
    step_hours = (1.0, 0.5, 0.25)[seed % 3]
    tables, series = random_plant(seed, steps=(8, 16, 24)[seed % 5 % 3], step_hours=step_hours)
    for store in tables.get("storage", {}).values():
        store.pop("final_kwh", None)
    exact = {name: each.point for name, each in series.items()}
    plan = plan_for(tables, exact, step=f"{step_hours}h", options={"least_shortfall": True})
    perfect, replanned = with_foresight(plan.problem, "highs", plan.settings)[0], run(plan, exact, "replan")
    tolerance = 0.01 if len(plan.model.having(Role.SWITCH)) else 0.001
    assert not replanned.notes
    assert replanned.cost == pytest.approx(perfect.cost, rel=tolerance, abs=1e-4)
