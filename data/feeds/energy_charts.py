"""Day-ahead prices from Energy-Charts (Fraunhofer ISE)."""

from datetime import date

import numpy as np

from morrow.data.clock import DAY
from morrow.data.feeds.replies import fetch_series
from morrow.data.reading.download import FeedError, public_name
from morrow.data.reading.export import Export
from morrow.data.reading.spacing import to_samples
from morrow.data.samples import HOUR, to_moment
from morrow.data.settings import SeriesSettings
from morrow.data.units import known_unit

URL = "https://api.energy-charts.info/price"


def fetch_prices(settings: SeriesSettings, kept: Export | None, since: date, today: date) -> Export:
    """The prices from `since`, or from where the kept ones end, as far as they are published."""
    first = since
    if kept is not None and to_moment(kept.samples.start[0]).date() <= since:
        first = min(to_moment(kept.samples.end[-1]).date(), today) - 2 * DAY
    url = settings.feed_url or URL
    parameters = {"bzn": str(settings.bidding_zone), "start": str(first - DAY), "end": str(today + 2 * DAY)}
    moments, prices, unit_text = fetch_series(
        url, parameters, settings.token_env, "unix_seconds", "price", "unit"
    )
    unit = known_unit(unit_text)
    if unit is None or unit.quantity != "price":
        raise FeedError(f"{public_name(url)} answered with prices in an unknown unit")
    samples, steps = to_samples(moments, prices * unit.factor, np.zeros_like(moments), False, None)
    understood = {"format": f"Energy-Charts, bidding zone {settings.bidding_zone}", "unit": unit.text}
    return Export(samples, unit, min(steps, default=HOUR), understood=understood)
