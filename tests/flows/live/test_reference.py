"""The rule that the live page counts its saving against."""

import json

import numpy as np
import pytest
from pytest import approx

from morrow.evaluation.backtest.references import by_rule
from morrow.flows.live.reference import Reference
from tests.optimization.synthetic import POWER, plan_for


def works_with_a_daily_peak(peak_charge):
    tables = {
        "demand": {"works": {**POWER, "power": "load"}},
        "storage": {"battery": {**POWER, "capacity_kwh": 40, "charge_efficiency": 0.9}},
        "market": {"grid": {**POWER, "buy": 0.2, "peak_charge": peak_charge}},
    }
    return plan_for(tables, {"load": np.tile([50] * 12 + [100] + [50] * 11, 30)})  # into the next month


@pytest.mark.parametrize(("peak_charge", "shaves"), [(12.5, True), (0.01, False)])
def test_step_by_step_and_through_restarts_it_costs_what_a_back_tests_rule_does(peak_charge, shaves):
    plan = works_with_a_daily_peak(peak_charge)
    reference, cost = Reference.starting(plan, plan.state), 0.0
    for step in range(len(plan.problem)):
        cost += reference.advance(plan, step, plan.outlook.points)
        if step % 50 == 0:
            reference = Reference.from_saved(json.loads(json.dumps(reference.saved(), allow_nan=False)))
    whole = by_rule(plan.problem)
    assert whole.flows["grid.peak_kw"].iloc[-1] == approx(60 if shaves else 100)
    assert cost == approx(whole.cost)


def test_a_record_with_only_the_plain_rules_state_goes_on_from_it():
    plan = works_with_a_daily_peak(12.5)
    state = plan.state | {"battery.energy_kwh": 30.0, "grid.peak_kw": 100.0}
    reference = Reference.from_saved({"rule_state": state})
    assert reference.advance(plan, 1, plan.outlook.points) == approx((50 - 30) * 0.2)
