"""Forecasts from files with faults. Each right value follows from how the synthetic history was made."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from morrow.data.clock import DAY, each_day
from morrow.data.dataset import Place
from morrow.data.settings import SeriesSettings
from morrow.evaluation.forecasts.comparison import compare_forecasts
from morrow.forecasting.forecaster import Forecaster
from tests.data.quality.test_faults import changed, loaded, office, roof, times

WORKING_DAY_KWH, DAY_OFF_KWH = 10 * 40 + 14 * 7, 24 * 7


def energy(dataset, first, last=None):
    forecaster = Forecaster(dataset, ["x"])
    return sum(forecaster.issue(each, DAY).points["x"].sum() for each in each_day(first, last or first))


def test_an_error_code_yesterday(tmp_path):
    dataset = loaded(tmp_path, changed(office(), "2025-03-11 09:00", "2025-03-11 09:00", 6553.5))
    assert energy(dataset, date(2025, 3, 12)) == pytest.approx(WORKING_DAY_KWH, rel=0.05)


@pytest.mark.parametrize("last", ["2025-03-12 19:00", None])
def test_three_days_of_a_dead_logger(tmp_path, last):
    dataset = loaded(tmp_path, changed(office(), "2025-03-10", last, 0))
    assert energy(dataset, date(2025, 3, 13)) == pytest.approx(WORKING_DAY_KWH, rel=0.05)


def test_a_load_that_stays_at_zero_is_followed(tmp_path):
    dataset = loaded(tmp_path, changed(office(), "2025-02-24", None, 0))
    assert energy(dataset, date(2025, 3, 13)) < 0.1 * WORKING_DAY_KWH


@pytest.mark.parametrize(
    ("change", "right_kwh"),
    [
        (lambda kw: kw + 30, 2 * (WORKING_DAY_KWH + DAY_OFF_KWH) + 4 * 24 * 30),
        (lambda kw: 2 * kw, 4 * (WORKING_DAY_KWH + DAY_OFF_KWH)),
        (lambda kw: kw.where(kw < 10, kw * 7 / 40), 4 * DAY_OFF_KWH),
    ],
    ids=["a new machine", "twice the works", "shut down"],
)
def test_a_load_that_changed_five_days_ago(tmp_path, change, right_kwh):
    dataset = loaded(tmp_path, changed(office("2025-01-13", 58), "2025-03-03", None, change))
    assert energy(dataset, date(2025, 3, 8), date(2025, 3, 11)) == pytest.approx(right_kwh, rel=0.15)


def test_the_end_of_a_works_holiday(tmp_path):
    series = changed(office("2025-01-13", 58), "2025-02-24", "2025-03-02", lambda kw: kw.where(kw < 10, 7))
    assert energy(loaded(tmp_path, series), date(2025, 3, 4)) > 0.75 * WORKING_DAY_KWH


def test_an_inverter_that_has_been_off_for_20_days_may_be_repaired(tmp_path):
    series = changed(roof("2025-04-01", 81), "2025-05-31", None, 0)
    dataset = loaded(tmp_path, series, kind="pv", capacity_kw=100)
    outlook = Forecaster(dataset, ["x"]).issue(date(2025, 6, 20), DAY)
    noon = outlook.series["x"].quantiles[12]
    assert noon[49] < 1 and noon[98] > 30 and outlook.points["x"].max() < 5
    assert "from 2025-05-30" in dataset.warnings[0] and "20 days of zeros" in " ".join(outlook.warnings)
    compared = compare_forecasts(dataset, date(2025, 6, 20), date(2025, 6, 20))
    assert compared.table["q99"].max() > 30 and compared.scores[0]["nrmse"] is None


def test_a_snowy_week_is_weather_but_is_mentioned(tmp_path):
    dataset = loaded(tmp_path, changed(roof("2024-12-01", 45), "2025-01-08", None, 0), kind="pv")
    (warning,) = Forecaster(dataset, ["x"]).issue(date(2025, 1, 14), DAY).warnings
    assert dataset.warnings == () and "nothing has been made since 2025-01-07" in warning


def test_a_providers_day_of_zeros_is_forecast_without_it(tmp_path):
    series = roof("2025-04-28", 46)
    alone = loaded(tmp_path, series, kind="pv")
    said = loaded(tmp_path, changed(series, "2025-06-12", None, 0), kind="other", known="day")
    settings = {"x": SeriesSettings(kind="pv", inputs=["provider"]), "provider": said.settings["x"]}
    both = replace(alone, settings=settings, frame=alone.frame.assign(provider=said.frame["x"]))
    assert energy(both, date(2025, 6, 12)) == energy(alone, date(2025, 6, 12))


def test_quantiles_after_the_polar_night_stay_near_a_cloudless_day(tmp_path):
    index = times("2024-11-01", 120)
    tilt = np.radians(23.44) * np.sin(2 * np.pi * (index.day_of_year.to_numpy() - 81) / 365)
    turn = np.radians(15 * (index.hour.to_numpy() - 11.5))
    height, facing = (
        np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(turn)
        for north in np.radians([69.65, 29.65])
    )
    beam = 10.8 * 0.7 ** height.clip(0.01) ** -0.678 * facing.clip(0)
    cloudless = pd.Series((beam + 1.2 * height) * (height > 0.01), index)
    sky = np.random.default_rng(1).uniform(0.3, 1.15, 120).clip(max=1).repeat(24)
    dataset = loaded(tmp_path, (cloudless * sky).round(2), kind="pv", capacity_kw=10)
    forecaster = Forecaster(replace(dataset, place=Place(69.65, 0)), ["x"])
    for each in each_day(date(2025, 2, 20), date(2025, 2, 28)):
        assert forecaster.issue(each, DAY).series["x"].quantiles[12, 98] < 2 * cloudless[f"{each} 12:00"]


@pytest.mark.parametrize(
    ("keys", "first", "last", "factor", "told"),
    [
        ("capacity_kw = 100", "2025-04-01", "2025-08-31", 0, "2025-03-31"),
        ("capacity_kw = { 2025-01-01 = 10, 2025-09-01 = 100 }", None, "2025-08-31", 0.1, "latest capacity"),
    ],
    ids=["a dead inverter", "a roof that grew"],
)
def test_a_battery_is_sized_for_the_working_roof(tmp_path, morrow, keys, first, last, factor, told):
    """Each night leaves 12 h × 10 kW unmet. A kWh that is used daily earns 91 a year, and costs 58."""
    index = times("2025-01-01", 365)
    clear = np.sin(np.pi * (index.hour.to_numpy() - 5.5) / 12).clip(0)
    series = pd.Series(clear * np.random.default_rng(1).uniform(70, 80, len(index)), index, name="pv")
    changed(series, first, last, lambda kw: factor * kw).rename_axis("time").to_csv(tmp_path / "pv.csv")
    (tmp_path / "site.toml").write_text(f"""
        version = 1
        timezone = "UTC"
        step = "1h"
        series.pv = {{ file = "pv.csv", unit = "kW", kind = "pv", {keys} }}
        source.roof = {{ carrier = "electricity", power = "pv", curtailable = true }}
        demand.works = {{ carrier = "electricity", power = 10 }}
        storage.battery = {{ carrier = "electricity", capacity_kwh = 100 }}
        market.grid = {{ carrier = "electricity", buy = 0.30, sell = 0.05 }}
        candidate.battery = {{ max_size = 400, unit_cost = 600 }}
        size = {{ sweep = [], typical_days = 6 }}
    """)
    summary = morrow("size", tmp_path, "--out", tmp_path / "out", "--no-track", "--json").json
    assert summary["designs"]["nominal"]["units"]["battery"] == pytest.approx(120, abs=6)
    assert told in " ".join(summary["warnings"])
