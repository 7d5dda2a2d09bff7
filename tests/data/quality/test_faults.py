"""False readings are set aside from the past alone, and true ones are not."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from morrow.data.clock import Clock
from morrow.data.dataset import Place
from morrow.data.flags import Flag
from morrow.data.loading.pipeline import load_dataset
from morrow.data.quality.findings import assess
from morrow.data.settings import SeriesSettings
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site


def times(first, days, freq="1h"):
    return pd.date_range(first, pd.Timestamp(first) + timedelta(days), freq=freq, tz="UTC", inclusive="left")


def office(first="2025-01-27", days=50, freq="1h"):
    index = times(first, days, freq)
    usual = np.where((index.day_of_week < 5) & (index.hour >= 7) & (index.hour < 17), 40, 7)
    return pd.Series(usual * np.random.default_rng(1).uniform(0.9, 1.1, len(index)), index).round(2)


def roof(first, days):
    index = times(first, days)
    sky = np.random.default_rng(1).uniform(0.4, 1, days).repeat(24)
    return pd.Series(80 * sky * np.sin(np.pi * (index.hour - 5.5) / 12).to_numpy().clip(0), index).round(2)


def changed(series, first, last, value):
    series = series.copy()
    series.loc[first:last] = value(series.loc[first:last]) if callable(value) else value
    return series


def loaded(tmp_path, series, timezone="UTC", **keys):
    settings = {"x": SeriesSettings(**{"kind": "load", **keys})}
    clock = Clock(timezone, timedelta(hours=1))
    return load_dataset(settings, clock, Place(), tmp_path, currency="EUR", given={"x": series})


def aside(dataset):
    return dataset.frame.index[dataset.flags_of("x") >= Flag.STUCK].strftime("%m-%d %H").tolist()


@pytest.mark.parametrize("reading", [6553.5, 3276.7, -3276.8, 99.99, 812.0, 4294967.295])
@pytest.mark.parametrize("when", ["2025-03-11 09:00", "2025-01-27 09:00"])
def test_a_spike_is_set_aside_and_its_raw_value_kept(tmp_path, reading, when):
    dataset = loaded(tmp_path, changed(office(), when, when, reading))
    assert aside(dataset) == [when[5:13]] and dataset.frame["x"].abs().max() <= 44
    assert dataset.raw("x")[when] == reading and when in dataset.warnings[0]
    assert assess(dataset)["x"].summary()["longest"]["set_aside"][0]["raw"] == reading


def test_a_code_is_found_before_a_mean_dilutes_it(tmp_path):
    series = changed(office(days=10, freq="1min"), "2025-02-03 09:07", "2025-02-03 09:07", 6553.5)
    assert aside(loaded(tmp_path, series)) == ["02-03 09"]


@pytest.mark.parametrize("code", [6553.5, 8191.0])
def test_a_code_that_is_held_does_not_become_real(tmp_path, code):
    dataset = loaded(tmp_path, changed(office(), "2025-03-11 06:00", "2025-03-11 13:00", code))
    assert len(aside(dataset)) == 8


@pytest.mark.parametrize(
    "series",
    [
        changed(office(), "2025-03-11 09:00", "2025-03-11 09:00", 220),
        changed(office(), "2025-03-03", None, lambda kw: 20 * kw),
        changed(office(), "2025-03-03", "2025-03-12", lambda kw: kw.clip(upper=7.7) / 5),
        changed(office() / 100, "2025-03-11 18:00", "2025-03-11 18:00", 11),
        changed(office(), "2025-03-09 10:00", "2025-03-09 15:00", 0),
        office().where(lambda kw: kw > 10, 0),
        changed(office(days=120) * np.linspace(1, -0.2, 2880).clip(0.1), "2025-05-15", None, 0),
    ],
    ids=["peak", "new hall", "holiday", "a car", "PV behind the meter", "off at night", "heating ends"],
)
def test_real_loads_are_no_faults(tmp_path, series):
    assert aside(loaded(tmp_path, series)) == []


def test_a_dead_loggers_zeros(tmp_path):
    dataset = loaded(tmp_path, changed(office(), "2025-03-10", "2025-03-12 19:00", 0))
    assert len(aside(dataset)) == 68 and "68 h from 2025-03-10 00:00" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("timezone", "first", "days", "is_outage"),
    [
        ("Europe/Zurich", "2025-06-10", 3, True),
        ("Europe/Zurich", "2025-01-10", 7, False),
        ("Europe/Zurich", "2025-04-01", 7, False),
        ("Europe/Zurich", "2025-01-10", 45, True),
        ("Europe/Helsinki", "2024-12-01", 100, False),
        ("Australia/Sydney", "2025-01-10", 3, True),
    ],
)
def test_darkness_is_an_outage_unless_snow_explains_it(tmp_path, timezone, first, days, is_outage):
    last = str(date.fromisoformat(first) + timedelta(days - 1))
    dataset = loaded(tmp_path, changed(roof("2024-10-01", 300), first, last, 0), timezone, kind="pv")
    assert len(aside(dataset)) == is_outage * (24 * days + 12)


def test_a_providers_day_of_zeros(tmp_path):
    series = changed(roof("2025-05-01", 50), "2025-06-12", "2025-06-13", 0)
    assert len(aside(loaded(tmp_path, series, kind="other", known="day"))) == 48
    rain = series * np.repeat(np.arange(50) % 3 == 0, 24)
    assert aside(loaded(tmp_path, rain, kind="other", known="day")) == []


def test_any_price_may_be_real(tmp_path):
    series = changed(office() / 400, "2025-03-11 09:00", "2025-03-11 09:00", 9.999)
    assert aside(loaded(tmp_path, series, kind="price", known="day")) == []


def test_the_user_overrules_either_way(tmp_path):
    series = changed(office(), "2025-03-11 09:00", "2025-03-11 09:00", 812)
    for trust in (True, [date(2025, 3, 11)], [{"first": date(2025, 3, 1)}]):
        assert loaded(tmp_path, series, trust=trust).frame["x"].max() == 812
    dataset = loaded(tmp_path, series, trust=True, set_aside=[{"last": "2025-01-28"}])
    assert len(aside(dataset)) == 48 and dataset.raw("x").notna().all()


@pytest.mark.parametrize(
    ("series", "kind", "first"),
    [
        (changed(office(days=16), "2025-02-10 22:00", None, lambda kw: 90 * kw), "load", "2025-02-10 21:00"),
        (changed(office(days=16), "2025-02-10 12:00", "2025-02-11 09:00", 0), "load", "2025-02-10 15:00"),
        (changed(office(days=5), "2025-01-28 09:00", "2025-01-28 09:00", 900), "load", "2025-01-29 20:00"),
        (changed(roof("2025-06-01", 16), "2025-06-10", "2025-06-14", 0), "pv", "2025-06-11 14:00"),
    ],
)
def test_a_moment_sees_what_a_file_that_ended_then_would_give(tmp_path, series, kind, first):
    whole, views = loaded(tmp_path, series, kind=kind), set()
    for moment in pd.date_range(first, periods=5, freq="2h", tz="UTC"):
        then = loaded(tmp_path, series[series.index < moment], kind=kind).frame["x"].dropna()
        pd.testing.assert_series_equal(whole.known_at(moment).frame["x"].dropna(), then, check_freq=False)
        views.add(then.equals(whole.frame["x"][: moment - timedelta(hours=1)].dropna()))
    assert views == {True, False}


def test_a_history_at_the_latest_capacity(tmp_path):
    series = changed(roof("2025-05-01", 20), None, "2025-05-10", lambda kw: kw / 10)
    dataset = loaded(tmp_path, series, kind="pv", capacity_kw={date(2025, 1, 1): 10, date(2025, 5, 11): 100})
    np.testing.assert_allclose(dataset.at_latest_capacity().frame["x"], roof("2025-05-01", 20))


@pytest.mark.parametrize("name", ["aargau", "belgium", "hebei", "district"])
def test_the_reference_sites_have_no_false_alarm(shared, name):
    assert (ingest(load_site(shared / "sites" / f"{name}.toml")).flags < Flag.STUCK).all(axis=None)
