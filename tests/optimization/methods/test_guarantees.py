"""A plan that says `guaranteed` keeps its promise when it is followed and settled.

MORROW_PLANTS sets the number of random plants.
"""

import os

import numpy as np
import pytest
from pytest import approx

from morrow.optimization.choices import USE_LEVEL
from morrow.optimization.control.verify import sample, verify
from tests.optimization.audit import audit, is_balanced
from tests.optimization.random_plants import random_plant
from tests.optimization.synthetic import POWER, band, plan_for, random_site, run

PLANTS = int(os.environ.get("MORROW_PLANTS", 24))


def promised_at_random(seed):
    """Each plant gets one method, at the papers' weight or below it."""
    tables, series = (random_site, random_plant)[seed // 12 % 2](seed, steps=6)
    settings = {
        "method": (*USE_LEVEL, "aaro", "aaro")[seed % 6],
        "worst_case_weight": (1, 0.1)[seed // 6 % 2],
    }
    if seed % 6 == 5:
        flows = [
            name for kind in ("storage", "converter", "market", "inverter") for name in tables.get(kind, ())
        ]
        settings["adjust"] = {f"{name}.*": "step" for name in flows}
    end = ("free", "value")[seed // 24 % 2]
    plan = plan_for(
        tables, series, end=end, reveal="3h", mip_gap=0.05, options={"least_shortfall": True}, **settings
    )
    return tables, plan


@pytest.mark.parametrize("seed", range(PLANTS))
def test_no_guarantee_is_broken_inside_its_set(seed, record_property):
    tables, plan = promised_at_random(seed)
    record_property("bound", f"{plan.settings.method} {plan.settings.worst_case_weight} {plan.cost['bound']}")
    assert plan.cost["low"] - 1e-6 <= plan.cost["nominal"] <= plan.cost["high"] + 1e-6
    for deviations in sample(plan.uncertainty, 8 * (plan.cost["bound"] == "guaranteed")):
        came = {name: centre + deviations.get(name, 0) for name, centre in plan.inputs.nominal.items()}
        flows = run(plan, came).flows
        paid = audit(tables, flows, came)
        assert is_balanced(flows) and paid <= plan.cost["high"] + 1e-4
        assert plan.method == "interval" or paid >= plan.cost["low"] - 1e-4


GRID = {**POWER, "settlement": "committed", "buy": 0.1, "sell": 0.05, "shortfall": 0.4, "surplus": -0.1}
HOUSE = {"demand": {"house": {**POWER, "power": "load"}}, "market": {"grid": GRID}}
LOAD = {"load": band(np.full(24, 1.5), 1, 2)}


def paid_at_both_ends(plan):
    return [run(plan, {"load": np.full(24, kw)}).cost for kw in (1, 2)]


def test_a_position_that_adjusts_is_settled_as_imbalance():
    """An hour costs 0.1 p + 0.4 (2 − p) at 2 kW, and 0.1 p + 0.1 (p − 1) at 1 kW: both 0.26 at p = 1.8."""
    plan = plan_for(HOUSE, LOAD, method="aaro", adjust={"grid.buy": "step"})
    assert (plan.cost["high"], plan.cost["bound"]) == (approx(6.24), "guaranteed")
    assert paid_at_both_ends(plan) == approx([6.24, 6.24]) and "imbalance adjusts" in plan.warnings[0]


def test_the_worst_case_of_the_papers_interval_guarantees_nothing_against_imbalance():
    plan = plan_for(HOUSE, LOAD, method="interval", worst_case_weight=1)
    assert (plan.cost["high"], plan.cost["bound"]) == (approx(4.8), "estimate")
    assert paid_at_both_ends(plan) == approx([7.2, 4.8])


@pytest.mark.parametrize("weight", [0, 0.1, 0.9])
def test_one_position_for_the_whole_interval_guarantees_its_dearer_end(weight):
    plan = plan_for(HOUSE, LOAD, method="interval", worst_case_weight=weight)
    assert (plan.cost["high"], plan.cost["bound"]) == (approx(max(paid_at_both_ends(plan))), "guaranteed")
    assert plan.cost["high"] > 6.24 - 1e-6 and (weight < 0.9 or plan.cost["high"] == approx(6.24))


@pytest.mark.parametrize("weight", [0.1, 1])
@pytest.mark.parametrize("method", ["aaro", "robust", "affine"])
@pytest.mark.parametrize(("capacity_kwh", "spilled_kw"), [(10, 12 - 10 / 0.9), (20, 0)])
def test_no_guarantee_rests_on_burning_energy_in_a_battery(method, weight, capacity_kwh, spilled_kw):
    """Up to 12 kWh cannot be exported, and 10 kWh hold only 11.11 of them."""
    battery = {**POWER, "capacity_kwh": capacity_kwh, "charge_efficiency": 0.9, "discharge_efficiency": 0.9}
    tables = {
        "source": {"roof": {**POWER, "power": "pv"}},
        "storage": {"battery": battery},
        "market": {"grid": {**POWER, "sell": 0.1, "sell_kw": 5}},
    }
    sun = np.array([0, 1, 1, 1, 1, 0])
    plan = plan_for(
        tables, {"pv": band(6.5 * sun, 5 * sun, 8 * sun)}, method=method, worst_case_weight=weight
    )
    tried = verify(plan, 4)
    if spilled_kw:
        assert plan.cost["bound"] == "estimate" and "power.spilled_kw" in tried["worst_constraint"]
    elif method != "robust":  # that one lets no store react where there is a market
        assert plan.cost["bound"] == "guaranteed" and tried["worst_violation"] < 1e-6
