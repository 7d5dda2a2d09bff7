from datetime import date

import numpy as np
import pandas as pd
import pytest

from morrow.data import demo
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.flags import Flag
from morrow.data.quality.findings import assess
from morrow.data.reading import sources

PRICE = {"kind": "price", "unit": "EUR/MWh", "known": "day"}
PV = {"kind": "pv", "capacity_kw": 100}
BRUSSELS = Place(50.8, 4.4)


def hourly(values, first="2024-05-20T00:00+02:00"):
    return pd.Series(values, pd.date_range(first, periods=len(values), freq="h"), dtype=float)


@pytest.mark.parametrize(("day", "steps"), [("2024-03-31", 92), ("2024-10-27", 100)])
def test_hourly_prices_hold_through_days_of_92_and_100_steps(load, day, steps):
    prices = hourly(np.arange(steps // 4) % 5, pd.Timestamp(day, tz="Europe/Brussels"))
    dataset = load(prices, **PRICE, site={"currency": "EUR"})
    assert dataset.frame["x"].tolist() == pytest.approx(np.repeat(prices / 1000, 4).tolist())
    assert dataset.units == {"x": "EUR/kWh"}


def test_a_missing_price_row_shifts_nothing_and_is_reported(load):
    prices = hourly([10, 20, 30, 40, 50, 60])
    dataset = load(prices.drop(prices.index[2]), **PRICE)
    assert dataset.measured("x").iloc[:24:4].fillna(0).tolist() == pytest.approx(
        [0.01, 0.02, 0, 0.04, 0.05, 0.06]
    )
    assert dataset.frame["x"].iloc[8:12].mean() == pytest.approx(0.03)
    assert dataset.warnings == ("series.x: 1 short gap filled: 1 h from 2024-05-20 02:00",)


def test_another_currency_needs_an_exchange_rate(load):
    with pytest.raises(InputError, match=r"series\.x: the prices are in EUR.*CHF"):
        load(hourly([100, 50]), **PRICE, site={"currency": "CHF"})
    assert load(**PRICE, scale=0.9, site={"currency": "CHF"}).frame["x"].iloc[0] == pytest.approx(0.09)


def test_a_unit_must_fit_the_kind(load):
    with pytest.raises(InputError, match='kind "price" cannot be in kW'):
        load(hourly([1, 2]), kind="price")


@pytest.mark.parametrize(
    ("factor", "unit", "likely"), [(1000, "kW", "W"), (1, "W", "kW"), (0.25, "MWh", "kWh")]
)
def test_a_unit_that_is_a_thousand_times_off_is_refused(load, pv, factor, unit, likely):
    with pytest.raises(InputError, match=f'`capacity_kw` is 100.*`unit` to "{likely}"'):
        load(pv() * factor, unit=unit, **PV)


def test_one_spike_is_masked_and_not_refused(load, pv):
    values = pv()
    values.iloc[[48, 148]] = 65535, 120
    dataset = load(values, **PV)
    assert dataset.frame["x"].max() == 120
    assert dataset.flags_of("x")[48] == Flag.IMPOSSIBLE
    assert assess(dataset)["x"].beyond_capacity == 2


def test_a_counter_that_resets_daily_is_refused_as_power_and_read_as_a_counter(load, pv):
    today = (pv() / 4).groupby(np.arange(960) // 96).cumsum().shift(fill_value=0)
    with pytest.raises(InputError, match="`counter`"):
        load(today, **PV)
    np.testing.assert_allclose(
        load(today, unit="kWh", counter=True, **PV).frame["x"][:-1], pv()[:-1], atol=1e-9
    )


def test_a_level_is_the_last_reading_of_each_step(load):
    times = pd.to_datetime(
        ["2024-05-20T10:00Z", "2024-05-20T10:05Z", "2024-05-20T10:14Z", "2024-05-20T11:00Z"]
    )
    dataset = load(pd.Series([50, 52, 54, 70], times), unit="%", site={"levels": ["x"]})
    levels = dataset.frame["x"].dropna()
    assert dict(zip(levels.index.strftime("%H:%M"), levels, strict=True)) == {
        "09:45": 50,
        "10:00": 54,
        "10:45": 70,
    }
    assert (dataset.units["x"], dataset.warnings) == ("%", ())


def test_a_series_from_python_stands_in_for_the_file(load):
    naive = hourly([2, 4]).tz_localize(None)
    dataset = load(file=None, unit=None, scale=2, site={"given": {"x": naive}})
    assert dataset.frame["x"].dropna().tolist() == [4] * 4 + [8] * 4
    assert dataset.frame["x"].first_valid_index() == pd.Timestamp("2024-05-19T22:00Z")
    assert "read in the site's, Europe/Brussels" in dataset.warnings[0]


def test_a_file_is_parsed_once_for_all_its_series(monkeypatch):
    from morrow.data.clock import HOUR, Clock
    from morrow.data.loading.pipeline import load_dataset
    from morrow.data.settings import SeriesSettings

    calls, read_tables = [], sources.read_tables
    monkeypatch.setattr(sources, "read_tables", lambda *given: calls.append(1) or read_tables(*given))
    settings = {
        "pv": SeriesSettings(file=demo.FILE.name, column="pv", kind="pv", capacity_kw=demo.CAPACITY_KW),
        "load": SeriesSettings(file=demo.FILE.name, column="synthetic_load"),
    }
    place = Place(demo.LATITUDE, demo.LONGITUDE)
    dataset = load_dataset(settings, Clock(demo.TIMEZONE, HOUR), place, demo.FILE.parent)
    assert (len(calls), len(dataset.frame)) == (1, 8760)
    quality = assess(dataset)["pv"]
    assert (quality.clock_shift_hours, quality.clock_changes, quality.capacity_changes) == (None, (), ())


def test_short_gaps_are_filled_and_long_ones_are_not(load, pv):
    values = pv()
    values.iloc[50:52] = values.iloc[140:150] = np.nan
    dataset = load(values, **PV)
    assert dataset.frame["x"].iloc[50] == pytest.approx((2 * values.iloc[49] + values.iloc[52]) / 3)
    assert dataset.frame["x"].isna().sum() == 10
    quality = assess(dataset)["x"]
    assert ([each.hours for each in quality.filled], [each.hours for each in quality.gaps]) == ([0.5], [2.5])
    assert quality.coverage == pytest.approx(948 / 960)
    assert quality.daily.loc[date(2024, 4, 2), "coverage"] == pytest.approx(86 / 96)


def test_the_nights_of_an_inverter_that_sleeps_are_zero(load, pv):
    values = pv()
    awake = values.rolling(3, center=True).max() > 0
    np.testing.assert_allclose(load(values[awake], **PV).frame["x"][48:-48], values[48:-48])


def test_a_meter_stuck_for_a_day_is_masked_and_reported(load, pv):
    values = pv()
    values.iloc[340:436] = 37.5
    dataset = load(values, **PV)
    assert np.flatnonzero(dataset.frame["x"].isna()).tolist() == list(range(340, 436))
    assert dataset.warnings == (
        "series.x: 1 period stuck on one value and left out: 24 h from 2024-04-04 13:00",
    )


def test_a_flat_load_and_days_of_snow_are_not_stuck(load, pv):
    assert load(pv() * 0 + 10, kind="load").warnings == ()
    assert load(pv().mask(np.arange(960) > 400, 0), **PV).warnings == ()


@pytest.mark.parametrize(
    ("hours", "place"), [(8, None), (-6, None), (12, BRUSSELS), (1, BRUSSELS), (-2, BRUSSELS)]
)
def test_a_clock_shift_is_measured(load, pv, hours, place):
    quality = assess(load(pv().shift(freq=pd.Timedelta(hours=hours)), place=place, **PV))["x"]
    assert abs((quality.clock_shift_hours - hours + 12) % 24 - 12) <= (0 if place else 1)
    assert f"shifted by about {abs(quality.clock_shift_hours):g} h" in quality.findings[0]


def test_a_clock_that_jumps_is_dated(load, pv):
    values = pv(60)
    values.iloc[96 * 30 :] = values.shift(4).iloc[96 * 30 :]
    assert [(each.day, each.size) for each in assess(load(values, **PV))["x"].clock_changes] == [
        (date(2024, 5, 1), 1)
    ]


def test_a_larger_plant_is_noticed_until_its_capacity_is_given_by_date(load, pv):
    values = pv(80)
    values.iloc[96 * 40 :] *= 2
    (change,) = assess(load(values, kind="pv", capacity_kw=200))["x"].capacity_changes
    assert abs((change.day - date(2024, 5, 11)).days) <= 2
    assert change.size == pytest.approx(2, abs=0.4)
    assert assess(load(kind="pv", capacity_kw={"2024-01-01": 100, "2024-05-11": 200}))["x"].findings == ()


@pytest.mark.parametrize("source", ["15min", "hourly", "counter"])
@pytest.mark.parametrize("seed", range(4))
def test_what_was_known_does_not_depend_on_what_came_later(load, pv, source, seed):
    random = np.random.default_rng(seed)
    values, keys = pv() + 1, dict(PV)
    values.iloc[400:520] = 37.5
    if source == "hourly":
        values = values.resample("h").mean()
    if source == "counter":
        values, keys = (values / 4).cumsum(), {**keys, "unit": "kWh", "counter": True}
    for moment in pv().index[
        [random.integers(401, 480), random.integers(480, 520), random.integers(600, 900)]
    ]:
        last_known = moment - {"15min": pd.Timedelta("15min"), "hourly": pd.Timedelta("1h")}.get(
            source, pd.Timedelta(0)
        )
        later = values.index > last_known
        one = values.copy()
        if seed % 2:
            one.iloc[later.argmax() - 1] = np.nan
        other = one.mask(later, one + np.cumsum(later * random.uniform(0, 0.1, len(one))))
        other.iloc[later.argmax() : later.argmax() + seed // 2 * 9] = np.nan
        first, second = (load(each, **keys).known_at(moment) for each in (one, other))
        pd.testing.assert_frame_equal(first.frame, second.frame, rtol=1e-9)
        pd.testing.assert_frame_equal(first.flags, second.flags)
        assert first.frame["x"].count() >= 398
        pd.testing.assert_frame_equal(first.known_at(moment).frame, first.frame)


def test_a_longer_step_of_the_series_averages_it(load, pv):
    np.testing.assert_allclose(load(pv(), step="1h").frame["x"], np.repeat(pv().resample("h").mean(), 4))
