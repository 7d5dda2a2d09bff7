from datetime import date

import numpy as np
import pandas as pd
import pytest

from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site
from studies import industrial
from studies.__main__ import main

# 10 kW of PV is expected, within 6 and 12, and 9 kW comes. The load is 20 kW.
BY_HAND = """
version = 1
timezone = "UTC"
step = "1h"
series.pv = { file = "pv.csv", unit = "kW", point = 10, lower = 6, upper = 12 }
source.roof = { carrier = "power", power = "pv" }
demand.works = { carrier = "power", power = 20 }
market.grid = { carrier = "power", buy = 0.2, settlement = "committed", shortfall = 0.3, surplus = 0.05 }
plan.horizon = "24h"
"""


@pytest.fixture
def study(capfd):
    """Run a study. Returns its text, and each table as a frame indexed by its first column."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        assert status == 0, err
        return out, [_frame(block) for block in out.split("\n\n") if block.startswith("|")]

    return run


def _frame(block):
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines())
    return pd.DataFrame(
        [[_figure(cell) for cell in row[1:]] for row in rows], [r[0] for r in rows], header[1:]
    )


def _figure(cell):
    try:
        return float(cell.replace(",", "").removesuffix("%"))
    except ValueError:
        return cell


@pytest.fixture
def by_hand(tmp_path):
    hours = pd.date_range("2024-05-01", periods=72, freq="h", tz="UTC", name="time")
    pd.Series(9 + 0.5 * (-1) ** np.arange(72), hours, name="pv").to_csv(tmp_path / "pv.csv")
    (tmp_path / "site.toml").write_text(BY_HAND)
    return tmp_path / "site.toml"


def test_the_sweep_on_a_users_site_matches_a_hand_calculation(study, by_hand):
    _, (costs, energies, _) = study("industrial", "--site", by_hand, "--from", "2024-05-02", "--level", 0.3)
    best, worst = 24 * 8 * 0.2, 24 * 14 * 0.2
    realised = [best + 24 * 3 * 0.3, worst - 24 * 3 * 0.05]
    assert list(costs.loc["0.3"]) == pytest.approx([best, worst, worst - best, *realised])
    assert list(costs.loc["0"]) == pytest.approx([48, 48, 0, 55.2, 55.2])
    assert list(energies.loc["`grid.buy`"]) == [24 * 8, 24 * 14]
    assert list(energies.loc["self-sufficiency"]) == [60, 30]


def test_a_back_test_of_interval_gives_the_same_figures(morrow, by_hand):
    period = "--from", "2024-05-02", "--to", "2024-05-03"
    papers = "--method", "interval", "--set", "plan.worst_case_weight=1"
    summary = morrow("backtest", by_hand, *period, *papers, "--no-track", "--json").json
    results = {each["name"]: each for each in summary["results"]}
    keys = "mean_low", "mean_high", "mean_best_case_cost", "mean_day_cost"
    assert [results["interval-follow"][key] for key in keys] == pytest.approx([38.4, 67.2, 60, 63.6])
    assert results["rule"]["mean_best_case_cost"] is None
    assert summary["energy_kwh"]["interval-follow"]["grid.surplus"] == pytest.approx(48 * 3)


def test_a_crossing_is_how_far_a_narrow_interval_leaves_a_wider_one():
    best, worst = pd.DataFrame([[5, 4], [5, 5.5], [5, 4]]), pd.DataFrame([[6, 7], [6, 7], [9, 7]])
    assert list(industrial.crossings(best, worst)) == [0, 0.5, 2]


def test_industrial_widens_with_the_level(study):
    text, (costs, energies, _) = study("industrial", "--quick")
    assert list(costs.index) == ["0", "0.1", "0.2", "0.3", "0.4"]
    assert (costs["width"].diff().dropna() > 0).all()
    assert energies.loc["`roof.output`", "0.4 best"] > energies.loc["`roof.output`", "0.1 best"]
    assert "nested, within the gap, on 2 of 2 days" in text


def test_the_reference_sites_objectives_are_nested(shared):
    site = load_site(shared / "sites" / "industrial.toml", ["step=1h"])
    cases = industrial.sweep(site, ingest(site), [date(2019, 3, 1)], industrial.LEVELS, "highs")
    objectives = cases[cases["level"] > 0].pivot(index="level", columns="case", values="objective")
    assert (np.diff([*objectives["best"][::-1], *objectives["worst"]]) > 0).all()


def test_district_needs_no_imbalance_while_its_bounds_hold(study):
    _, (bounds, committed, metered) = study("district", "--quick")
    assert list(bounds.loc["round the realisation"]) == [10.3, 100]
    kept = committed.loc[
        "round the realisation, 24h", ["imbalance, kWh", "fallback days", "other days above `high`"]
    ]
    assert list(kept) == [0, 0, 0]
    assert committed.loc["deterministic", "imbalance, kWh"] > 0
    for costs in (committed["cost"], metered["cost"]):
        assert costs.min() == costs["perfect"]
    assert "honest, 12h" in metered.index


def test_microgrid_rules_beat_the_static_plan(study):
    text, (scenarios, devices) = study("microgrid", "--quick")
    assert scenarios.loc["B", "mean, all rules"] < scenarios.loc["B", "mean, static"]
    assert devices.loc["vehicles", "worst case"] <= devices.loc["static", "worst case"]
    assert (devices["mean, second solve"] < devices["worst case"]).all()
    assert float(text.split()[-1].rstrip(".")) < 1e-6


def test_hub_stays_within_its_range(study):
    _, (ranges, example) = study("hub", "--quick")
    assert not ranges["samples outside"].any()
    assert ranges.loc["radius", "radius"] < ranges.loc["centre", "radius"]
    assert ranges.loc["centre", "sampled mean"] < ranges.loc["radius", "sampled mean"]
    assert example["radius"].iloc[1] < 120


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["industrial", "--every", "0"], "--every"),
        (["industrial", "--from", "2020-01-01"], "runs from 2024-05-01 to 2024-05-03"),
        (["industrial", "--from", "2024-05-02", "--level", "2"], "plan.level"),
        (["district"], "one series of kind pv"),
    ],
)
def test_bad_input_is_one_plain_message(capfd, by_hand, arguments, cause):
    assert main([*arguments, "--site", str(by_hand)]) == 2
    assert cause in capfd.readouterr().err
