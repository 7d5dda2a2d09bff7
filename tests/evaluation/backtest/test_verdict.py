"""The interval on a saving, and the advice that follows from it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.signal import lfilter

from morrow.evaluation.backtest.verdict import block_bootstrap, verdict


def test_the_interval_of_independent_days_is_that_of_the_normal_law():
    daily = np.random.default_rng(0).normal(3, 2, 1000)
    margin = 1.96 * daily.std() / np.sqrt(len(daily))
    assert block_bootstrap(daily) == approx((daily.mean() - margin, daily.mean() + margin), abs=0.15 * margin)


def test_the_interval_covers_the_mean_of_days_that_resemble_each_other():
    """Resampling single days would cover it three times in four."""
    days = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(100, 150)))
    assert np.mean([low < 0 < high for low, high in map(block_bootstrap, days)]) >= 0.85


def judged(savings, unserved_kwh=None):
    """The verdict on runs that each save so much a day against the rule."""
    count = len(next(iter(savings.values())))
    rule = np.random.default_rng(1).uniform(0, 500, count)
    costs = {"rule": rule, "perfect": rule - 100} | {name: rule - each for name, each in savings.items()}
    results = [
        {
            "name": name,
            "method": name.partition("-")[0],
            "control": name.partition("-")[2] or None,
            "level": None,
            "cost": daily.sum(),
            "unserved_kwh": (unserved_kwh or {}).get(name, 0.0),
            "spilled_kwh": 0.0,
        }
        for name, daily in costs.items()
    ]
    days = pd.DataFrame(costs).rename_axis("day").reset_index().melt("day", None, "name", "cost")
    return verdict(results, days, "rule", "EUR")


def test_a_small_steady_saving_shows_through_large_daily_costs():
    advice = judged({"aaro-follow": np.full(28, 1.0), "stochastic-replan": np.tile([1.0, 3.0], 14)})
    assert advice["use"] == "stochastic-replan" and advice["saving"]["per_year"] == approx(730)
    assert advice["text"].startswith("Use stochastic with replan. It saves 730 EUR a year")
    assert 600 < advice["saving"]["low"] <= 730 <= advice["saving"]["high"] < 860


@pytest.mark.parametrize("daily", [np.full(28, -1.0), np.zeros(28), np.repeat([9.0, -8.0], 14)])
def test_it_says_when_the_rule_is_as_good(daily):
    advice = judged({"aaro-follow": daily})
    assert advice["use"] == "rule" and advice["text"].startswith("The rule is as good")


def test_a_few_days_give_no_verdict():
    advice = judged({"aaro-follow": np.full(5, 9.0)})
    assert advice["use"] is None and advice["text"].startswith("Too few days")


def test_a_run_does_not_win_by_leaving_demand_unserved():
    savings = {"aaro-follow": np.full(28, 50.0), "stochastic-replan": np.full(28, -1.0)}
    assert judged(savings, {"aaro-follow": 900})["use"] == "rule"
    assert judged(savings, {"aaro-follow": 900, "rule": 900})["use"] == "stochastic-replan"
