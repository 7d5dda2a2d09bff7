"""Forecasts without a history, and how the learnt models take over."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pvlib import irradiance
from pvlib.location import Location
from pydantic import ValidationError

from morrow.data.clock import DAY, Clock, each_day
from morrow.data.dataset import Dataset, Place
from morrow.data.errors import InputError
from morrow.data.settings import SeriesSettings
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.forecaster import Forecaster
from tests.forecasting.synthetic import day, edited, rmse, site, truth

CLOCK, PLACE, FIRST = Clock("Europe/Berlin", timedelta(hours=1)), Place(50, 10), date(2024, 4, 1)


def plant(tilt=30, azimuth=180, days=40, **keys):
    """10 kW whose output is 80% of the light on its plane: a model far simpler than the chain."""
    index = CLOCK.days(FIRST, FIRST + (days - 1) * DAY)
    middles, place = index + CLOCK.step / 2, Location(PLACE.latitude, PLACE.longitude, altitude=0)
    sun, sky = place.get_solarposition(middles), place.get_clearsky(middles, "simplified_solis")
    clear = np.random.default_rng(0).uniform(0, 1.5, days).clip(max=1).repeat(24)
    dni, dhi = sky["dni"] * clear, sky["dhi"]
    beam = dni * np.cos(np.radians(sun["apparent_zenith"])).clip(0)
    light = irradiance.get_total_irradiance(
        tilt, azimuth, sun["apparent_zenith"], sun["azimuth"], dni, beam + dhi, dhi
    )
    frame = pd.DataFrame(
        {"pv": 0.008 * light["poa_global"], "a": beam, "b": beam + dhi, "c": dni, "air": 15.0}
    )
    settings = {name: SeriesSettings(known="day") for name in frame}
    settings["pv"] = SeriesSettings(**{"kind": "pv", "inputs": ["a", "b", "air"], **keys})
    units = {"a": "W/m2", "b": "W/m2", "c": "W/m2", "air": "degC"}
    return Dataset(CLOCK, settings, frame.set_axis(index), PLACE, units=units)


def unmeasured(dataset):
    return replace(dataset, frame=dataset.frame.drop(columns="pv"))


def issue(dataset, name, planned):
    return Forecaster(dataset, [name]).issue(planned, DAY)


@pytest.mark.parametrize("azimuth", [90, 180, 270])
@pytest.mark.parametrize(
    "weather",
    [{}, {"inputs": ["b"]}, {"inputs": [], "weather": {"ghi": "b", "direct": "c"}}],
    ids=["found by unit", "global alone", "named, with normal light"],
)
def test_pv_without_a_measurement(azimuth, weather):
    dataset = plant(40, azimuth, 3, arrays=[{"kw": 10, "tilt": 40, "azimuth": azimuth}], **weather)
    outlook = issue(unmeasured(dataset), "pv", FIRST)
    forecast, actual = outlook.series["pv"], truth(dataset, "pv", outlook.index)
    assert rmse(forecast.point, actual) < 0.06 * actual.max()
    assert forecast.choice.startswith("physical") and "rests on assumptions" in outlook.warnings[0]
    lower, upper = forecast.interval(0.8)
    assert lower[12] < 0.8 * actual[12] < actual[12] < upper[12] and upper[1] == 0


def test_a_site_without_any_data_is_forecast_on_any_day():
    settings = {
        "pv": SeriesSettings(kind="pv", capacity_kw=8, arrays=[{"kw": 10}]),
        "load": SeriesSettings(kind="load", yearly_kwh=4000),
    }
    frame = pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    forecaster = Forecaster(Dataset(CLOCK, settings, frame, PLACE), ["pv", "load"])
    june, december = (forecaster.issue(each, 2 * DAY) for each in (date(2031, 6, 21), date(2030, 12, 21)))
    assert 2 * 30 < june.points["pv"].sum() < 2 * 55 and june.series["pv"].scenarios.max() <= 8
    assert 0 < december.points["pv"].sum() < 0.5 * june.points["pv"].sum()
    assert december.points["load"].sum() > june.points["load"].sum() > 2 * 8


@pytest.mark.parametrize("shape", ["household", "business", "constant"])
def test_a_standard_shape_adds_up_to_the_year(shape):
    dataset = replace(site(1, load={"yearly_kwh": 5000, "shape": shape}), frame=site(1).frame[["pv"]])
    forecaster = ForecastCatalogue(dataset).forecaster("load")
    year_kwh = sum(forecaster.point("auto", each, each).sum() for each in each_day(day(0), day(364)))
    assert year_kwh == pytest.approx(5000, rel=0.01)


def test_measurements_soon_correct_wrong_arrays():
    dataset = plant(arrays=[{"kw": 16, "tilt": 10, "azimuth": 240}])
    forecaster = Forecaster(dataset, ["pv"])
    outlooks = [forecaster.issue(FIRST + number * DAY, DAY) for number in (0, 5, 30)]
    errors = [rmse(each.points["pv"], truth(dataset, "pv", each.index)) for each in outlooks]
    assert errors[1] < 0.3 * errors[0] and errors[2] < 0.1 * errors[0]
    assert "clearsky" in outlooks[2].series["pv"].choice and outlooks[2].warnings == ()


@pytest.mark.parametrize("number", [0, 1, 25, 39])
def test_physics_and_estimates_see_nothing_after_the_issue(number):
    dataset, planned = plant(arrays=[{"kw": 10}] * (number < 25)), FIRST + number * DAY
    blind = dataset.known_at(CLOCK.issue_time(planned))
    assert issue(blind, "pv", planned).to_dict() == issue(dataset, "pv", planned).to_dict()


@pytest.mark.parametrize(("tilt", "azimuth"), [(30, 180), (50, 240), (20, 105)])
def test_arrays_are_estimated_from_the_clear_days(tilt, azimuth):
    (array,) = ForecastCatalogue(plant(tilt, azimuth)).sun("pv").plant.estimated(FIRST + 40 * DAY)
    assert (array.tilt, array.azimuth) == (tilt, azimuth) and array.kw == pytest.approx(10, rel=0.05)


def test_auto_learns_what_is_not_linear_in_the_weather():
    dataset = plant(days=90)
    air_c = np.random.default_rng(1).uniform(-10, 10, 90).repeat(24)
    fog = np.abs(air_c) < 4  # which the forecast irradiance misses
    dataset = replace(
        dataset, frame=dataset.frame.assign(air=air_c, pv=dataset.frame["pv"] * (1 - 0.6 * fog))
    )
    forecaster, actual = ForecastCatalogue(dataset).forecaster("pv"), dataset.frame["pv"][70 * 24 :]
    days = each_day(FIRST + 70 * DAY, FIRST + 89 * DAY)
    auto, linear = ([forecaster.point(model, each, each) for each in days] for model in ("auto", "clearsky"))
    assert rmse(np.ravel(auto), actual) < 0.9 * rmse(np.ravel(linear), actual)


def test_a_business_is_expected_to_close_on_its_first_weekend():
    dataset = site(10, first=date(2024, 2, 5))
    assert issue(dataset, "load", date(2024, 2, 10)).points["load"][12] == pytest.approx(20, abs=8)
    evenings = edited(dataset, "load", day(4), day(13), lambda kw: np.roll(kw, 6))
    assert issue(evenings, "load", date(2024, 2, 10)).points["load"][19] == pytest.approx(60, abs=8)


def test_assumptions_that_cannot_be_used_are_refused():
    with pytest.raises(InputError, match="`latitude` and `longitude`"):
        Forecaster(site(3, pv={"arrays": [{"kw": 1}]}), ["pv"])
    with pytest.raises(InputError, match='"standard" needs `yearly_kwh`'):
        issue(site(9, load={"model": "standard"}), "load", day(5))
    with pytest.raises(ValidationError, match='kind = "pv"'):
        SeriesSettings(arrays=[{"kw": 1}])


def test_a_newer_weather_run_counts_from_when_it_came():
    dataset, planned = plant(arrays=[{"kw": 10}], inputs=["b"]), FIRST + 20 * DAY
    steps, nine = CLOCK.days(planned, planned), CLOCK.midnight(planned) + timedelta(hours=9)
    dull = 0.3 * dataset.frame["b"][steps].to_numpy()
    run = pd.DataFrame({"start": steps, "end": steps + CLOCK.step, "value": dull, "issued": nine})
    forecaster = Forecaster(replace(dataset, issues={"b": run}), ["pv"])
    assert forecaster.as_of(nine - CLOCK.step) is forecaster
    newer = forecaster.as_of(nine).issue(planned, DAY)
    assert newer.to_dict() == issue(edited(dataset, "b", planned, planned, dull), "pv", planned).to_dict()
    assert newer.points["pv"].sum() < 0.5 * forecaster.issue(planned, DAY).points["pv"].sum()


def test_a_back_tests_update_takes_each_weather_run_from_the_step_after_it_came():
    dataset, planned = plant(arrays=[{"kw": 10}], inputs=["b"]), FIRST + 20 * DAY
    steps = CLOCK.days(planned, planned)
    light, times = dataset.frame["b"][steps].to_numpy(), {"start": steps, "end": steps + CLOCK.step}
    runs = [
        pd.DataFrame({**times, "value": share * light, "issued": steps[0] + timedelta(hours=hours)})
        for share, hours in ((0.6, 6.5), (0.6, 8), (0.2, 10), (0.9, 30))
    ]
    forecaster = Forecaster(replace(dataset, issues={"b": pd.concat(runs)}), ["pv"])
    outlook = forecaster.issue_with_revisions(planned, DAY)
    assert outlook.news == [steps[7], steps[10]]
    assert outlook.to_dict() == issue(dataset, "pv", planned).to_dict()
    observed = {"pv": truth(dataset, "pv", steps)}
    for hour, share in ((6, 1), (7, 0.6), (9, 0.6), (10, 0.2)):
        then = issue(edited(dataset, "b", planned, planned, share * light), "pv", planned)
        assert (
            outlook.updated(observed, steps[hour]).to_dict() == then.updated(observed, steps[hour]).to_dict()
        )
