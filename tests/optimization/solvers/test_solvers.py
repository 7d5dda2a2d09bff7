"""Choosing a solver, running out of time, and handing the model to another solver."""

import json
import os
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.optimization.errors import LicenceError
from morrow.optimization.model import exclusive
from tests.optimization.audit import audit
from tests.optimization.synthetic import POWER, plan_for, random_site

BATTERY = {
    "storage": {"battery": {**POWER, "capacity_kwh": 10, "charge_kw": 4, "charge_efficiency": 0.9}},
    "market": {"grid": {**POWER, "buy": "spot", "sell": "spot"}},
}
WITHOUT_LICENCE = """
import json
from morrow.optimization.errors import LicenceError
from tests.optimization.synthetic import plan_for
site = {"demand": {"works": {"carrier": "a", "power": 1}}, "market": {"grid": {"carrier": "a", "buy": 1}}}
try:
    plan_for(site, solver="gurobi")
except LicenceError as error:
    print(json.dumps({**plan_for(site, solver="auto").summary(), "refusal": str(error)}))
"""


def test_auto_leaves_a_licence_that_is_too_small_and_says_so():
    series = {"spot": 0.2 + 0.1 * np.sin(np.arange(7 * 96) / 9)}
    plan = plan_for(BATTERY, series, step="15min", solver="auto")
    if plan.solver == "gurobi":
        pytest.skip("this machine has a full licence")
    assert plan.solver == "highs" and "Gurobi's licence" in plan.warnings[0] and not plan.degraded
    with pytest.raises(LicenceError, match="Use --solver highs"):
        plan_for(BATTERY, series, step="15min", solver="gurobi")


@pytest.mark.parametrize("licence", [None, "TYPE=NODE\nEXPIRATION=2001-01-01\nKEY=SECRET123\n"])
def test_auto_works_without_a_valid_licence_and_gurobi_fails_clearly(licence, tmp_path):
    path = tmp_path / "gurobi.lic"
    if licence:
        path.write_text(licence)
    finished = subprocess.run(
        [sys.executable, "-c", WITHOUT_LICENCE],
        env={**os.environ, "GRB_LICENSE_FILE": str(path)},
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
        check=True,
    )
    summary = json.loads(finished.stdout)
    assert (summary["solver"], summary["cost"]["nominal"]) == ("highs", 24)
    assert "Gurobi's licence" in summary["warnings"][0] and "--solver highs" in summary["refusal"]
    assert "SECRET123" not in finished.stdout + finished.stderr


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="choose auto, gurobi, highs"):
        plan_for(BATTERY, {"spot": [1]}, solver="cplex")


@pytest.mark.parametrize("solver", ["highs", "auto"])
@pytest.mark.parametrize("method", ["deterministic", "aaro", "stochastic"])
def test_a_solver_out_of_time_still_gives_a_possible_plan_and_says_so(method, solver):
    tables, series = random_site(12, steps=24)
    plan = plan_for(tables, series, method=method, solver=solver, time_limit="0.000001s")
    assert plan.degraded and any("plan.time_limit" in warning for warning in plan.warnings)
    audit(tables, plan.schedule, plan.problem.conditions.series)


def test_a_search_that_stops_short_says_by_how_much(monkeypatch):
    """Selling dearer than buying makes every step a choice of direction."""
    monkeypatch.setattr(exclusive, "MANY_GUARDS", 4)
    monkeypatch.setattr(exclusive, "NODES_WITH_MANY_GUARDS", 1)
    tables = {
        "storage": {"battery": {**BATTERY["storage"]["battery"], "discharge_kw": 3}},
        "demand": {"works": {**POWER, "power": "load"}},
        "market": {"grid": {**POWER, "buy": 0.1, "sell": 0.3}},
    }
    series = {"load": 1 + np.sin(np.arange(20))}
    quick, exact = (plan_for(tables, series, step="15min", mip_gap=gap) for gap in (1e-4, 0))
    assert quick.objective - quick.mip_gap * abs(quick.objective) - 1e-5 <= exact.objective
    assert exact.objective <= quick.objective + 1e-5
    assert not quick.degraded and bool(quick.warnings) == (quick.mip_gap > 1.01e-4)
    audit(tables, quick.schedule, series)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("method", ["deterministic", "interval", "robust", "aaro", "affine"])
def test_an_exported_model_has_the_same_optimum(method, suffix, tmp_path):
    path = tmp_path / f"model{suffix}"
    tables, series = random_site(12, steps=6)
    tables["source"]["Dach Süd: 1+2"] = tables["source"].pop("roof")
    plan = plan_for(tables, series, method=method, mip_gap=0, options={"export": path})
    reader = highspy.Highs()
    reader.setOptionValue("output_flag", False)
    reader.setOptionValue("mip_rel_gap", 0.0)
    assert reader.readModel(str(path)) != highspy.HighsStatus.kError
    reader.run()
    assert reader.getObjectiveValue() == approx(plan.objective, abs=1e-4)
    assert "grid_buy_kw_5" in path.read_text()


def test_an_export_needs_a_known_suffix(tmp_path):
    with pytest.raises(InputError, match=r"\.lp or \.mps"):
        plan_for(BATTERY, {"spot": [1]}, options={"export": tmp_path / "model.txt"})
