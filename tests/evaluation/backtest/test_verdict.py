"""A saving as a yearly figure, and the advice that follows from it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import morrow
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.backtest.saving import Billing, saving
from morrow.evaluation.backtest.settlement import ENERGIES
from morrow.evaluation.reports import backtest_report

POWER = {"carrier": "electricity"}
SITE = {"timezone": "UTC", "step": "1h"}
DAILY_PEAK = {
    **SITE,
    "demand": {
        "works": {**POWER, "power": {"add": 50, "periods": [{"from": "18:00", "to": "19:00", "value": 100}]}}
    },
    "storage": {"battery": {**POWER, "capacity_kwh": 40, "charge_kw": 40, "discharge_kw": 40}},
    "market": {"grid": {**POWER, "buy": 0.2, "peak_charge": 12.5}},
    "plan": {"horizon": "1d", "end": "free"},
}


def judged(savings, missed=None):
    """The back-test of runs that each save so much a day against the rule."""
    count = len(next(iter(savings.values())))
    rule = np.random.default_rng(1).uniform(0, 500, count)
    savings = {"deterministic-follow": -5, **savings, "rule": 0, "perfect": 100}
    rest = {"level": None, "fallback": None, "degraded": False, "solver": "highs", "seconds": 0}
    rest |= dict.fromkeys([*ENERGIES, "discomfort_kh", "planned_low", "planned_nominal", "planned_high"], 0.0)
    days = pd.concat(
        pd.DataFrame(
            {
                "day": pd.date_range("2025-01-01", periods=count).strftime("%Y-%m-%d"),
                "name": name,
                "method": name.partition("-")[0],
                "control": name.partition("-")[2] or None,
                "cost": rule - saved,
                **rest,
                **{f"missed.{key}": amount / count for key, amount in (missed or {}).get(name, {}).items()},
            }
        )
        for name, saved in savings.items()
    )
    return Backtest.of(days.reset_index(drop=True), {}, [], "UTC", "EUR", False)


def test_a_small_steady_saving_shows_through_large_daily_costs():
    advice = judged({"aaro-follow": np.full(28, 1.0), "stochastic-replan": np.tile([1.0, 3.0], 14)}).verdict
    assert advice["use"] == "stochastic-replan" and advice["saving"]["per_year"] == approx(730)
    assert advice["text"].startswith("Use stochastic with replan. It saves 730 EUR a year against the rule")
    assert 600 < advice["saving"]["low"] <= 730 <= advice["saving"]["high"] < 860


@pytest.mark.parametrize("daily", [np.full(28, -1.0), np.zeros(28), np.repeat([9.0, -8.0], 14)])
def test_it_says_when_the_rule_is_as_good(daily):
    advice = judged({"aaro-follow": daily}).verdict
    assert advice["use"] == "rule" and advice["text"].startswith("The rule is as good")


def test_a_method_is_credited_only_with_what_the_followed_plan_does_not_save():
    advice = judged({"aaro-follow": np.full(28, 11.0), "deterministic-follow": 10}).verdict
    assert (advice["use"], advice["saving"]["against"]) == ("aaro-follow", "deterministic-follow")
    assert (advice["saving"]["per_year"], advice["saving_over_rule"]["per_year"]) == approx((365, 11 * 365))
    lucky = judged({"aaro-follow": np.repeat([19.0, 2.0], 14), "deterministic-follow": 10}).verdict
    assert (lucky["use"], lucky["best"]) == ("deterministic-follow", "aaro-follow")


def test_where_nothing_is_uncertain_the_followed_plan_will_do():
    """The rule pays 6.00 a day. Any plan moves 10 kWh into the night, and pays 4.00."""
    night = {"add": 0.3, "periods": [{"from": "00:00", "to": "06:00", "value": 0.1}]}
    site = {
        **SITE,
        "demand": {"house": {**POWER, "power": 1}},
        "storage": {"battery": {**POWER, "capacity_kwh": 10}},
        "market": {"grid": {**POWER, "buy": night}},
    }
    advice = morrow.backtest(
        morrow.load_site(site), "2025-03-03", "2025-03-16", methods="stochastic", solver="highs"
    ).verdict
    assert advice["use"] == "deterministic-follow" and advice["saving"]["per_year"] == approx(0, abs=1e-3)
    assert advice["saving_over_rule"]["per_year"] == approx(2 * 365)


@pytest.mark.parametrize("last", ["2025-02-14", "2025-02-28"])
def test_a_peak_that_is_shaved_every_day_saves_its_charge_twelve_times_a_year(last):
    """40 kW less at 12.50 is 500 a month, and the bill shows it all on the first day."""
    result = morrow.backtest(
        morrow.load_site(DAILY_PEAK), "2025-02-01", last, controls="follow", solver="highs", workers=1
    )
    saved = result.verdict["saving_over_rule"]
    assert result.verdict["use"] == "deterministic-follow"
    assert (saved["per_year"], saved["low"]) == approx((6000, 6000), rel=0.05)
    assert result.results[0]["worst_days_cost"] < result.results[0]["worst_day_cost"] - 600


def peak_days(first, last, per, saved):
    """A plan saves one a day on energy, and so much of the peak charge on the days in `saved`."""
    day = pd.date_range(first, last).strftime("%Y-%m-%d")
    peaks = pd.Series(saved).reindex(day).fillna(0).to_numpy()
    rule = pd.DataFrame({"day": day, "name": "rule", "cost": 1 + peaks, f"{per}ly_peak_cost": peaks})
    return pd.concat([rule, pd.DataFrame({"day": day, "name": "plan", "cost": 0.0})])


@pytest.mark.parametrize(
    ("last", "per", "saved", "per_year"),
    [
        ("2025-02-07", "month", {"2025-01-25": 500, "2025-02-01": 500}, 6000),
        ("2025-02-21", "month", {"2025-01-25": 100, "2025-02-01": 500}, 12 * (7 * 100 + 21 * 500) / 28),
        ("2025-04-30", "year", {"2025-01-25": 700, "2025-03-03": 200}, 900),
    ],
)
def test_a_peak_is_scaled_by_its_billing_periods(last, per, saved, per_year):
    assert saving(peak_days("2025-01-25", last, per, saved), "plan", "rule")["per_year"] == approx(
        365 + per_year
    )


@pytest.mark.parametrize("last", ["2025-02-28", "2025-04-30"])
def test_a_winter_peak_is_paid_only_in_its_months(last):
    days = peak_days("2025-02-01", last, "month", {"2025-02-01": 500})
    winter = days.rename(columns={"monthly_peak_cost": Billing("month", (1, 2, 11, 12)).paid})
    assert saving(winter, "plan", "rule")["per_year"] == approx(365 + 4 * 500)


def test_months_that_differ_widen_the_interval():
    saved = {"2025-01-01": 100, "2025-02-01": 200, "2025-03-01": 300}
    found = saving(peak_days("2025-01-01", "2025-03-31", "month", saved), "plan", "rule")
    assert found["per_year"] - found["low"] == approx(12 * 4.303 * 100 / np.sqrt(3), rel=1e-3)


def test_one_freak_peak_is_not_taken_for_a_monthly_saving():
    days = peak_days("2025-02-01", "2025-02-28", "month", {"2025-02-10": 500})
    assert saving(days.assign(monthly_peak_alone=days["monthly_peak_cost"]), "plan", "rule")["low"] < 0


def test_a_few_days_give_no_verdict_and_no_yearly_figure():
    result = judged({"aaro-follow": np.full(5, 9.0)})
    assert result.verdict["use"] is None and "saved 45.00 EUR in these days" in result.verdict["text"]
    page = backtest_report("site", "EUR", result).partition("</main>")[0]
    assert "Too few days" in page and "Saving a year" not in page and f"{9 * 365:,}" not in page


@pytest.mark.parametrize("key", ["power.unserved_kwh", "hall.too_cold_kh", "dryer.undone_kwh"])
def test_a_run_does_not_win_by_leaving_something_undone(key):
    savings, undone = {"aaro-follow": np.full(28, 50.0), "stochastic-replan": np.full(28, -1.0)}, {key: 900}
    assert judged(savings, {"aaro-follow": undone}).verdict["use"] == "rule"
    result = judged(savings, {"aaro-follow": undone, "rule": undone})
    assert (result.verdict["use"], result.baseline) == ("stochastic-replan", "deterministic-follow")
    assert result.verdict["passed_over"] == ["aaro-follow", "rule"]


def test_what_no_run_can_serve_hides_no_other_fault():
    names = ("aaro-follow", "stochastic-replan", "deterministic-follow", "rule")
    missed = {name: {"power.unserved_kwh": 5000} for name in names}
    missed["aaro-follow"]["hall.too_cold_kh"] = 30
    result = judged({"aaro-follow": np.full(28, 50.0), "stochastic-replan": 1}, missed)
    assert result.verdict["use"] == "stochastic-replan"
    assert any("hall.too_cold_kh adds up to 30.00" in each for each in result.warnings)


def test_a_cold_room_and_an_unfinished_load_are_counted_in_their_own_units():
    """The heater holds 15 °C where 20 are asked, all day. The dryer gets 4 of its 10 kWh."""
    room = {"capacity_kwh_per_k": 1, "loss_kw_per_k": 0.2, "max_kw": 3, "ambient_c": 0, "initial_c": 15}
    site = {
        **SITE,
        "step": "30min",
        "thermal": {"hall": {**POWER, **room, "min_c": 20}},
        "deferrable": {
            "dryer": {"carrier": "steam", "energy_kwh": 10, "max_kw": 5, "from": "08:00", "to": "12:00"}
        },
        "market": {"grid": {**POWER, "buy": 0.2}, "boiler": {"carrier": "steam", "buy": 0.1, "buy_kw": 1}},
        "plan": {"horizon": "1d", "end": "free", "control": "follow"},
    }
    for each in morrow.backtest(morrow.load_site(site), "2025-03-03", "2025-03-03", solver="highs").results:
        assert (each["discomfort_kh"], each["unserved_kwh"]) == approx((5 * 24, 6), abs=1e-3), each["name"]
        assert each["missed"]["hall.below_min_kh"] == approx(5 * 24, abs=1e-3)
