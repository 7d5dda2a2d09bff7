"""A customer's own prices from Tibber's GraphQL API: the `total` with taxes, or the `energy` alone."""

from typing import Any

from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Query, market_periods, moment, prices
from morrow.data.reading.download import FeedError, Request, said_to
from morrow.data.reading.refusals import reason_of
from morrow.data.samples import overlay

URL = "https://api.tibber.com/v1-beta/gql"
# The service gives at most a month of hours, and a week of quarters.
QUERY = """{ viewer { homes { id currentSubscription {
  priceInfo(resolution: QUARTER_HOURLY) { today { FIELDS } tomorrow { FIELDS } }
  quarters: priceInfoRange(resolution: QUARTER_HOURLY, last: 672) { nodes { FIELDS } }
  hours: priceInfoRange(resolution: HOURLY, last: 744) { nodes { FIELDS } }
} } } }""".replace("FIELDS", "startsAt total energy currency")


def fetch(query: Query) -> Answer:
    variable = query.variable("total", "energy")
    request = Request(query.url(URL), token_env=query.feed.token_env, body={"query": QUERY})
    reply = query.json(request)
    # GraphQL reports a failure with status 200, and may give the rest of the answer beside it.
    if not (viewer := (reply.get("data") or {}).get("viewer")):
        raise FeedError(f'Tibber answered "{said_to(request, reason_of(reply))}"')
    contract = _contract(viewer["homes"], query.feed.home, request)
    hours, quarters = ((contract.get(key) or {}).get("nodes") or [] for key in ("hours", "quarters"))
    quarters = [*quarters, *contract["priceInfo"]["today"], *(contract["priceInfo"]["tomorrow"] or [])]
    (currency,) = {entry["currency"] for entry in (*hours, *quarters)} or {"EUR"}
    coarse, fine = (
        market_periods((moment(entry["startsAt"]), entry[variable]) for entry in entries)
        for entries in (hours, quarters)
    )
    return prices(query, overlay(coarse, fine), f"{currency}/kWh")


def _contract(homes: list[Any], chosen: str | None, request: Request) -> Any:
    contracts = {home["id"]: home["currentSubscription"] for home in homes if home["currentSubscription"]}
    if not contracts:
        raise FeedError("no home of this Tibber account has a running contract")
    if chosen is None and len(contracts) == 1:
        (chosen,) = contracts
    if chosen not in contracts:
        raise InputError(
            f"set `home` to one of this Tibber account: {said_to(request, ', '.join(contracts))}"
        )
    return contracts[chosen]
