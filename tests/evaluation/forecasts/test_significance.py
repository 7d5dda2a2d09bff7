import numpy as np
import pytest
from scipy import stats

from morrow.evaluation.forecasts.comparison import compare_forecasts
from morrow.evaluation.forecasts.significance import coverage_by_chance, diebold_mariano
from morrow.evaluation.forecasts.within_day import by_lead
from morrow.forecasting.outlook import SeriesForecast
from tests.forecasting.synthetic import day, site


def test_the_statistic_by_hand():
    """Mean 2; the sums of products at lags 0, 1 and 2 are 8, −7 and 6, and Bartlett's weights ⅔ and ⅓."""
    test = diebold_mariano(np.array([1.0, 3] * 4), np.zeros(8))
    expected = 2 / np.sqrt((8 - 2 * 7 * 2 / 3 + 2 * 6 / 3) / 5 / 8)
    assert test.statistic == pytest.approx(expected)
    assert test.p_value == pytest.approx(2 * stats.t.sf(expected, 7))
    assert diebold_mariano(np.ones(7), np.zeros(7)).p_value is None


def test_equal_forecasts_are_told_apart_one_time_in_twenty():
    losses = np.random.default_rng(0).exponential(size=(1000, 2, 90))
    assert np.mean([diebold_mariano(*pair).p_value < 0.05 for pair in losses]) == pytest.approx(
        0.05, abs=0.02
    )


def test_days_that_share_one_sky_miss_their_coverage_as_kolmogorov_says():
    ranks = np.random.default_rng(0).random(100)
    below = 48.0 * (ranks[:, None] < np.arange(1, 100) / 100)
    assert coverage_by_chance(below, np.full(100, 48)) == pytest.approx(stats.kstwo.ppf(0.95, 100), rel=0.15)


def test_a_comparison_says_which_differences_are_real():
    profile, sma = compare_forecasts(site(45), day(20), day(44), ["load"], ["profile", "sma"]).scores
    assert sma["crps_best"] == sma["nrmse_best"] == "profile" and profile["crps_p"] is None
    assert sma["crps_dm"] > 2 and sma["nrmse_p"] < 0.01 and 0.03 < sma["calibration_by_chance"] < 0.3


def test_the_update_of_a_known_process_by_lead():
    """For errors that keep a share ρ, the best RMSE is √(1 − ρ²) and that of persistence √(2 − 2ρ)."""
    random, hours = np.random.default_rng(0), np.arange(24)
    covariance = 0.8 ** np.abs(hours[:, None] - hours)
    paths = random.multivariate_normal(np.zeros(24), covariance, (150, 101))
    table = by_lead([(SeriesForecast(np.zeros(24), scenarios=each[1:]), each[0], None) for each in paths], 1)
    kept = 0.8 ** table.index.to_numpy()
    np.testing.assert_allclose(table["update"], np.sqrt(1 - kept**2), rtol=0.08)
    np.testing.assert_allclose(table["persistence"], np.sqrt(2 - 2 * kept), rtol=0.08)
    np.testing.assert_allclose(table["coverage"], 0.8, atol=0.05)
