import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from morrow.evaluation.forecasts import scores
from morrow.forecasting.distribution import LEVELS


def test_point_scores_equal_scikit_learns_and_skip_gaps():
    actual, point = np.random.default_rng(0).random((2, 40)) * 50
    result = scores.point_scores(np.r_[actual, np.nan], np.r_[point, 1e9], 200)
    assert result == pytest.approx(
        {
            "nrmse": metrics.root_mean_squared_error(actual, point) / 2,
            "nmae": metrics.mean_absolute_error(actual, point) / 2,
            "r2": metrics.r2_score(actual, point),
        }
    )


def test_crps_is_near_the_closed_form_for_a_normal():
    value = 0.7
    exact = value * (2 * stats.norm.cdf(value) - 1) + 2 * stats.norm.pdf(value) - 1 / np.sqrt(np.pi)
    assert scores.crps(np.array([value]), stats.norm.ppf(LEVELS)[None], 100) == pytest.approx(
        exact, rel=0.015
    )


def test_crps_of_a_certain_forecast_is_its_absolute_error():
    assert scores.crps(np.array([3.0, np.nan]), np.full((2, 99), 5.0), 10) == pytest.approx(20)


def test_coverage_counts_ties_half():
    shares = scores.coverage(np.array([0.0, 1.0, 2.0, 3.0, np.nan]), np.ones((5, 99)))
    np.testing.assert_allclose(shares, 1.5 / 4)
    assert scores.calibration_scores(shares)["calibration_max"] == pytest.approx(0.99 - 0.375)


def test_undefined_scores_are_none():
    nothing, quantiles = np.array([np.nan]), np.ones((1, 99))
    assert set(scores.point_scores(nothing, np.ones(1), 1).values()) == {None}
    assert set(scores.calibration_scores(scores.coverage(nothing, quantiles)).values()) == {None}
    assert scores.crps(nothing, quantiles, 1) is None
    assert scores.point_scores(np.ones(3), np.zeros(3), 1)["r2"] is None
    assert scores.skill(1.0, 0.0) is None


def test_daytime_is_twelve_local_hours():
    steps = pd.date_range("2024-06-01", periods=96, freq="15min", tz="Europe/Zurich")
    assert list(steps[scores.daytime(steps)][[0, -1]].strftime("%H:%M")) == ["07:00", "18:45"]
