"""Each mock answers in its service's documented shape. The prices are synthetic, and the same for all."""

import json
import random
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from morrow.data import feeds
from morrow.data.clock import HOUR, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.reading.download import FeedError
from morrow.data.settings import SeriesSettings
from morrow.data.store.answers import SharedAnswers

ZONE, DAY, QUARTER = "Europe/Brussels", pd.Timedelta(days=1), pd.Timedelta(minutes=15)
NOW = pd.Timestamp("2025-10-26T17:30+01:00")  # the day of 25 hours
# Hourly until the market went to quarters.
STARTS = pd.date_range("2025-08-01", "2025-10-01", freq="h", tz=ZONE, inclusive="left").append(
    pd.date_range("2025-10-01", "2025-10-28", freq="15min", tz=ZONE, inclusive="left")
)
ENDS = STARTS[1:].append(STARTS[-1:] + QUARTER)


def euros_per_mwh(starts):
    return (starts.as_unit("s").asi8 // 3600 % 101 - 20).astype(float)


PRICES = pd.DataFrame({"start": STARTS, "end": ENDS, "price": euros_per_mwh(STARTS)})


def between(start, end):
    return PRICES[(PRICES["start"] >= start) & (PRICES["start"] < end)]


def on_days(first, last):
    return between(pd.Timestamp(first, tz=ZONE), (pd.Timestamp(last) + DAY).tz_localize(ZONE))


def utc(moment, pattern="%Y-%m-%dT%H:%M:%SZ"):
    return moment.tz_convert("UTC").strftime(pattern)


def energy_charts(query, until="2025-10-27"):
    assert query["bzn"] == "DE-LU"
    rows = on_days(query["start"], min(query["end"], until))
    seconds = [int(start.timestamp()) for start in rows["start"]]
    return {
        "unix_seconds": seconds,
        "price": rows["price"].tolist(),
        "unit": "EUR / MWh",
        "deprecated": False,
    }


def entsoe(query):
    """Curve A03 leaves out a price that repeats. Sequence 2 is another auction."""
    assert (query["documentType"], query["securityToken"]) == ("A44", "sesame-0123")
    assert query["in_Domain"] == query["out_Domain"] == "10Y1001A1001A82H"
    rows = between(*(pd.Timestamp(query[key], tz="UTC") for key in ("periodStart", "periodEnd")))
    series = []
    for _, day in rows.groupby(rows["start"].dt.date):
        start, end = utc(day["start"].iloc[0], "%Y-%m-%dT%H:%MZ"), utc(day["end"].iloc[-1], "%Y-%m-%dT%H:%MZ")
        for sequence, prices in ((2, [999]), (1, day["price"].tolist())):
            points = "".join(
                f"<Point><position>{at + 1}</position><price.amount>{price}</price.amount></Point>"
                for at, price in enumerate(prices)
                if at == 0 or price != prices[at - 1]
            )
            tag = "classificationSequence_AttributeInstanceComponent.position"
            series.append(
                "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name>"
                f"<price_Measure_Unit.name>MWH</price_Measure_Unit.name><{tag}>{sequence}</{tag}>"
                f"<curveType>A03</curveType><Period><timeInterval><start>{start}</start><end>{end}</end>"
                f"</timeInterval><resolution>PT{60 if len(day) < 30 else 15}M</resolution>{points}"
                "</Period></TimeSeries>"
            )
    assert len(series) <= 100
    return f"<Publication_MarketDocument>{''.join(series)}</Publication_MarketDocument>".encode()


def nord_pool(query):
    assert (query["market"], query["deliveryArea"]) == ("DayAhead", "GER")
    if query["date"] < "2025-08-26":
        return 401
    entries = [
        {"deliveryStart": utc(row.start), "deliveryEnd": utc(row.end), "entryPerArea": {"GER": row.price}}
        for row in on_days(query["date"], query["date"]).itertuples()
    ]
    return {"currency": query["currency"], "multiAreaEntries": entries} if entries else 204


def awattar(query):
    rows = between(*(pd.Timestamp(int(query[key]), unit="ms", tz="UTC") for key in ("start", "end")))
    hours = [(row.start.value // 10**6, row.price) for row in rows.itertuples() if row.start.minute == 0]
    data = [
        {
            "start_timestamp": start,
            "end_timestamp": start + 3_600_000,
            "marketprice": price,
            "unit": "Eur/MWh",
        }
        for start, price in hours
    ]
    return {"object": "list", "data": data}


def tibber(query, homes=("a",)):
    assert "priceInfo(resolution: QUARTER_HOURLY)" in json.loads(query["body"])["query"]

    def nodes(rows):
        return [
            {"startsAt": row.start.isoformat(), "total": row.price / 1000, "energy": 0.5, "currency": "EUR"}
            for row in rows.itertuples()
        ]

    past = on_days("2025-09-20", "2025-10-25")
    contract = {
        "priceInfo": {
            "today": nodes(on_days("2025-10-26", "2025-10-26")),
            "tomorrow": nodes(on_days("2025-10-27", "2025-10-27")),
        },
        "quarters": {"nodes": nodes(past.tail(672))},
        "hours": {"nodes": nodes(past[past["start"].dt.minute == 0].tail(744))},
    }
    listed = [{"id": home, "currentSubscription": contract} for home in homes]
    return {"data": {"viewer": {"homes": [{"id": "sold", "currentSubscription": None}, *listed]}}}


def octopus(query):
    tariff = "/products/AGILE-24-10-01/electricity-tariffs/E-1R-AGILE-24-10-01-C/standard-unit-rates/"
    assert query["path"].endswith(tariff)
    rows = between(pd.Timestamp(query["period_from"]), pd.Timestamp(query["period_to"]))[::-1]
    size, page = int(query["page_size"]), int(query["page"])
    assert size <= 1500
    results = [
        {"value_inc_vat": row.price / 10, "valid_from": utc(row.start), "valid_to": utc(row.end)}
        for row in rows[size * (page - 1) : size * page].itertuples()
    ]
    return {"count": len(rows), "next": "more" if size * page < len(rows) else None, "results": results}


SERVICES = {
    "energy-charts": (energy_charts, {"bidding_zone": "DE-LU"}),
    "entsoe": (entsoe, {"bidding_zone": "DE-LU", "token_env": "KEY"}),
    "nord-pool": (nord_pool, {"bidding_zone": "DE-LU"}),
    "awattar": (awattar, {"bidding_zone": "DE-LU"}),
    "tibber": (tibber, {"token_env": "KEY"}),
    "octopus": (octopus, {"tariff": "E-1R-AGILE-24-10-01-C"}),
}


@pytest.fixture
def spot(server, tmp_path):
    def spot(feed="energy-charts", now=NOW, site="a", zone=ZONE, currency=None, reuse=timedelta(0), **keys):
        series = {"x": SeriesSettings(feed=feed, feed_url=server.url, **SERVICES[feed][1] | keys)}
        answers = SharedAnswers(tmp_path / "answers", site, now.tz_convert("UTC"), reuse)
        clock = Clock(zone, QUARTER.to_pytimedelta(), 12 * HOUR)
        return load_dataset(
            series, clock, Place(), tmp_path, tmp_path / site, currency=currency, answers=answers
        )

    return spot


def assert_right(dataset, days):
    values = dataset.frame["x"]
    values = values[values.first_valid_index() :]
    np.testing.assert_allclose(values, euros_per_mwh(values.index) / 1000)
    assert values.index[-1] == STARTS[-1]
    assert len(values) >= 96 * days


@pytest.mark.parametrize("feed", SERVICES)
def test_each_service_gives_the_same_prices_and_they_are_kept(server, spot, feed, tmp_path):
    server.replies = [SERVICES[feed][0]]
    first = spot(feed)
    assert_right(first, {"tibber": 32, "nord-pool": 57}.get(feed, 61))
    assert first.units["x"] == ("GBP/kWh" if feed == "octopus" else "EUR/kWh")
    assert (first.degraded, first.warnings) == ((), ())

    asked = len(server.requests)
    assert spot(feed).frame.equals(first.frame)
    assert len(server.requests) - asked == (9 if feed == "nord-pool" else 1)

    server.replies = [500]
    down = spot(feed)
    assert down.frame.equals(first.frame)
    assert "using what was kept, which ends 2025-10-28 00:00" in down.degraded[0]
    assert b"sesame" not in b"".join(path.read_bytes() for path in tmp_path.rglob("*.*") if path.is_file())


@pytest.mark.parametrize(
    ("zone", "before", "after"),
    [(ZONE, "12:59", "13:00"), ("Europe/Helsinki", "13:59", "14:00"), ("Europe/Lisbon", "11:59", "12:00")],
)
def test_a_day_appears_at_13_central_european_time_wherever_the_site_is(server, spot, zone, before, after):
    server.replies = [energy_charts]
    dataset = spot(zone=zone)
    known = [dataset.known_at(pd.Timestamp(f"2025-10-10 {at}", tz=zone)).frame["x"] for at in (before, after)]
    assert [utc(each.last_valid_index()) for each in known] == [
        "2025-10-10T21:45:00Z",
        "2025-10-11T21:45:00Z",
    ]


def test_a_stated_time_of_publication_is_on_the_sites_clock():
    series = SeriesSettings(feed="energy-charts", bidding_zone="FI", published="14:30")
    assert (str(series.published), series.published_zone) == ("14:30:00", None)


def test_a_fleet_shares_one_fetch(server, spot):
    server.replies = [(429, b"", {"Retry-After": "31"}), energy_charts]
    with ThreadPoolExecutor(3) as pool:
        for dataset in pool.map(lambda site: spot(site=site), "abcde"):
            assert_right(dataset, 61)
    assert (len(server.requests), server.pauses) == (2, [31])
    for site in "abcde":
        spot(site=site, now=NOW + 2 * HOUR)
    assert len(server.requests) == 3


def test_an_answer_is_reused_by_a_loop_but_never_across_a_publication(server, spot):
    noon = pd.Timestamp("2025-10-26T12:40+01:00")
    server.replies = [lambda query: energy_charts(query, "2025-10-26")] * 2 + [energy_charts]
    for minutes in (0, 1, 2, 19):
        spot(now=noon + timedelta(minutes=minutes), reuse=HOUR)
    assert len(server.requests) == 2  # the past, and then the last week
    assert_right(spot(now=noon + timedelta(minutes=21), reuse=HOUR), 61)


@pytest.mark.parametrize(("reply", "requests"), [((429, b"", {"Retry-After": "900"}), 1), (503, 3)])
def test_a_fleet_does_not_press_a_service_that_refuses(server, spot, reply, requests):
    server.replies = [reply]
    for site in "abc":
        with pytest.raises(FeedError, match=r"status (429|503)"):
            spot(site=site)
    assert len(server.requests) == requests


def test_damaged_or_unwritable_shared_answers_do_no_harm(server, spot, tmp_path):
    server.replies = [energy_charts]
    spot()
    for path in (tmp_path / "answers").glob("*.answer"):
        path.write_bytes(path.read_bytes().replace(b"11.0", b"99.0"))
    assert_right(spot(site="b"), 61)
    (tmp_path / "answers").rename(tmp_path / "away")
    (tmp_path / "answers").write_text("in the way")
    assert_right(spot(site="c"), 61)


def test_a_gap_in_the_history_is_asked_for_again(server, spot):
    def with_gap(query):
        reply = energy_charts(query)
        reply["price"][200:230] = [None] * 30
        return reply

    server.replies = [with_gap, energy_charts]
    assert spot().frame["x"].isna().sum() == 120
    assert_right(spot(), 61)


def by_path(first, second):
    def reply(query):
        chosen = second if "second" in query["path"] else first
        return chosen(query) if callable(chosen) else chosen

    return [reply]


def test_the_fallback_stands_in_and_replaces_nothing_of_the_first_feed(server, spot):
    fallback = {"feed": "awattar", "feed_url": f"{server.url}/second"}
    server.replies = by_path(lambda query: energy_charts(query, "2025-10-26"), 500)
    assert spot(fallback=fallback, now=NOW - 6 * HOUR).degraded == ()  # nothing is due, so it is not asked

    def dearer(query):
        return {"data": [{**entry, "marketprice": 500} for entry in awattar(query)["data"]]}

    server.replies = by_path((400, b'{"detail": "closed"}', {}), dearer)
    dataset = spot(fallback=fallback)
    assert (dataset.frame["x"] == 0.5).tolist()[-97:] == [False] + [True] * 96
    assert dataset.degraded[0].endswith('"closed"; using the fallback, aWATTar')

    server.replies = by_path(energy_charts, 500)
    assert_right(spot(fallback=fallback), 61)


def test_the_fallback_gives_a_day_that_is_late(server, spot):
    fallback = {"feed": "entsoe", "feed_url": f"{server.url}/second", "token_env": "KEY"}
    server.replies = by_path(lambda query: energy_charts(query, "2025-10-26"), entsoe)
    dataset = spot(fallback=fallback)
    assert_right(dataset, 61)
    assert "Energy-Charts lacks values; ENTSO-E gives" in dataset.warnings[0]
    server.replies = by_path(404, (401, b"<text>Unknown token sesame-0123</text>", {}))
    assert "404; and the fallback: http" in (told := spot(fallback=fallback).degraded[0])
    assert "Unknown token ***" in told


def test_reasons_that_come_with_status_200(server, spot):
    tag = "Acknowledgement_MarketDocument"
    server.replies = [f"<{tag}><Reason><text>No matching data found</text></Reason></{tag}>".encode()]
    with pytest.raises(FeedError, match="No matching data found"):
        spot("entsoe")
    server.replies = [{"errors": [{"message": "invalid token"}], "data": None}]
    with pytest.raises(FeedError, match="invalid token"):
        spot("tibber")


def test_one_of_several_tibber_homes_must_be_chosen(server, spot):
    server.replies = [lambda query: tibber(query, ("flat", "cabin"))]
    with pytest.raises(InputError, match=r"set `home` .* flat, cabin"):
        spot("tibber")
    assert set(spot("tibber", home="cabin", variable="energy").frame["x"].dropna()) == {0.5}
    assert server.requests[0][1]["Authorization"] == "Bearer sesame-0123"


def test_nord_pool_is_asked_in_the_sites_currency(server, spot):
    server.replies = [lambda query: nord_pool(query) if query["date"] == "2025-10-26" else 204]
    assert spot("nord-pool", currency="SEK").units["x"] == "SEK/kWh"


def test_a_rate_without_an_end_holds_and_direct_debit_is_taken(server, spot):
    rate = {"valid_from": "2025-01-01T00:00:00Z", "valid_to": None}
    results = [
        {**rate, "value_exc_vat": 20, "payment_method": "DIRECT_DEBIT"},
        {**rate, "value_exc_vat": 22, "payment_method": "NON_DIRECT_DEBIT"},
    ]
    server.replies = [{"next": None, "results": results}]
    assert set(spot("octopus", variable="value_exc_vat").frame["x"].round(9)) == {0.2}


def mutated(reply, rng):
    if isinstance(reply, dict | list) and reply and rng.random() < 0.9:
        key = rng.choice(list(reply) if isinstance(reply, dict) else range(len(reply)))
        reply[key] = mutated(reply[key], rng)
        return reply
    return rng.choice([None, "", "x", "2025-10-26", -1, 0, 1e300, 10**400, [], {}, [[1]], True])


@pytest.mark.parametrize("feed", ["energy-charts", "nord-pool", "awattar", "tibber", "octopus"])
def test_a_damaged_reply_gives_a_series_or_a_plain_error(feed, monkeypatch):
    monkeypatch.setenv("KEY", "sesame-0123")
    mock, keys = SERVICES[feed]
    rng, day, replies, refused = random.Random(1), date(2025, 10, 27), [], 0

    def send(request):
        if not replies:
            sent = {**request.parameters, "path": request.url, "body": json.dumps(request.body)}
            replies.append(json.dumps(mock(sent)))
        return json.dumps(mutated(json.loads(replies[0]), rng)).encode()

    (source,) = SeriesSettings(feed=feed, **keys).feeds
    for _ in range(60):
        try:
            samples = feeds.fetch(
                feeds.Query(source, Clock(ZONE, HOUR), Place(), NOW, send, day, day)
            ).samples
        except (FeedError, InputError):
            refused += 1
        else:
            assert np.isfinite(samples.value).all()
            assert (samples.start[1:] >= samples.end[:-1]).all()
    assert 0 < refused < 60


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"feed": "open-meteo"}, "needs `variable`"),
        ({"feed": "open-meteo", "variable": "rain", "known": "always"}, "a day at a time"),
        ({"feed": "energy-charts", "bidding_zone": "BE", "file": "a.csv"}, "not both"),
        ({"bidding_zone": "BE"}, "belongs to"),
        ({"feed": "entsoe", "bidding_zone": "BE"}, "needs `token_env`"),
        ({"feed": "awattar", "bidding_zone": "AT", "fallback": "entsoe"}, "needs `token_env`"),
        ({"feed": "awattar", "bidding_zone": "AT", "fallback": "forecast-solar"}, "that gives the same"),
        ({"feed": ["awattar", "entsoe"]}, "the second as `fallback"),
        ({"file": "a.csv", "fallback": "awattar"}, "a second feed"),
    ],
)
def test_feed_keys_are_checked(keys, message):
    with pytest.raises(ValidationError, match=message):
        SeriesSettings(**keys)
