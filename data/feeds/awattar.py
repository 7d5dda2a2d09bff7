"""EPEX Spot's day-ahead prices for Germany and Austria, from aWATTar."""

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Query, periods, prices
from morrow.data.reading.download import Request

URLS = {"DE-LU": "https://api.awattar.de/v1/marketdata", "AT": "https://api.awattar.at/v1/marketdata"}


def fetch(query: Query) -> Answer:
    if (zone := query.feed.bidding_zone) not in URLS:
        raise InputError(f'aWATTar has no bidding zone "{zone}": choose {" or ".join(URLS)}')
    start, end = (str(query.clock.midnight(day).value // 10**6) for day in (query.first, query.last + DAY))
    entries = query.json(Request(query.url(URLS[zone]), {"start": start, "end": end}, query.feed.token_env))[
        "data"
    ]
    (unit,) = {entry["unit"] for entry in entries} or {"EUR/MWh"}
    rows = (
        (float(entry["start_timestamp"]) * 1000, float(entry["end_timestamp"]) * 1000, entry["marketprice"])
        for entry in entries
    )
    return prices(query, periods(rows), unit)
