import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from morrow.data.clock import DAY, HOUR, each_day
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.settings import SeriesSettings
from morrow.forecasting.forecaster import Forecaster
from tests.forecasting.synthetic import day, edited, site, truth

NAMES = ["pv", "load", "spot"]


def issue(dataset, number, names=NAMES, days=2):
    return Forecaster(dataset, names).issue(day(number), days * DAY)


@pytest.mark.parametrize("lead_hours", [0, 12, 36])
def test_nothing_after_the_issue_time_changes_an_outlook(lead_hours):
    dataset = site(lead_hours=lead_hours, pv={"inputs": ["provider", "heat"]}, spot={"published": "13:00"})
    issued = dataset.clock.issue_time(day(70))
    known = dataset.known_at(issued).frame
    scrambled = known.fillna(-3 * dataset.frame.iloc[::-1].set_axis(known.index) + 500)
    ended = known.drop(columns="temperature").dropna(how="all")
    outlooks = [
        Forecaster(replace(dataset, frame=frame), NAMES).issue(day(70), 2 * DAY, start=issued).to_dict()
        for frame in (dataset.frame, scrambled, ended)
    ]
    assert outlooks[0] == outlooks[1] == outlooks[2]


def test_a_cold_night_equals_the_same_night_of_a_walk_in_any_order():
    dataset = site(pv={"inputs": ["provider"]})
    walker = Forecaster(dataset, NAMES)
    for each in [day(78), *each_day(day(60), day(69))]:
        walker.issue(each, 2 * DAY)
    assert walker.issue(day(70), 2 * DAY).to_dict() == issue(dataset, 70).to_dict()


def test_known_steps_are_exact_and_the_rest_is_forecast():
    dataset = site()
    outlook = issue(dataset, 40, ["spot", "temperature"])
    spot, actual = outlook.series["spot"], truth(dataset, "spot", outlook.index)
    for figures in (spot.point[None], spot.quantiles.T, spot.scenarios, np.array(spot.interval(0.77))):
        assert (figures[:, :24] == actual[:24]).all()
    assert (spot.quantiles[24:, 89] > spot.quantiles[24:, 9]).all()
    assert outlook.series["temperature"].model == "known"
    np.testing.assert_array_equal(outlook.points["temperature"], truth(dataset, "temperature", outlook.index))
    assert outlook.warnings == () and outlook.data_until is None


def test_prices_published_after_the_issue_are_forecast():
    spot = issue(site(lead_hours=12, spot={"published": "13:00"}), 40, ["spot"]).series["spot"]
    assert (spot.quantiles[:, 89] > spot.quantiles[:, 9]).all()


@pytest.mark.parametrize(("change", "steps"), [(date(2024, 3, 31), 92), (date(2024, 10, 27), 100)])
def test_days_of_clock_changes(change, steps):
    forecaster = Forecaster(site(24, first=change - 20 * DAY, minutes=15), NAMES)
    for planned, expected in [(change - DAY, 96 + steps), (change, steps + 96), (change + DAY, 192)]:
        for forecast in forecaster.issue(planned, 2 * DAY).series.values():
            assert forecast.scenarios.shape == (100, expected)
            assert np.isfinite(forecast.scenarios).all()


@pytest.mark.parametrize(
    ("timezone", "minutes"), [("Asia/Kolkata", 60), ("America/Santiago", 30), ("UTC", 1440)]
)
def test_other_zones_and_steps(timezone, minutes):
    outlook = Forecaster(site(70, timezone=timezone, minutes=minutes), NAMES).issue(day(66), 2 * DAY)
    assert all(np.isfinite(forecast.quantiles).all() for forecast in outlook.series.values())


def test_a_horizon_may_end_within_a_day():
    outlook = Forecaster(site(), NAMES).issue(day(30), 30 * HOUR)
    assert {len(point) for point in outlook.points.values()} == {30}


def test_an_early_start_adds_the_steps_to_midnight_and_changes_no_others():
    dataset = site(lead_hours=12)
    forecaster, clock = Forecaster(dataset, NAMES), dataset.clock
    early = forecaster.issue(day(40), DAY, start=clock.issue_time(day(40)) - 2 * HOUR)
    assert len(early.index) == 38
    np.testing.assert_array_equal(early.points["pv"][:2], truth(dataset, "pv", early.index[:2]))
    assert early.since(clock.midnight(day(40))).to_dict() == forecaster.issue(day(40), DAY).to_dict()


def test_given_bounds_need_no_file():
    given = {"lower": {"series": "temperature", "add": -1}, "upper": {"series": "temperature", "add": 3}}
    dataset = site(wind={**given, "budget": 4})
    outlook = issue(dataset, 0, ["wind"])
    wind, base = outlook.series["wind"], truth(dataset, "temperature", outlook.index)
    np.testing.assert_allclose([wind.point, *wind.interval(0.1)], [base + 1, base - 1, base + 3])
    assert wind.budget == 4 and wind.model == "given"
    assert (wind.scenarios >= base - 1).all() and (wind.scenarios <= base + 3).all()
    np.testing.assert_allclose(wind.scenarios.mean(axis=0), wind.point, atol=0.01)


def test_given_values_use_only_what_is_known_of_their_series():
    dataset = site(pv={"point": "provider", "upper": {"series": "provider", "factor": 1.1}})
    outlook = issue(dataset, 30, ["pv"])
    np.testing.assert_array_equal(outlook.points["pv"][:24], truth(dataset, "provider", outlook.index[:24]))
    changed = edited(dataset, "provider", day(31), day(79), 1.0)
    assert issue(changed, 30, ["pv"]).to_dict() == outlook.to_dict()


def test_bounds_may_refer_to_the_series_own_forecast():
    band = {"lower": {"series": "load", "factor": 0.9}, "upper": {"series": "load", "factor": 1.1}}
    plain, banded = (issue(data, 30, ["load"]).series["load"] for data in (site(), site(load=band)))
    np.testing.assert_allclose(banded.interval(0.5), [0.9 * plain.point, 1.1 * plain.point])


def test_crossed_bounds_are_ordered_with_a_warning():
    outlook = issue(site(wind={"lower": 5, "upper": 3}), 5, ["wind"], days=1)
    assert [bound[0] for bound in outlook.series["wind"].interval(0.9)] == [3, 5]
    assert "fails in 24 steps" in outlook.warnings[0]


def test_given_values_import_no_learning_library():
    script = """
import sys
from morrow.forecasting.forecaster import Forecaster
from tests.forecasting.synthetic import DAY, day, site
Forecaster(site(pv={"point": "provider", "lower": 0}), ["pv", "spot"]).issue(day(9), DAY).to_dict()
print({"sklearn", "pvlib", "holidays"} & set(sys.modules))
"""
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pv": {"model": "laso"}}, 'no model "laso". Did you mean lasso\\?'),
        ({"pv": {"quantiles": "normal"}}, "Choose from: auto, conformal, empirical"),
        ({"pv": {"inputs": ["sun"]}}, 'series.pv: there is no series "sun"'),
        ({"pv": {"inputs": ["pv"]}}, "its own `inputs`"),
        ({"load": {"model": "clearsky"}}, 'not for kind "load"'),
        ({"pv": {"lower": 0}}, "give both `lower` and `upper`"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        issue(site(10, **settings), 5)


@pytest.mark.parametrize("planned", [day(-100), day(0), day(500), date(2090, 1, 1)])
def test_a_day_without_a_past_is_refused(planned):
    with pytest.raises(InputError, match=r"series\.pv: nothing was measured"):
        Forecaster(site(10), ["pv"]).issue(planned, timedelta(days=1))


@pytest.mark.parametrize("fault", ["gap", "stuck"])
def test_cleaning_in_hindsight_does_not_leak(tmp_path, fault):
    """A gap or a stuck run across the issue time is only recognised from later readings."""
    source = site(44)
    issued, frame = source.clock.issue_time(day(40)), source.frame[["load"]].copy()
    if fault == "gap":
        frame.loc[issued - HOUR] = np.nan
    else:
        frame.loc[issued - 3 * HOUR : issued + 2 * DAY] = 33.0
    outlooks = []
    for rows in (frame, frame[frame.index < issued]):
        rows.to_csv(tmp_path / "load.csv")
        settings = {"load": SeriesSettings(file="load.csv", column="load", unit="kW", kind="load")}
        dataset = load_dataset(settings, source.clock, Place(), tmp_path, currency="EUR")
        outlooks.append(issue(dataset, 40, ["load"]).to_dict())
        assert len(rows) < len(frame) or len(dataset.pending("load", issued)[0])
    assert outlooks[0] == outlooks[1]
