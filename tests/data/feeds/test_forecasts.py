"""Feeds that forecast, against mocks in their services' documented shapes. All values are synthetic."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest

from morrow.data import feeds
from morrow.data.clock import HOUR, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.settings import SeriesSettings
from morrow.data.store.answers import SharedAnswers

NIGHT = pd.Timestamp("2024-05-20T00:05+02:00")
DAY = pd.Timedelta(days=1)
BRUSSELS = Place(50.8, 4.4)


def weather(now, value, of_hour=lambda hour: hour, unit="W/m²"):
    """A forecast of `value` plus the hour of its stamp. The archive has 1,000 for each day of age."""

    def reply(query):
        names, archived = query["hourly"].split(","), "start_date" in query
        first = query["start_date"] if archived else now.tz_convert("UTC").date()
        last = query["end_date"] if archived else first + (int(query["forecast_days"]) - 1) * DAY
        stamps = pd.date_range(first, f"{last} 23:00", freq="h", tz="UTC")
        hourly = {
            name: (of_hour(stamps.hour) + (1000 * int(name[-1]) if archived else value)).tolist()
            for name in names
        }
        return {
            "hourly_units": {"time": "unixtime", **dict.fromkeys(names, unit)},
            "hourly": {"time": stamps.as_unit("s").asi8.tolist(), **hourly},
        }

    return reply


@pytest.fixture
def fetch(server, load):
    def fetch(now, *replies, variable="shortwave_radiation", place=BRUSSELS, **keys):
        server.replies = list(replies)
        keys = {"feed": "open-meteo", "variable": variable, "feed_url": server.url, **keys}
        return load(**keys, place=place, site={"now": now})

    return fetch


def at_ten(dataset, *days, name="x"):
    return [dataset.frame.loc[pd.Timestamp(f"2024-05-{day}T10:00Z"), name] for day in days]


def test_each_day_keeps_the_weather_forecast_that_its_plan_had(server, fetch, tmp_path):
    for now, value in [(NIGHT, 100), (NIGHT + DAY / 3, 200), (NIGHT + DAY, 300), (NIGHT + DAY, 300)]:
        dataset = fetch(now, weather(now, value))
    # Radiation is the mean of the hour before its stamp, so the step at 10:00 has the value stamped 11:00.
    assert at_ten(dataset, 19, 20, 21, 22) == [1011, 111, 311, 311]
    assert np.isnan(at_ten(dataset.known_at(NIGHT), 21)[0])
    assert dataset.units["x"] == "W/m2"
    assert len(list(tmp_path.rglob("*.parquet"))) == 3
    assert server.requests[0][0] == {
        **{"latitude": "50.8000", "longitude": "4.4000", "hourly": "shortwave_radiation"},
        **{"forecast_days": "4", "timeformat": "unixtime", "timezone": "GMT"},
    }
    assert sum("start_date" in query for query, _ in server.requests) == 1
    runs = dataset.known_at(NIGHT + DAY / 2).issues["x"]
    assert runs[runs["start"] == pd.Timestamp("2024-05-20T10:00Z")]["value"].tolist()[-2:] == [111, 211]


@pytest.mark.parametrize(
    ("lead_hours", "ages"), [(0, [1] * 19 + [2] * 5), (12, [1] * 7 + [2] * 17), (24, [2] * 19 + [3] * 5)]
)
def test_the_archive_gives_the_newest_run_that_was_out_by_the_issue_time(fetch, lead_hours, ages):
    dataset = fetch(NIGHT, weather(NIGHT, 0), lead_hours=lead_hours)
    day = dataset.frame["x"].tz_convert("Europe/Brussels")["2024-05-10":"2024-05-10"]
    assert (day[::4] // 1000).tolist() == ages


def test_gaps_are_filled_later_and_what_plans_saw_stays(fetch):
    first = fetch(NIGHT - 8 * DAY, weather(NIGHT - 8 * DAY, 100), 400)
    assert "earlier forecasts, for training, could not be fetched" in first.warnings[0]
    dataset = fetch(NIGHT, weather(NIGHT, 300))
    assert at_ten(dataset, "05", 12, 14, 17, 20) == [1011, 111, 111, 1011, 311]
    assert not dataset.frame["x"]["2024-04-01":"2024-05-21"].isna().any()


def test_weather_belongs_to_its_place(fetch):
    fetch(NIGHT, weather(NIGHT, 100))
    moved = fetch(NIGHT + DAY, weather(NIGHT + DAY, 200), place=Place(40.4, -3.7))
    assert at_ten(moved, 20, 21) == [1011, 211]
    assert "another place" in moved.warnings[0]
    assert at_ten(fetch(NIGHT + DAY, 500, place=Place(50.801, 4.4)), 20, 21) == [111, 111]


def test_weather_that_the_first_release_kept_goes_on(fetch, tmp_path):
    start = pd.DatetimeIndex(["2024-05-19T10:00Z"]).as_unit("us")
    rows = pd.DataFrame({"start": start, "end": start + HOUR, "value": [7.0], "issued": start - DAY})
    about = {"format": 1, "variable": "shortwave_radiation", "unit": "W/m²"}
    table = pyarrow.Table.from_pandas(rows).replace_schema_metadata({"morrow": json.dumps(about)})
    (tmp_path / "history/x").mkdir(parents=True)
    pyarrow.parquet.write_table(table, tmp_path / "history/x/00000001.parquet")
    assert at_ten(fetch(NIGHT, weather(NIGHT, 100)), 18, 19, 20) == [1011, 7, 111]


def test_an_instant_value_is_averaged_over_its_hour(fetch):
    assert at_ten(fetch(NIGHT, weather(NIGHT, 5), variable="temperature_2m"), 20) == [15.5]


@pytest.mark.parametrize("keys", [{}, {"step": "2h"}])
def test_wind_about_north_stays_about_north(fetch, keys):
    reply = weather(NIGHT, 0, lambda hour: np.array([350, 4, 10, 352])[hour % 4], "°")
    values = fetch(NIGHT, reply, 400, variable="wind_direction_10m", **keys).frame["x"].dropna()
    assert set(values[8:-8].round(6)) == ({2, 356} if keys else {357, 7, 1, 351})


def test_tilted_irradiance_has_its_plane_or_says_that_it_has_none(server, fetch):
    flat = fetch(NIGHT, weather(NIGHT, 0), variable="global_tilted_irradiance")
    assert "that of a horizontal plane" in flat.warnings[0]
    server.requests.clear()
    tilted = fetch(NIGHT, weather(NIGHT, 100), variable="global_tilted_irradiance", tilt=35, azimuth=90)
    assert [(query["tilt"], query["azimuth"]) for query, _ in server.requests] == [("35", "-90")] * 2
    assert at_ten(tilted, 20) == [111]


@pytest.mark.parametrize(
    ("keys", "prefix", "has_key"),
    [
        ({}, "", False),
        ({"token_env": "KEY"}, "customer-", True),
        ({"feed_url": "https://customer-api.open-meteo.com/v1/forecast?apikey=${KEY}"}, "customer-", True),
    ],
)
def test_a_paid_plan_keeps_its_archive_and_its_key(keys, prefix, has_key):
    """The requests are only recorded."""
    (feed,), sent = SeriesSettings(feed="open-meteo", variable="rain", **keys).feeds, []

    def record(request):
        sent.append(request)
        return json.dumps(weather(NIGHT, 0)(request.parameters)).encode()

    feeds.fetch(feeds.Query(feed, Clock("UTC", HOUR), BRUSSELS, NIGHT, record, *[date(2024, 5, 1)] * 2))
    hosts = [f"{prefix}api.open-meteo.com", f"{prefix}previous-runs-api.open-meteo.com"]
    assert [request.url.split("/")[2] for request in sent] == hosts
    assert [each.secrets == {"apikey": "KEY"} or "apikey=${KEY}" in each.url for each in sent] == [
        has_key
    ] * 2


@pytest.mark.parametrize("failure", [503, b"{}", b"[1]", b"no JSON"])
def test_without_tonights_weather_the_last_forecast_serves(fetch, failure):
    fetch(NIGHT, weather(NIGHT, 100))
    dataset = fetch(NIGHT + DAY, failure)
    assert at_ten(dataset, 21) == [111]
    assert "using what was kept" in dataset.degraded[0]


def forecast_solar(query):
    """1 kW for each kWp, from sunrise at 04:20 to sunset at 19:40 UTC."""
    assert query["time"] == "utc"
    kwp, energies = float(query["path"].split("/")[-1]), {}
    for day in ("2024-05-20", "2024-05-21"):
        stamps = {"04:20": 0, "05:00": 2 / 3, **{f"{hour:02}:00": 1 for hour in range(6, 20)}, "19:40": 2 / 3}
        energies |= {f"{day}T{at}:00+00:00": 1000 * kwp * hours for at, hours in stamps.items()}
    return {"result": {"watt_hours_period": energies}, "message": {"code": 0}}


def solcast(query):
    """The value is the hour of the period's end."""
    assert query["path"].endswith("/rooftop_sites/ab-12/forecasts")
    ends = pd.date_range("2024-05-19T22:30Z", periods=2 * int(query["hours"]), freq="30min")
    return {
        "forecasts": [
            {"pv_estimate": end.hour, "period_end": f"{end:%Y-%m-%dT%H:%M:%S}.0000000Z", "period": "PT30M"}
            for end in ends
        ]
    }


@pytest.fixture
def provider(server, tmp_path):
    def provider(now=NIGHT, arrays=({"kw": 4, "azimuth": 90}, {"kw": 2.5, "tilt": 10}), **keys):
        series = {
            "pv": SeriesSettings(kind="pv", arrays=arrays, inputs=["x"]),
            "x": SeriesSettings(feed_url=server.url, **keys),
        }
        answers, clock = (
            SharedAnswers(tmp_path / "answers", "a", now.tz_convert("UTC")),
            Clock("Europe/Brussels", HOUR / 4),
        )
        return load_dataset(series, clock, BRUSSELS, tmp_path, tmp_path / "history", answers=answers)

    return provider


def test_forecast_solar_adds_up_the_arrays_and_conserves_energy(server, provider):
    paths = []
    server.replies = [lambda query: paths.append(query["path"]) or forecast_solar(query)]
    values = provider(feed="forecast-solar", token_env="KEY").frame["x"]
    assert paths == [f"/data/sesame-0123/estimate/50.8000/4.4000/{end}" for end in ("30/-90/4", "10/0/2.5")]
    assert (len(values), values.count()) == (192, 192)
    assert values.sum() / 4 == pytest.approx(2 * 6.5 * (15 + 1 / 3))
    assert values["2024-05-20T04:00Z":"2024-05-20T04:30Z"].tolist() == pytest.approx([0, 6.5 * 2 / 3, 6.5])


def test_forecast_solar_needs_a_plane(provider):
    with pytest.raises(InputError, match="needs to know the modules"):
        provider(feed="forecast-solar", arrays=())


def test_solcasts_periods_end_at_their_stamps_and_its_quota_is_spared(server, provider):
    server.replies = [solcast]
    for hours in range(24):
        values = provider(NIGHT + hours * HOUR, feed="solcast", rooftop="ab-12", token_env="KEY").frame["x"]
    assert values["2024-05-20T10:00Z":"2024-05-20T10:45Z"].tolist() == [10, 10, 11, 11]
    assert [headers["Authorization"] for _, headers in server.requests] == ["Bearer sesame-0123"] * 5


def test_one_pv_forecast_falls_back_on_the_other(server, provider):
    server.replies = [lambda query: forecast_solar(query) if "estimate" in query["path"] else 402]
    fallback = {"feed": "forecast-solar", "feed_url": server.url}
    dataset = provider(feed="solcast", rooftop="ab-12", token_env="KEY", fallback=fallback)
    assert at_ten(dataset, 20) == pytest.approx([6.5])
    assert "using the fallback, Forecast.Solar" in dataset.degraded[0]


def test_a_site_goes_on_without_an_input_that_was_never_fetched(server, provider):
    server.replies = [500]
    dataset = provider(feed="open-meteo", variable="shortwave_radiation")
    assert dataset.frame["x"].count() == 0
    assert "going on without it" in dataset.degraded[0]
