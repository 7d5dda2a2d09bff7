"""The unit rates of a British tariff of Octopus Energy: https://developer.octopus.energy/rest."""

import re

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Query, moment, periods, prices
from morrow.data.reading.download import FeedError, Request

URL = "https://api.octopus.energy/v1"
PAGE_SIZE = 1500
MAX_PAGES = 400


def fetch(query: Query) -> Answer:
    variable, tariff = query.variable("value_inc_vat", "value_exc_vat"), str(query.feed.tariff)
    if (code := re.fullmatch(r"([EG])-1R-(.+)-[A-P]", tariff)) is None:
        raise InputError(
            f'"{tariff}" is not the code of a tariff with one register, such as "E-1R-AGILE-24-10-01-C"'
        )
    fuel = "electricity" if code[1] == "E" else "gas"
    url = query.url(URL, f"/products/{code[2]}/{fuel}-tariffs/{tariff}/standard-unit-rates/")
    start, end = (f"{query.clock.midnight(day):%Y-%m-%dT%H:%MZ}" for day in (query.first, query.last + DAY))
    parameters = {"period_from": start, "period_to": end, "page_size": str(PAGE_SIZE)}
    rows = []
    # Pages are counted, since the address of the next one would leave a mirror.
    for page in range(1, MAX_PAGES + 1):
        reply = query.json(Request(url, {**parameters, "page": str(page)}, query.feed.token_env))
        rows += [
            (moment(rate["valid_from"]), moment(rate["valid_to"] or end), rate[variable])
            for rate in reply["results"]
            if rate.get("payment_method") != "NON_DIRECT_DEBIT"
        ]
        if not reply["next"]:
            return prices(query, periods(rows), "p/kWh")
    raise FeedError(f"{query.title} answered with more than the limit of {MAX_PAGES} pages")
