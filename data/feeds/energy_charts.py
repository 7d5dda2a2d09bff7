"""Day-ahead prices from Energy-Charts (Fraunhofer ISE): https://api.energy-charts.info."""

from morrow.data.feeds.contract import Answer, Query, market_periods, prices
from morrow.data.reading.download import Request
from morrow.data.samples import SECOND

URL = "https://api.energy-charts.info/price"


def fetch(query: Query) -> Answer:
    parameters = {"bzn": str(query.feed.bidding_zone), "start": str(query.first), "end": str(query.last)}
    reply = query.json(Request(query.url(URL), parameters, query.feed.token_env))
    starts = (float(second) * SECOND for second in reply["unix_seconds"])
    return prices(query, market_periods(zip(starts, reply["price"], strict=True)), reply["unit"])
