import numpy as np
import pytest
from scipy import stats

from morrow.data.clock import DAY, each_day
from morrow.forecasting import distribution
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.distribution import LEVELS
from morrow.forecasting.quantiles import METHODS
from tests.forecasting.synthetic import CAPACITY_KW, day, edited, site, truth


def quantiles(dataset, name, model, method, first, last=None, ahead=0):
    forecaster = ForecastCatalogue(dataset).forecaster(name)
    days = each_day(day(first), day(last or first))
    return np.vstack(
        [forecaster.forecast(model, method, each - ahead * DAY, each).quantiles for each in days]
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("number", [1, 4, 40])
def test_quantiles_are_ordered_and_within_capacity(method, number):
    result = quantiles(site(41), "pv", "sma", method, number)
    assert result.shape == (24, 99)
    assert (np.diff(result) >= 0).all() and result.min() >= 0 and result.max() <= CAPACITY_KW
    assert result[12, 89] > result[12, 9]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ahead", [0, 1])
def test_quantiles_see_nothing_after_the_issue(method, ahead):
    dataset = site(50, lead_hours=12)
    blind = dataset.known_at(dataset.clock.issue_time(day(45 - ahead)))
    results = [quantiles(data, "load", "sma", method, 45, ahead=ahead) for data in (dataset, blind)]
    np.testing.assert_array_equal(*results)


def test_empirical_is_the_last_ten_days_errors_within_an_hour():
    dataset = site(30, minutes=15)
    days = dataset.frame["pv"].to_numpy().reshape(30, 96)
    errors = (days[15:25] - days[14:24])[:, 44:53]
    expected = (days[24, 48] + np.quantile(errors, LEVELS)).clip(0, CAPACITY_KW)
    np.testing.assert_allclose(
        quantiles(dataset, "pv", "persistence", "empirical", 25)[48], expected, atol=1e-3
    )


def test_the_benchmarks_by_hand():
    dataset = site(30)
    noon = dataset.frame["load"].to_numpy().reshape(30, 24)[:25, 12]
    historical = quantiles(dataset, "load", "persistence", "historical", 25)[12]
    np.testing.assert_allclose(historical, (noon[-1] + np.quantile(np.diff(noon), LEVELS)).clip(0), atol=1e-3)
    proportional = quantiles(dataset, "load", "persistence", "proportional", 25)[12]
    np.testing.assert_allclose(proportional[[34, 49, 64]], noon[-1] * np.array([0.7, 1, 1.3]), atol=1e-3)


def test_conformal_keeps_its_coverage_while_the_noise_grows():
    dataset = site(260)
    steps = dataset.clock.days(day(0), day(259))
    noise = np.random.default_rng(3).normal(size=len(steps)) * np.geomspace(0.5, 10, len(steps))
    dataset = edited(dataset, "load", day(0), day(259), 100 + noise)
    actual = truth(dataset, "load", dataset.clock.days(day(60), day(259)))
    covered = (actual[:, None] <= quantiles(dataset, "load", "sma", "conformal", 60, 259)).mean(axis=0)
    assert np.abs(covered - LEVELS).max() < 0.03


def test_conformal_is_wide_on_the_days_that_are_hard_to_forecast():
    dataset = site(100)
    working = (dataset.frame["load"] > 45).to_numpy()
    noise = np.random.default_rng(4).normal(size=len(working)) * np.where(working, 10, 1)
    dataset = edited(dataset, "load", day(0), day(99), 20 + 60 * working + noise)
    friday, saturday = quantiles(dataset, "load", "profile", "conformal", 92, 93)[[12, 36]]
    assert friday[89] - friday[9] == pytest.approx(2 * 1.28 * 10, rel=0.35)
    assert saturday[89] - saturday[9] < 6


def test_later_days_get_their_own_errors():
    dataset = site(100, pv={"inputs": ["provider"]})
    first, second = (
        quantiles(dataset, "pv", "clearsky", "conformal", 90, ahead=ahead)[13] for ahead in (0, 1)
    )
    assert second[89] - second[9] > 2 * (first[89] - first[9])


def test_sample_quantiles_equal_numpys_with_gaps():
    samples = np.random.default_rng(5).normal(size=(6, 30))
    samples[samples > 1] = np.nan
    np.testing.assert_allclose(
        distribution.sample_quantiles(samples), np.nanquantile(samples, LEVELS, axis=1).T
    )


def test_weighted_quantiles_by_hand():
    samples, weights = np.array([[30.0, np.nan, 10.0]]), np.array([[3.0, np.nan, 1.0]])
    result = distribution.weighted_quantiles(samples, weights, np.array([0.125, 0.375, 0.9]))
    np.testing.assert_allclose(result, [[10, 20, 30]])


def test_ranks_invert_the_quantiles_and_split_ties():
    normal = np.tile(stats.norm.ppf(LEVELS), (3, 1))
    ranks = distribution.rank_of(np.array([-1.0, 0.3, np.nan]), normal)
    np.testing.assert_allclose(ranks, [stats.norm.cdf(-1), stats.norm.cdf(0.3), np.nan], atol=1e-3)
    assert distribution.rank_of(np.zeros(1), normal[:1].clip(0)) == pytest.approx(0.25, abs=0.01)
