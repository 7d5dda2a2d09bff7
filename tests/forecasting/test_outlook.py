"""Scenarios, the update within the day, and saving."""

import json

import numpy as np
import pandas as pd
import pytest

from morrow.data.clock import DAY, HOUR, each_day
from morrow.data.errors import InputError
from morrow.forecasting.distribution import LEVELS
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.outlook import Outlook, SeriesForecast
from tests.forecasting.synthetic import CAPACITY_KW, day, rmse, site, truth


@pytest.fixture(scope="module")
def dataset():
    return site(232, timezone="UTC", spot={"published": "13:00"}, wind={"lower": 1, "upper": 5})


@pytest.fixture(scope="module")
def outlooks(dataset):
    forecaster = Forecaster(dataset, ["pv", "load", "spot", "wind", "temperature"])
    return [forecaster.issue(each, 2 * DAY) for each in each_day(day(110), day(229))]


def observed(dataset, outlook):
    return {name: truth(dataset, name, outlook.index) for name in dataset.frame}


def test_scenarios_have_the_distribution_of_the_untracked_quantiles(dataset, outlooks, monkeypatch):
    monkeypatch.setattr("morrow.forecasting.quantiles.conformal.TRACKING_RATE", 0.0)
    untracked = Forecaster(dataset, ["pv", "load", "spot", "wind"]).issue(day(110), 2 * DAY)
    for name, forecast in untracked.series.items():
        tracked = outlooks[0].series[name]
        within = np.sort(forecast.scenarios, axis=0).clip(tracked.quantiles[:, 0], tracked.quantiles[:, -1])
        np.testing.assert_allclose(np.sort(tracked.scenarios, axis=0)[10:-10], within[10:-10], atol=1e-3)
        ordered = np.sort(forecast.scenarios, axis=0).T
        assert (ordered[:, :-1] <= forecast.quantiles).all() and (ordered[:, 1:] >= forecast.quantiles).all()
    assert (
        0
        <= outlooks[0].series["pv"].scenarios.min()
        < outlooks[0].series["pv"].scenarios.max()
        <= CAPACITY_KW
    )


def test_scenarios_keep_the_correlation_over_time_and_between_series(outlooks):
    pv, load = (outlooks[-1].series[name].scenarios for name in ("pv", "load"))
    assert np.corrcoef(pv[:, 9], pv[:, 15])[0, 1] > 0.85
    assert 0.2 < np.corrcoef(pv[:, 12], pv[:, 36])[0, 1] < 0.7
    assert np.corrcoef(pv[:, :24].sum(axis=1), load[:, :24].sum(axis=1))[0, 1] < -0.6


@pytest.mark.parametrize("name", ["pv", "load"])
@pytest.mark.parametrize(("start", "stop"), [(0, 24), (24, 48), (0, 48)])
def test_the_interval_of_a_total_covers_as_it_says(dataset, outlooks, name, start, stop):
    totals = np.array([truth(dataset, name, each.index)[start:stop].sum() for each in outlooks])
    low, high = np.transpose([each.series[name].total_interval(start, stop, 0.8) for each in outlooks])
    assert np.mean((low <= totals) & (totals <= high)) == pytest.approx(0.8, abs=0.1)


def test_a_totals_interval_is_narrower_than_the_sum_of_the_steps(outlooks):
    load = outlooks[0].series["load"]
    assert np.ptp(load.total_interval(0, 48, 0.8)) < 0.9 * np.diff(load.interval(0.8), axis=0).sum()


def test_the_first_scenarios_are_fairer_than_a_random_choice(outlooks):
    random, first, drawn = np.random.default_rng(0), [], []
    for outlook in outlooks:
        totals = outlook.series["pv"].scenarios[:, :24].sum(axis=1)
        first.append(totals[:20].mean() - totals.mean())
        drawn.append(random.permutation(totals)[:20].mean() - totals.mean())
    assert rmse(first, 0) < 0.5 * rmse(drawn, 0)


def test_the_morning_sharpens_the_afternoon(dataset, outlooks):
    actual, before, after, inside = [], [], [], []
    for outlook in outlooks:
        values = observed(dataset, outlook)
        updated = outlook.updated(values, outlook.index[10]).series["pv"]
        assert (updated.scenarios[:, :11] == values["pv"][:11]).all()
        assert (values["pv"][:11] == updated.quantiles[:11].T).all()
        lower, upper = updated.interval(0.8)
        inside.append(((lower <= values["pv"]) & (values["pv"] <= upper))[11:17])
        actual.append(values["pv"][11:17])
        before.append(outlook.points["pv"][11:17])
        after.append(updated.point[11:17])
    assert rmse(after, actual) < 0.4 * rmse(before, actual)
    assert np.mean(inside) == pytest.approx(0.8, abs=0.1)


def test_the_update_is_the_conditional_of_a_normal_pair():
    scenarios = np.random.default_rng(1).multivariate_normal([10, 20], [[4, 3], [3, 9]], 20_000)
    updated = SeriesForecast(np.array([10.0, 20.0]), scenarios=scenarios).updated(
        np.array([12, np.nan]), 0.25
    )
    assert updated.point[1] == pytest.approx(20 + 3 / 4 * 2, abs=0.06)
    assert updated.scenarios[:, 1].var() == pytest.approx(9 - 9 / 4, rel=0.03)


def test_the_update_reads_no_further_than_the_present_step(dataset, outlooks):
    outlook = outlooks[3]
    values, moment = observed(dataset, outlook), outlook.index[10] + HOUR / 2
    cut = {name: series[:11] for name, series in values.items()}
    assert outlook.updated(values, moment).to_dict() == outlook.updated(cut, moment).to_dict()


def test_tomorrows_prices_arrive_when_they_are_published(dataset, outlooks):
    outlook = outlooks[3]
    values = observed(dataset, outlook)
    before, after = (outlook.updated(values, outlook.index[hour]).points["spot"] for hour in (12, 13))
    np.testing.assert_array_equal(before, outlook.points["spot"])
    np.testing.assert_array_equal(after, values["spot"])


def test_the_update_copes_with_gaps_spikes_and_bounds(outlooks):
    outlook = outlooks[0]
    values = {"pv": [0] * 8 + [np.nan, 1e6, np.nan], "load": [np.nan] * 11, "wind": [4.9] * 11}
    updated = outlook.updated(values, outlook.index[10]).series
    assert 0 <= updated["pv"].scenarios[:, 10:].min() <= updated["pv"].scenarios[:, 10:].max() <= CAPACITY_KW
    assert updated["load"] is outlook.series["load"]
    assert 4 < updated["wind"].point[11] <= updated["wind"].scenarios.max() <= 5


def test_a_saved_outlook_updates_exactly_as_the_original(dataset, outlooks):
    outlook = outlooks[5]
    loaded = Outlook.from_dict(json.loads(json.dumps(outlook.to_dict(), allow_nan=False)))
    pd.testing.assert_index_equal(loaded.index, outlook.index)
    results = [each.updated(observed(dataset, outlook), outlook.index[14]) for each in (outlook, loaded)]
    assert results[0].to_dict() == results[1].to_dict()


def test_a_later_format_is_refused(outlooks):
    with pytest.raises(InputError, match="format 2"):
        Outlook.from_dict(outlooks[0].to_dict() | {"format": 2})


def test_the_table_has_the_columns_of_forecast_csv(dataset, outlooks):
    table = outlooks[0].to_frame("Europe/Berlin", dataset.frame)
    quantiles = [f"q{percent:02d}" for percent in range(1, len(LEVELS) + 1)]
    assert list(table) == ["time", "issued", "series", "model", "point", *quantiles, "actual"]
    assert table["time"][0].isoformat() == "2024-05-21T02:00:00+02:00"
    known = table[table["series"] == "temperature"]
    assert (known["q01"] == known["actual"]).all() and (known["q99"] == known["point"]).all()
    assert table[table["series"] == "wind"]["actual"].isna().all()


def test_the_update_is_narrow_after_a_calm_morning_and_wide_after_a_rough_one():
    random = np.random.default_rng(5)
    paths = 50 + random.normal(size=(100, 1)) + random.normal(size=(100, 48)) * random.uniform(0, 4, (100, 1))
    forecast, widths = SeriesForecast(np.full(48, 50.0), scenarios=paths), []
    spreads = []
    for roughness in (0.1, 2):
        observed = np.r_[50 + roughness * (-1.0) ** np.arange(20), np.full(28, np.nan)]
        updated = forecast.updated(observed, 0.25)
        widths.append(np.diff(updated.interval(0.8), axis=0)[0])
        spreads.append(updated.scenarios[:, 20].std())
    calm, rough = widths
    assert calm[20] < 0.5 * rough[20] and calm[-1] == pytest.approx(rough[-1], rel=0.15)
    assert spreads[0] == pytest.approx(spreads[1], rel=0.05), "a control must not trust the calm"
