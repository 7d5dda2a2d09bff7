"""Every request here goes to a server of the test's own, on loopback."""

import gzip
import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.reading import download as http
from morrow.data.reading import read_series
from morrow.data.reading.download import FeedError, download
from morrow.data.settings import SeriesSettings

CSV = b"time,value\n2024-05-20T10:00Z,1\n2024-05-20T10:15Z,2\n"
NIGHT = pd.Timestamp("2024-05-20T00:05+02:00")
DAY = pd.Timedelta(days=1)


class Handler(BaseHTTPRequestHandler):
    """Gives the replies in turn, the last for ever: a body, a status, or a function of the query."""

    def do_GET(self):
        server, query = self.server, dict(parse_qsl(urlsplit(self.path).query))
        server.requests.append((query, self.headers))
        reply = server.replies.pop(0) if len(server.replies) > 1 else server.replies[0]
        if reply == "stall":
            server.closing.wait(5)
            return
        reply = json.dumps(reply(query)).encode() if callable(reply) else reply
        status, body, headers = (
            (reply, b"", {})
            if isinstance(reply, int)
            else (200, reply, {})
            if isinstance(reply, bytes)
            else reply
        )
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.pauses, server.closing = [], [], threading.Event()
    server.url = f"http://127.0.0.1:{server.server_port}/data"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(http, "sleep", server.pauses.append)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()


def test_a_url_is_read_like_a_file_after_retries_with_backoff(server):
    server.replies = [
        503,
        b"",
        (200, gzip.compress(CSV.replace(b"value", b"kW")), {"Content-Encoding": "gzip"}),
    ]
    assert read_series(server.url).values.tolist() == [1, 2]
    assert server.pauses == [1, 2]


def test_a_redirect_and_a_requested_pause_are_followed(server):
    server.replies = [(429, b"", {"Retry-After": "7"}), (302, b"", {"Location": "/moved"}), CSV]
    assert (download(server.url), server.pauses) == (CSV, [7])


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        ("stall", "did not answer within 0.2 s", 3),
        (500, "status 500", 3),
        (404, "status 404", 1),
        (b"", "nothing", 3),
        ((200, CSV, {"Content-Length": "900"}), "broke off", 3),
        (b"0" * 2000, "larger than the limit", 1),
        ((200, gzip.compress(b"0" * 99999), {"Content-Encoding": "gzip"}), "larger than the limit", 1),
    ],
    ids=["stall", "fail", "gone", "empty", "cut", "large", "large unpacked"],
)
def test_failures(server, monkeypatch, reply, message, attempts):
    monkeypatch.setenv("MORROW_FEED_TIMEOUT", "0.2" if reply == "stall" else "20")
    monkeypatch.setattr(http, "MAX_DOWNLOAD_BYTES", 1000)
    server.replies = [reply]
    with pytest.raises(FeedError, match=message):
        download(server.url)
    assert len(server.pauses) == attempts - 1


def test_credentials_reach_the_server_and_nothing_else(server, load, monkeypatch, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    keys = {"file": server.url + "?key=${METER_KEY}&pin=secret3", "token_env": "METER_TOKEN"}
    with pytest.raises(InputError, match="METER_TOKEN is not set"):
        load(**keys)
    monkeypatch.setenv("METER_KEY", "secret1&")
    monkeypatch.setenv("METER_TOKEN", "secret2")
    server.replies = [CSV, 401]
    datasets = [load(**keys), load(**keys)]
    query, headers = server.requests[0]
    assert (query["key"], headers["Authorization"]) == ("secret1&", "Bearer secret2")
    assert "status 401" in datasets[1].degraded[0]
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*.parquet"))
    told = [(each.warnings, each.degraded, each.provenance) for each in datasets]
    assert "secret" not in f"{told}{caplog.text}{written}"
    assert http.public_name("https://me:secret@host/a") == "https://host/a"


@pytest.mark.parametrize("failure", [500, b"", b"<html>Maintenance</html>"])
def test_a_url_that_fails_is_replaced_by_its_last_good_copy(server, load, failure):
    server.replies = [CSV, failure]
    good, degraded = load(file=server.url), load(file=server.url)
    pd.testing.assert_frame_equal(degraded.frame, good.frame)
    assert good.degraded == ()
    assert "using what was kept, which ends 2024-05-20 12:30" in degraded.degraded[0]


def test_a_url_that_never_worked_is_an_error(server, load):
    server.replies = [500]
    with pytest.raises(FeedError, match=r"series\.x: http://127\.0\.0\.1.*500"):
        load(file=server.url)


def prices(query):
    """Hourly until 20 May and then quarter-hourly; the price is the day of the month."""
    hours = pd.date_range(query["start"], "2024-05-20", freq="h", tz="Europe/Brussels", inclusive="left")
    stamps = hours.append(pd.date_range("2024-05-20", periods=96, freq="15min", tz="Europe/Brussels"))
    seconds = stamps.as_unit("s").asi8.tolist()
    return {"unix_seconds": seconds, "price": stamps.day.tolist(), "unit": "EUR / MWh", "deprecated": False}


def test_day_ahead_prices_are_fetched_kept_and_topped_up(server, load):
    keys = {"feed": "energy-charts", "bidding_zone": "BE", "feed_url": server.url, "site": {"now": NIGHT}}
    server.replies = [prices, prices, lambda _: {"unix_seconds": [], "price": [], "unit": "EUR / MWh"}]
    first, second, third = (load(**keys) for _ in range(3))
    assert [query for query, _ in server.requests[:2]] == [
        {"bzn": "BE", "start": "2024-03-20", "end": "2024-05-22"},
        {"bzn": "BE", "start": "2024-05-17", "end": "2024-05-22"},
    ]
    for dataset in (first, second, third):
        np.testing.assert_allclose(
            dataset.frame["x"], first.frame.index.tz_convert("Europe/Brussels").day / 1000
        )
    assert (first.settings["x"].known, first.settings["x"].kind, second.degraded) == ("day", "price", ())
    assert "no values" in third.degraded[0]


def weather(now, value):
    """A forecast of `value` plus the hour of its stamp. The archive has zero in place of `value`."""

    def reply(query):
        name, archived = query["hourly"], "start_date" in query
        first = query["start_date"] if archived else now.tz_convert("UTC").date()
        last = query["end_date"] if archived else first + int(query["forecast_days"]) * DAY
        stamps = pd.date_range(first, last, freq="h", tz="UTC")
        values = (stamps.hour + (0 if archived else value)).tolist()
        return {
            "hourly_units": {"time": "unixtime", name: "W/m²"},
            "hourly": {"time": stamps.as_unit("s").asi8.tolist(), name: values},
        }

    return reply


@pytest.fixture
def fetch_weather(server, load):
    def fetch(now, reply, variable="shortwave_radiation"):
        server.replies = [reply]
        keys = {"feed": "open-meteo", "variable": variable, "feed_url": server.url}
        return load(**keys, place=Place(50.8, 4.4), site={"now": now})

    return fetch


def at_ten(dataset, *days):
    return [dataset.frame.loc[pd.Timestamp(f"2024-05-{day}T10:00Z"), "x"] for day in days]


def test_each_day_keeps_the_weather_forecast_that_its_plan_had(server, fetch_weather, tmp_path):
    for now, value in [(NIGHT, 100), (NIGHT + DAY / 3, 200), (NIGHT + DAY, 300), (NIGHT + DAY, 300)]:
        dataset = fetch_weather(now, weather(now, value))
    # Radiation is the mean of the hour before its stamp, so the step at 10:00 has the value stamped 11:00.
    assert at_ten(dataset, 19, 20, 21, 22) == [11, 111, 311, 311]
    assert np.isnan(at_ten(dataset.known_at(NIGHT), 21)[0])
    assert dataset.units["x"] == "W/m2"
    assert len(list(tmp_path.rglob("*.parquet"))) == 3
    assert server.requests[0][0] == {
        **{"latitude": "50.8000", "longitude": "4.4000", "hourly": "shortwave_radiation"},
        **{"forecast_days": "4", "timeformat": "unixtime", "timezone": "GMT"},
    }
    assert [query["hourly"] for query, _ in server.requests].count("shortwave_radiation_previous_day2") == 1


def test_an_instant_value_is_averaged_over_its_hour(fetch_weather):
    assert at_ten(fetch_weather(NIGHT, weather(NIGHT, 5), "temperature_2m"), 20) == [15.5]


@pytest.mark.parametrize("failure", [503, b"{}", b"[1]", b"no JSON"])
def test_without_tonights_weather_the_last_forecast_serves(fetch_weather, failure):
    fetch_weather(NIGHT, weather(NIGHT, 100))
    dataset = fetch_weather(NIGHT + DAY, failure)
    assert at_ten(dataset, 21) == [111]
    assert dataset.degraded[0].startswith("series.x: http://127.0.0.1")


def test_a_site_goes_on_without_an_input_that_was_never_fetched(server, tmp_path):
    from morrow.data.clock import HOUR, Clock
    from morrow.data.loading.pipeline import load_dataset

    server.replies = [500]
    (tmp_path / "pv.csv").write_bytes(CSV)
    settings = {
        "pv": SeriesSettings(file="pv.csv", unit="kW", inputs=["sun"]),
        "sun": SeriesSettings(feed="open-meteo", variable="shortwave_radiation", feed_url=server.url),
    }
    dataset = load_dataset(settings, Clock("UTC", HOUR / 4), Place(50.8, 4.4), tmp_path)
    assert dataset.frame.count().to_dict() == {"pv": 2, "sun": 0}
    assert "going on without it" in dataset.degraded[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"feed": "open-meteo"}, "needs `variable`"),
        ({"feed": "open-meteo", "variable": "rain", "known": "always"}, "a day at a time"),
        ({"feed": "energy-charts", "bidding_zone": "BE", "file": "a.csv"}, "not both"),
        ({"bidding_zone": "BE"}, "belongs to"),
    ],
)
def test_feed_keys_are_checked(keys, message):
    with pytest.raises(ValidationError, match=message):
        SeriesSettings(**keys)
