"""When Gurobi is used, and what happens when it fails."""

import pytest

from morrow.data.errors import MorrowError
from morrow.optimization.solvers import gurobi
from morrow.optimization.solvers.choice import production_solver
from tests.optimization.synthetic import plan_for

SITE = {"demand": {"works": {"carrier": "a", "power": 1}}, "market": {"grid": {"carrier": "a", "buy": 1}}}


@pytest.mark.parametrize("error", [MorrowError("Gurobi failed with status 12"), MemoryError(), OSError()])
def test_auto_falls_back_on_any_failure_and_says_so(monkeypatch, error):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(gurobi, "solve", fail)
    plan = plan_for(SITE, solver="auto")
    assert (plan.solver, plan.cost["nominal"]) == ("highs", 24)
    assert "Gurobi failed" in plan.warnings[0]
    with pytest.raises(MorrowError, match=r"Gurobi failed.*--solver highs"):
        plan_for(SITE, solver="gurobi")


def test_a_plant_is_run_on_gurobi_only_with_the_users_own_licence(monkeypatch, caplog):
    monkeypatch.setattr(gurobi, "has_trial_licence", lambda: False)
    assert [production_solver(each) for each in ("auto", "gurobi", "highs")] == ["auto", "gurobi", "highs"]
    monkeypatch.setattr(gurobi, "has_trial_licence", lambda: True)
    assert (production_solver("auto"), caplog.text) == ("highs", "")
    assert production_solver("gurobi") == "highs" and "GRB_LICENSE_FILE" in caplog.text
