"""A report says by itself what it is about, and a plan's what to do and what that is worth."""

from importlib.metadata import version

import pytest

from morrow.evaluation.prospects import prospects
from morrow.evaluation.reports.actions import actions_of, in_a_sentence
from morrow.evaluation.reports.cover import METHODS
from morrow.optimization import choices
from morrow.optimization.control.simulation import run_plan
from tests.optimization.synthetic import POWER, plan_for

SHIFTING = {
    "demand": {"works": {**POWER, "power": 5}},
    "storage": {"battery": {**POWER, "capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5}},
    "market": {"grid": {**POWER, "buy": "spot"}},
}
PRICES = [0.3] * 2 + [0.1] * 2 + [0.3] * 14 + [0.5] * 2 + [0.3] * 4


@pytest.mark.parametrize("command", ["check", "forecast", "plan", "backtest"])
def test_every_report_states_the_plant_the_tariff_the_models_and_the_version(written, command):
    text = written[command].text
    assert "battery (storage) carrier electricity; capacity 40 kWh" in text
    assert "buy price in EUR/kWh: spot + 0.1" in text
    assert "load measured, and forecast by sma" in text
    assert f"Morrow {version('morrow')}" in text and "with no overrides" in text


def test_each_method_that_a_report_names_has_its_line(written):
    assert {*choices.METHODS, *choices.CONTROLS} <= set(METHODS)
    named = {name for name, line in METHODS.items() if line in written["backtest"].text}
    assert named == {"interval", "deterministic", "follow", "replan", "rule", "perfect"} & {
        each[key] for each in written["backtest"].outcome.summary["results"] for key in ("method", "control")
    }


def test_a_deterministic_plan_states_its_overrides_and_a_range_that_holds_most_scenarios(plan_with):
    report = plan_with({"storage.battery.capacity_kwh": 55, "step": "1h"})
    assert "storage.battery.capacity_kwh = 55" in report.text
    plan, spread = report.outcome.result, report.outcome.summary["scenario_cost"]
    assert plan.cost["low"] == plan.cost["high"]
    assert f"{spread['high']:.2f}" in report.text

    uncertain = {
        name: each.scenarios for name, each in plan.outlook.series.items() if each.scenarios is not None
    }
    futures = [{name: rows[k] for name, rows in uncertain.items()} for k in range(0, 100, 4)]
    costs = [run_plan(plan, "follow", future, plan.inputs.first_day_steps).cost for future in futures]
    assert sum(spread["low"] <= cost <= spread["high"] for cost in costs) >= 0.7 * len(costs)


def test_what_to_do_and_its_saving_by_hand():
    """The rule has no surplus to store. The plan moves 10 kWh from 0.10 to 0.50."""
    plan = plan_for(SHIFTING, {"spot": PRICES}, end="free")
    assert in_a_sentence(actions_of(plan)) == "Charge battery 02:00–04:00; discharge battery 18:00–20:00."
    assert prospects(plan)["against_rule"] == {
        "saving": pytest.approx(4),
        "rule_cost": pytest.approx(5 * sum(PRICES)),
        "rule_falls_short": False,
    }


def test_emptying_a_store_is_no_saving():
    """At a flat price, the rule spends the battery and buys less. What the plan keeps is worth something."""
    full = {**SHIFTING, "storage": {"battery": {**SHIFTING["storage"]["battery"], "initial_kwh": 10}}}
    full["market"] = {"grid": {**POWER, "buy": 0.3, "sell": 0.3}}
    assert prospects(plan_for(full))["against_rule"]["saving"] == pytest.approx(0, abs=1e-6)
