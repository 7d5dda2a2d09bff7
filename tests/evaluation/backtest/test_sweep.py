"""A sweep against the separate back-tests that it stands for."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import morrow as api
from morrow.flows.jobs.sweep import parse_sweeps, site_file_lines, sweep_texts
from morrow.forecasting.forecaster import Forecaster

PERIOD = "2025-03-10", "2025-03-11"
SITE = """
version = 1
timezone = "UTC"
step = "1h"
plan = { horizon = "1d", end = "free", method = "robust", control = "follow" }
demand.works = { carrier = "power", power = "load" }
storage.battery = { carrier = "power", capacity_kwh = 10 }

[series.load]
file = "meter.csv"
unit = "kW"
keep = true
model = "persistence"
quantiles = "empirical"

[market.grid]
carrier = "power"
buy = { add = 0.3, periods = [{ from = "00:00", to = "06:00", value = 0.1 }] }
"""


@pytest.fixture
def site(tmp_path):
    time = pd.date_range("2025-03-01", periods=12 * 24, freq="h", tz="UTC", name="time")
    pd.DataFrame({"load": np.random.default_rng(0).uniform(2, 6, len(time))}, time).to_csv(
        tmp_path / "meter.csv"
    )
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path / "site.toml"


@pytest.mark.parametrize(
    ("key", "values", "runs", "issues"),
    [
        ("plan.level", [0.2, 0.9], 5, 2),
        ("storage.battery.capacity_kwh", [5, 20], 8, 2),
        ("series.load.model", ["persistence", "sma"], 6, 4),
        ("series.load.scale", [1, 2], 8, 4),
    ],
)
def test_each_value_costs_what_it_does_alone_and_shares_what_it_can(
    site, monkeypatch, key, values, runs, issues
):
    issued, issue = [], Forecaster.issue
    monkeypatch.setattr(Forecaster, "issue", lambda *each: issued.append(each) or issue(*each))
    swept = api.backtest(api.load_site(site), *PERIOD, sweep={key: values}, solver="highs")
    assert (len(swept.results), len(issued)) == (runs, issues)
    for value in values:
        alone = api.backtest(api.load_site(site, {key: value}), *PERIOD, solver="highs")
        own = [each for each in swept.results if each["sweep"] in ({}, {key: value})]
        for figure in ("cost", "worst_days_cost"):
            found = {each["name"].removesuffix(f"-{value}"): each[figure] for each in own}
            assert found == approx({each["name"]: each[figure] for each in alone.results})
        (asked,) = (each for each in own if each["method"] == alone.results[0]["method"])
        assert asked["gap_closed"] == approx(alone.results[0]["gap_closed"])


def test_the_command_prints_the_lines_of_the_best_value_and_keeps_no_history(
    site, morrow, workspace, tmp_path
):
    sweeps = "--sweep", "storage.battery.capacity_kwh=5,20", "--sweep", "market.grid.buy.add=0.3,0.4"
    options = (
        "--from",
        PERIOD[0],
        "--to",
        PERIOD[1],
        "--no-track",
        "--solver",
        "highs",
        "--out",
        tmp_path / "out",
    )
    printed = morrow("backtest", site, *options, *sweeps).out
    lines = tomllib.loads(printed.partition("for the site file:")[2].partition("Files:")[0])
    assert lines["storage"] == {"battery": {"capacity_kwh": 20}}
    assert lines["market"]["grid"]["buy"] == tomllib.loads(SITE)["market"]["grid"]["buy"]
    assert "running costs only" in printed and (tmp_path / "out" / "perfect-20-0.4.csv").exists()
    assert not list(workspace.rglob("history/**/*.parquet"))


def test_values_may_hold_commas_and_come_back_from_python_unchanged():
    assert parse_sweeps(["a.b = 3, 2.5,3,24h,true", 'c=[1,2],{ x = "},", y = 2 },"p,q",o\'clock']) == {
        "a.b": [3, 2.5, "24h", True],
        "c": [[1, 2], {"x": "},", "y": 2}, "p,q", "o'clock"],
    }
    sweep = {"a": [0.5, 'say "a,b"', "12", [{"from": "06:00", "grid.buy": 1}]], "b": np.arange(2)}
    assert parse_sweeps(sweep_texts(sweep)) == {"a": sweep["a"], "b": [0, 1]}


def test_a_key_within_a_list_is_written_with_its_whole_value(site):
    lines = site_file_lines(api.load_site(site), {"market.grid.buy.periods.0.value": 0.2, "step": "30min"})
    buy = 'buy = { add = 0.3, periods = [{ from = "00:00", to = "06:00", value = 0.2 }] }'
    assert lines == ['step = "30min"', "[market.grid]", buy]


@pytest.mark.parametrize(
    ("sweep", "options", "message"),
    [
        ("plan.level", {}, "KEY=A,B,C"),
        ("plan.level=0.5,", {}, "KEY=A,B,C"),
        ("plan.levl=0.5,0.8", {}, "--sweep plan.levl=0.5: .*level"),
        ("plan.level=0.5,7", {}, "--sweep plan.level=7"),
        ("plan.level=0.5,0.8", {"levels": 0.3}, "only one"),
        ({"plan.level": 0.5}, {}, "a list of values"),
        ({"plan.scenarios": range(1, 500)}, {}, "more than 100"),
    ],
)
def test_a_wrong_sweep_is_refused_before_anything_runs(site, sweep, options, message):
    with pytest.raises(api.InputError, match=message):
        api.backtest(api.load_site(site), *PERIOD, sweep=sweep, **options)
