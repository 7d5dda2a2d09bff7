"""Faults of real meters and feeds."""

import numpy as np
import pytest

from morrow.data.clock import DAY, each_day
from morrow.forecasting.forecaster import Forecaster
from tests.forecasting.synthetic import day, edited, rmse, site, truth


def issue(dataset, name, number):
    outlook = Forecaster(dataset, [name]).issue(day(number), DAY)
    forecast = outlook.series[name]
    assert np.isfinite(forecast.point).all()
    if forecast.model != "known":
        assert np.isfinite(forecast.scenarios).all() and (np.diff(forecast.quantiles) >= 0).all()
    return forecast, " ".join(outlook.warnings)


def test_absent_prices_are_forecast_with_a_warning():
    dataset = site()
    forecast, warnings = issue(edited(dataset, "spot", day(50), day(79), np.nan), "spot", 50)
    assert f"prices for {day(50)} are absent" in warnings
    assert rmse(forecast.point, truth(dataset, "spot", dataset.clock.days(day(50), day(50)))) < 0.04


def test_prices_that_are_all_zero_are_kept_with_a_warning():
    forecast, warnings = issue(edited(site(), "spot", day(50), day(50), 0.0), "spot", 50)
    assert "all zero" in warnings and not forecast.point.any()


@pytest.mark.parametrize("number", [0, 50])
def test_one_missing_price_shifts_nothing(number):
    whole = site()
    holed = edited(whole, "spot", day(number), day(number), lambda values: values.mask(np.arange(24) == 7))
    forecast, warnings = issue(holed, "spot", number)
    actual = truth(whole, "spot", whole.clock.days(day(number), day(number)))
    np.testing.assert_array_equal(np.delete(forecast.point, 7), np.delete(actual, 7))
    assert forecast.point[7] == pytest.approx(actual[7], abs=0.02)
    assert f"{day(number)} 07:00" in warnings


def test_the_last_48_hours_missing():
    dataset = edited(site(), "pv", day(48), day(79), np.nan)
    forecast, warnings = issue(dataset, "pv", 50)
    assert "stale" in warnings and "48 h" in warnings
    assert forecast.quantiles[12, 89] - forecast.quantiles[12, 9] > 20
    assert Forecaster(dataset, ["pv", "load"]).issue(day(50), DAY).data_until == dataset.clock.midnight(
        day(48)
    )


@pytest.mark.parametrize(("dated", "recovered"), [(False, 14), (True, 0)])
def test_two_months_missing_and_then_twice_the_plant(dated, recovered):
    capacity = {day(0): 100, day(120): 200} if dated else 200
    grown = edited(
        site(150, pv={"capacity_kw": capacity}), "pv", day(120), day(149), lambda values: 2 * values
    )
    grown = edited(grown, "pv", day(60), day(119), np.nan)
    always_large = edited(
        site(150, pv={"capacity_kw": 200}), "pv", day(0), day(149), lambda values: 2 * values
    )
    days = each_day(day(120 + recovered), day(126 + recovered))
    forecasters = [Forecaster(dataset, ["pv"]) for dataset in (grown, always_large)]
    energy, ideal = (
        sum(each.issue(target, DAY).points["pv"].sum() for target in days) for each in forecasters
    )
    assert energy == pytest.approx(ideal, rel=0.15)


def test_a_load_that_doubles_is_followed_within_two_weeks():
    dataset = edited(site(100), "load", day(70), day(99), lambda values: 2 * values)
    actual = truth(dataset, "load", dataset.clock.days(day(84), day(84)))
    assert issue(dataset, "load", 84)[0].point.sum() == pytest.approx(actual.sum(), rel=0.15)


@pytest.mark.parametrize("days", [5, 30])
@pytest.mark.parametrize("fault", ["snow", "curtailed noons"])
def test_zeros_leave_no_interval_without_width(fault, days):
    def zeroed(values):
        return values.mask((fault == "snow") | values.index.hour.isin([10, 11, 12]), 0)

    forecast, _ = issue(edited(site(), "pv", day(55 - days), day(54), zeroed), "pv", 55)
    lower, upper = forecast.interval(0.3)
    assert (upper > lower)[8:16].all()
    assert days > 5 or forecast.quantiles[12, 89] > 30  # a few days are not yet the rule


@pytest.mark.parametrize("name", ["pv", "load"])
def test_three_days_of_history_get_a_simpler_model(name):
    forecast, warnings = issue(site(), name, 3)
    simpler = {"pv": "clearsky", "load": "profile"}[name]
    assert f"the simpler {simpler} forecasts" in warnings and forecast.choice.startswith(simpler)
    assert forecast.quantiles[12, 89] - forecast.quantiles[12, 9] > 0.2 * forecast.point[12]


def test_an_inverter_that_logs_nothing_at_night():
    dataset = edited(site(), "pv", day(0), day(79), lambda values: values.mask(values < 0.01))
    forecast, warnings = issue(dataset, "pv", 50)
    assert warnings == "" and not forecast.quantiles[:4].any()
    assert rmse(forecast.point, issue(site(), "pv", 50)[0].point) < 2


def test_a_missing_input_gives_the_forecast_and_the_wider_intervals_without_it():
    failed = edited(site(pv={"inputs": ["provider"]}), "provider", day(50), day(50), np.nan)
    forecast, warnings = issue(failed, "pv", 50)
    assert "without its input provider, which is missing" in warnings
    np.testing.assert_array_equal(forecast.quantiles, issue(site(), "pv", 50)[0].quantiles)


def test_an_input_that_is_not_known_ahead_is_reported():
    _, warnings = issue(site(pv={"inputs": ["provider"]}, provider={"known": "never"}), "pv", 50)
    assert "not known at the issue time" in warnings


def test_a_new_input_is_used_before_long_and_never_with_false_confidence():
    dataset = edited(site(120, pv={"inputs": ["provider"]}), "provider", day(0), day(69), np.nan)
    assert "fewer than" in issue(dataset, "pv", 72)[1]
    forecast, warnings = issue(dataset, "pv", 100)
    assert "with provider" in forecast.choice and warnings == ""


def test_a_net_load_may_be_negative():
    dataset = edited(site(), "load", day(0), day(79), lambda values: values - 40)
    assert issue(dataset, "load", 50)[0].point[2] == pytest.approx(-20, abs=6)


def test_a_plant_of_no_capacity_makes_nothing():
    forecast, warnings = issue(site(20, pv={"capacity_kw": 0}), "pv", 10)
    assert not forecast.point.any() and warnings == ""


def test_a_young_site_already_uses_its_provider():
    forecast, _ = issue(site(pv={"inputs": ["provider"]}), "pv", 14)
    assert "clearsky" in forecast.choice and "with provider" in forecast.choice
