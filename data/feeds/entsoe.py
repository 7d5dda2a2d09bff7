"""Day-ahead prices from ENTSO-E's Transparency Platform, as its document A44."""

import re
from collections.abc import Iterator
from datetime import date

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.feeds.contract import Answer, Query, periods, prices
from morrow.data.reading.download import FeedError, Request, said_to
from morrow.data.reading.formats.channels import Channel
from morrow.data.reading.formats.entsoe import channels
from morrow.data.reading.problems import NoData
from morrow.data.samples import overlay_all
from morrow.data.spelling import suggestion

URL = "https://web-api.tp.entsoe.eu/api"
# An answer holds at most 100 series, and a zone may have three for each day.
DAYS_PER_REQUEST = 30
# fmt: off
AREAS = {
    "AT": "10YAT-APG------L", "BE": "10YBE----------2", "BG": "10YCA-BULGARIA-R", "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N", "DE-LU": "10Y1001A1001A82H", "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M", "EE": "10Y1001A1001A39I", "ES": "10YES-REE------0", "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C", "GR": "10YGR-HTSO-----Y", "HR": "10YHR-HEP------M", "HU": "10YHU-MAVIR----U",
    "IE-SEM": "10Y1001A1001A59C", "IT-Calabria": "10Y1001C--00096J", "IT-Centre-North": "10Y1001A1001A70O",
    "IT-Centre-South": "10Y1001A1001A71M", "IT-North": "10Y1001A1001A73I", "IT-Sardinia": "10Y1001A1001A74G",
    "IT-Sicily": "10Y1001A1001A75E", "IT-South": "10Y1001A1001A788", "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074", "ME": "10YCS-CG-TSO---S", "MK": "10YMK-MEPSO----8", "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2", "NO2": "10YNO-2--------T", "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9", "NO5": "10Y1001A1001A48H", "PL": "10YPL-AREA-----S", "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P", "RS": "10YCS-SERBIATSOV", "SE1": "10Y1001A1001A44P", "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L", "SE4": "10Y1001A1001A47J", "SI": "10YSI-ELES-----O", "SK": "10YSK-SEPS-----K",
}
# fmt: on


def fetch(query: Query) -> Answer:
    found: list[Channel] = []
    reason = "has no day-ahead prices"
    for request in _requests(query):
        content = query.send(request)
        try:
            found += filter(_is_main_auction, channels(content))
        except NoData as error:  # other months may have some
            reason = said_to(request, str(error))
        except InputError as error:
            raise FeedError(f"the answer of {query.title} {said_to(request, str(error))}") from None
    if not found:
        raise FeedError(f"the answer of {query.title} {reason}")
    # Where a time has prices at two resolutions, the finer wins.
    found.sort(key=lambda channel: -(channel.samples.end - channel.samples.start).min())
    (unit,) = {channel.unit for channel in found}
    parts = (channel.samples for channel in found)
    layers = [periods(zip(part.start, part.end, part.value, strict=True)) for part in parts]
    return prices(query, overlay_all(layers), unit)


def _requests(query: Query) -> Iterator[Request]:
    zone = str(query.feed.bidding_zone)
    if zone not in AREAS and not re.fullmatch(r"\d\dY[A-Z0-9-]{13}", zone):
        raise InputError(
            f'"{zone}" is no bidding zone of ENTSO-E, nor an EIC code. {suggestion(zone, AREAS)}'
        )
    area = AREAS.get(zone, zone)
    what = {
        "documentType": "A44",
        "contract_MarketAgreement.type": "A01",
        "in_Domain": area,
        "out_Domain": area,
    }
    stop = query.last + DAY
    while stop > query.first:
        start = max(query.first, stop - DAYS_PER_REQUEST * DAY)
        when = {"periodStart": _stamp(query, start), "periodEnd": _stamp(query, stop)}
        yield Request(query.url(URL), what | when, secrets={"securityToken": str(query.feed.token_env)})
        stop = start


def _stamp(query: Query, day: date) -> str:
    return f"{query.clock.midnight(day):%Y%m%d%H}00"


def _is_main_auction(channel: Channel) -> bool:
    """Germany and Austria also list EXAA's earlier auction, as sequence 2, and Spain its intraday ones."""
    return (channel.traits["contract"], channel.traits["sequence"]) == ("day-ahead", "sequence 1")
