"""The PV forecast of a rooftop site that is set up at Solcast."""

import pandas as pd

from morrow.data.feeds.contract import KW, Answer, Query, in_quarters, moment, periods
from morrow.data.reading.download import Request
from morrow.data.samples import micros

URL = "https://api.solcast.com.au"
FORECAST_HOURS = 96


def fetch(query: Query) -> Answer:
    variable = query.variable("pv_estimate", "pv_estimate10", "pv_estimate90")
    url = query.url(URL, f"/rooftop_sites/{query.feed.rooftop}/forecasts")
    reply = query.json(Request(url, {"format": "json", "hours": str(FORECAST_HOURS)}, query.feed.token_env))
    rows = []
    for entry in reply["forecasts"]:
        end = moment(entry["period_end"])
        rows.append((end - micros(pd.Timedelta(entry["period"])), end, entry[variable]))
    return Answer(in_quarters(query, periods(rows)), KW)
