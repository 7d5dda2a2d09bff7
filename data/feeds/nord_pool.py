"""Day-ahead prices from Nord Pool's data portal, which gives one day for each request."""

from morrow.data.clock import DAY, each_day
from morrow.data.feeds.contract import Answer, Query, moment, periods, prices
from morrow.data.reading.download import Request

URL = "https://dataportal-api.nordpoolgroup.com/api/DayAheadPrices"
OPEN_DAYS = 56  # what is older than two months needs a subscription
_AREAS = {"DE-LU": "GER", "RO": "TEL"}
_CURRENCIES = ("DKK", "NOK", "PLN", "RON", "SEK")


def fetch(query: Query) -> Answer:
    area = _AREAS.get(zone := str(query.feed.bidding_zone), zone)
    currency = query.currency if query.currency in _CURRENCIES else "EUR"
    today = query.clock.day_of(query.now)
    rows = []
    for day in each_day(max(query.first, today - OPEN_DAYS * DAY), min(query.last, today + DAY)):
        parameters = {"date": str(day), "market": "DayAhead", "deliveryArea": area, "currency": currency}
        # A day that is not out yet has no content.
        if reply := query.json(Request(query.url(URL), parameters, query.feed.token_env)):
            if reply["currency"] != currency:
                raise ValueError("another currency")
            rows += [
                (
                    moment(entry["deliveryStart"]),
                    moment(entry["deliveryEnd"]),
                    entry["entryPerArea"].get(area),
                )
                for entry in reply["multiAreaEntries"]
            ]
    return prices(query, periods(rows), f"{currency}/MWh")
