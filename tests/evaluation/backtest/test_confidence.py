"""The interval of a mean, on simulated savings whose true mean is zero."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from morrow.evaluation.backtest.confidence import margin_of_periods, margins_of_days

TRIALS, RUN_IN_DAYS = 400, 60
KINDS = ("normal", "heavy tails", "skewed", "lognormal", "rare losses")


def savings(kind, persistence, days, trials=TRIALS):
    random, shape = np.random.default_rng(days), (trials, RUN_IN_DAYS + days)
    draw = {
        "heavy tails": lambda: random.standard_t(3, shape),
        "skewed": lambda: random.exponential(1, shape) - 1,
    }
    shocks = draw.get(kind, lambda: random.normal(size=shape))()
    daily = lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks)[:, RUN_IN_DAYS:]
    if kind == "rare losses":
        return daily - 8 * ((random.random(daily.shape) < 0.05) - 0.05)
    return np.exp(daily) - np.exp(0.5) if kind == "lognormal" else daily


def coverage(records):
    below, above = np.transpose([margins_of_days(each) for each in records])
    return np.mean((records.mean(axis=1) <= below) & (-records.mean(axis=1) <= above))


@pytest.mark.parametrize("days", [14, 28, 90, 275])
def test_it_holds_the_truth_95_times_in_100(days):
    held = [coverage(savings(kind, persistence, days)) for kind in KINDS for persistence in (0, 0.4, 0.7)]
    assert 0.945 <= np.mean(held) <= 0.98 and min(held) >= 0.89


def test_a_long_record_of_independent_days_gets_about_the_normal_interval():
    margins = [margins_of_days(each) for each in savings("normal", 0, 1000, trials=50)]
    assert np.mean(margins) == approx(1.96 / np.sqrt(1000), rel=0.1)


def test_the_same_saving_every_day_is_certain():
    assert margins_of_days(np.full(14, 0.1)) == (0, 0)


def test_months_get_students_interval():
    assert margin_of_periods(np.array([1.0, 2.0, 3.0]), 3) == approx(4.303 / np.sqrt(3), abs=1e-3)
