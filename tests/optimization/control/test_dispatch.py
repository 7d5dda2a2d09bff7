"""Set points from a saved plan."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.optimization.choices import CONTROLS, METHODS
from morrow.optimization.control.dispatch import dispatch
from morrow.optimization.results import Plan
from tests.optimization.synthetic import POWER, band, plan_for, random_site, run

STORED = Path(__file__).with_name("plan-format-1.json")  # synthetic, and never to be written again
WITHOUT_SOLVERS = """
import json, sys
sys.modules.update(highspy=None, gurobipy=None)
import pandas as pd
from morrow.optimization.control.dispatch import dispatch
from morrow.optimization.results import Plan
plan = Plan.from_dict(json.load(open(sys.argv[1])))
observed = pd.DataFrame({"pv": [22.0, 9.0], "load": [9.0, 9.0]}, plan.outlook.index[:2])
print(json.dumps(dispatch(plan, plan.outlook.index[1], observed, "follow")))
"""


def reloaded(plan):
    return Plan.from_dict(json.loads(json.dumps(plan.to_dict(), allow_nan=False)))


@pytest.fixture(scope="module")
def absorbing():
    """The sale is fixed at 8 kW, and the battery takes whatever else the sun brings."""
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "storage": {"battery": {**POWER, "capacity_kwh": 20, "charge_kw": 5, "discharge_kw": 0}},
        "market": {"grid": {**POWER, "buy": 0.3, "sell": 0.1, "sell_kw": 8}},
    }
    return plan_for(tables, {"pv": band([10] * 3, 8, 13)}, method="aaro", adjust={"battery.charge": "step"})


def at_step(plan, step, control=None, **columns):
    observed = pd.DataFrame(columns, plan.outlook.index[: step + 1], dtype=float)
    return dispatch(plan, plan.outlook.index[step] + plan.clock.step / 3, observed, control)


def test_inside_the_set_the_rule_applies(absorbing):
    result = at_step(absorbing, 1, pv=[9, 12])
    assert (result["time"], result["clipped"], result["warnings"]) == ("2024-06-03T01:00:00+02:00", False, [])
    assert list(result["setpoints"]) == list(absorbing.schedule)
    assert [result["setpoints"][f"battery.{key}"] for key in ("charge_kw", "energy_kwh")] == approx([4, 5])


@pytest.mark.parametrize(("pv", "expected"), [(30, [5, 17, 8]), (2, [0, 0, 2])])
def test_outside_the_set_it_clips_and_says_so(absorbing, pv, expected):
    result = at_step(absorbing, 0, pv=[pv])
    flows = [result["setpoints"][key] for key in ("battery.charge_kw", "roof.curtailed_kw", "grid.sell_kw")]
    assert flows == approx(expected) and result["clipped"]
    assert "pv is outside the set" in result["warnings"][0]


def test_a_measured_energy_replaces_the_planned_one(absorbing):
    result = at_step(absorbing, 1, pv=[9, 12], **{"battery.energy_kwh": [19, np.nan]})
    assert result["setpoints"]["battery.charge_kw"] == approx(1) and result["clipped"]
    with pytest.raises(InputError, match="a store of 20 kWh cannot hold"):
        at_step(absorbing, 1, pv=[9, 12], **{"battery.energy_kwh": [1900, np.nan]})


def test_gaps_are_named_and_missing_columns_and_other_times_refused(absorbing):
    assert "pv is not observed in 1 of the steps" in at_step(absorbing, 1, pv=[np.nan, 12])["warnings"][0]
    with pytest.raises(InputError, match="need a column for pv"):
        at_step(absorbing, 1)
    for moment in (absorbing.valid_until, absorbing.issued_at - pd.Timedelta("1s")):
        with pytest.raises(InputError, match="The plan runs from 2024-06-03T00:00"):
            dispatch(absorbing, moment, pd.DataFrame())


@pytest.mark.parametrize("control", CONTROLS)
@pytest.mark.parametrize(("seed", "method"), list(zip([12, 3, 4, 9, 7, 1], METHODS, strict=True)))
def test_a_saved_plan_gives_the_decisions_of_a_back_test_without_seeing_ahead(seed, method, control):
    tables, series = random_site(seed)
    plan = plan_for(tables, series, method=method, end="value", reveal="2h")
    came = {name: each.scenarios[3] for name, each in series.items()}
    flows, saved = run(plan, came, control).flows, reloaded(plan)
    assert saved.summary() == plan.summary() and saved.schedule.equals(plan.schedule)
    assert plan.best_case is None or saved.best_case.equals(plan.best_case)
    observed = pd.DataFrame(came, plan.outlook.index)
    metered = observed.join(flows.filter(like="energy_kwh"))
    for step in (0, 3, 6):
        for known in (observed, metered.iloc[: step + 1].assign(**metered.filter(like="kwh").iloc[:step])):
            setpoints = dispatch(saved, flows.index[step], known, control)["setpoints"]
            assert setpoints == approx(flows.iloc[step][list(setpoints)].to_dict(), abs=1e-5)


def test_a_plan_of_the_first_format_opens_and_is_followed_without_a_solver():
    finished = subprocess.run(
        [sys.executable, "-c", WITHOUT_SOLVERS, STORED],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    setpoints = json.loads(finished.stdout)["setpoints"]
    flows = [setpoints[key] for key in ("battery.charge_kw", "battery.energy_kwh", "grid.sell_kw", "chp.on")]
    assert flows == approx([13 / 3, 4 + 0.9 * (8 + 13 / 3), 5 / 3, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 3}, "has format 3"),
        ({"setpoints": {"battery.charge_kw": [1, 2]}}, "damaged"),
        ({"setpoints": {}}, "damaged"),
        ({"state": {}}, "damaged"),
        ({"plant": None}, "damaged"),
    ],
)
def test_a_newer_or_damaged_plan_is_refused(absorbing, change, message):
    with pytest.raises(InputError, match=message):
        Plan.from_dict(absorbing.to_dict() | change)


@pytest.fixture(scope="module")
def metered():
    battery = {**POWER, "capacity_kwh": 10, "initial_kwh": 10, "measured": "soc"}
    tables = {
        "demand": {"house": {**POWER, "power": 2}},
        "storage": {"battery": battery},
        "market": {"grid": {**POWER, "buy": "price"}},
    }
    return plan_for(tables, {"price": [0.4] * 3})


@pytest.mark.parametrize(
    ("unit", "reading", "discharge_kw"), [("kWh", 0, 0), ("kWh", 1.5, 1.5), ("%", 5, 0.5)]
)
def test_a_stores_measured_series_is_read_in_its_unit(metered, unit, reading, discharge_kw):
    result = at_step(reloaded(replace(metered, meter_units={"soc": unit})), 1, soc=[reading, np.nan])
    assert result["setpoints"]["battery.discharge_kw"] == approx(discharge_kw)


def test_columns_that_are_not_used_are_named(metered):
    misspelt, unitless = at_step(metered, 0, soc=[0], **{"batery.energy_kwh": [0]})["warnings"]
    assert "'batery.energy_kwh'" in misspelt and "Did you mean battery.energy_kwh?" in misspelt
    assert "unit of soc" in unitless
