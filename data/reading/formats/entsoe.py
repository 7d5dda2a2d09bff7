"""ENTSO-E's market documents (IEC 62325-451): prices, load, generation and flows, as XML.

A period has a start, a resolution and points numbered from 1. Under curve type A03 a point holds until the
next one, or the period's end. Under A01 a point that is left out is missing.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_xml, text_at
from morrow.data.reading.formats.channels import Channel, as_tables, joined, number
from morrow.data.reading.formats.content import Content
from morrow.data.reading.limits import MAX_STEPS
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import RawTable
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Samples

_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh", "GWH": "GWh"}
_PRODUCTION_TYPES = (
    "Biomass, Lignite, Coal-derived gas, Gas, Hard coal, Oil, Oil shale, Peat, Geothermal, Pumped storage, "
    "Run-of-river, Reservoir, Marine, Nuclear, Other renewable, Solar, Waste, Wind offshore, "
    "Wind onshore, Other"
)
_PRODUCTION = {f"B{code:02}": name for code, name in enumerate(_PRODUCTION_TYPES.split(", "), 1)}
_CONTRACTS = {"A01": "day-ahead", "A07": "intraday"}
_IMBALANCES = {"A04": "long", "A05": "short"}
_DIRECTIONS = {"A01": "up", "A02": "down"}


def recognises(content: Content) -> bool:
    return content.head.startswith("<") and re.search(r"<(\w+:)?\w+_MarketDocument", content.head) is not None


def tables(content: Content) -> list[RawTable]:
    return as_tables(channels(content.text), "ENTSO-E")


def channels(content: bytes) -> list[Channel]:
    """The document's series, in UTC and in the unit that it states, such as "EUR/MWh" or "MW".

    Where the file has them, `traits` has "contract" ("day-ahead" or "intraday") and "sequence" ("sequence 1"
    for the coupled auction). It has "resolution", such as "PT15M", only if one time is given in several.
    Raises NoData, with the service's reason, for an acknowledgement, and InputError for a damaged document.
    """
    root = parse_xml(content)
    if root.tag.startswith("Acknowledgement"):
        raise NoData(f"has no data, but ENTSO-E's answer {quoted(text_at(root, 'Reason/text'), 300)}")
    pieces, room = [], MAX_STEPS
    for series in root.iter("TimeSeries"):
        for period in series.iterfind("Period"):
            for piece in _pieces(series, period, room):
                pieces.append(piece)
                room -= len(piece.samples)
    return [
        replace(each, samples=each.samples.take(each.samples.start.argsort(kind="stable")))
        for each in joined(pieces)
    ]


def _pieces(series: Element, period: Element, room: int) -> Iterator[Channel]:
    start, end = (_moment(text_at(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    resolution = text_at(period, "resolution")
    step = _step(resolution)
    count = round((end - start) / step)
    if not 0 < count <= room:
        raise InputError(f"has a period of {count:,} steps, where the limit is {MAX_STEPS:,} in all")
    # A day of 23 or 25 hours is still one step.
    edges = np.append(start + step * np.arange(count), end)

    points: dict[tuple[str, str], dict[int, float]] = {}
    for point in period.iterfind("Point"):
        position = number(text_at(point, "position"), "a position")
        if not 1 <= position <= count:
            raise InputError(f"has a point at position {position:g} in a period of {count} steps")
        category = text_at(point, "imbalance_Price.category")
        for child in point:
            if child.tag == "quantity" or child.tag.lower().endswith("price.amount"):
                value = number(child.text or "", f"the value at position {position:g}")
                points.setdefault((child.tag, category), {})[int(position) - 1] = value
    for (tag, category), given in points.items():
        if (room := room - count) < 0:
            raise InputError(f"has more than the limit of {MAX_STEPS:,} values: export a shorter period")
        positions = np.array(sorted(given))
        values = np.array([given[position] for position in positions])
        if text_at(series, "curveType") == "A03":
            values = np.repeat(values, np.diff(positions, append=count))
            positions = np.arange(positions[0], count)
        traits = {**_traits(series), "imbalance": _IMBALANCES.get(category, category)}
        yield Channel(
            "quantity" if tag == "quantity" else "price",
            _unit(series, is_price=tag != "quantity"),
            Samples(edges[positions], edges[positions + 1], values),
            {**traits, "resolution": resolution},
        )


def _traits(series: Element) -> dict[str, str]:
    production, direction = text_at(series, "MktPSRType/psrType"), text_at(series, "flowDirection.direction")
    contract = text_at(series, "contract_MarketAgreement.type") or "A01"
    consumes = bool(production and text_at(series, "outBiddingZone_Domain.mRID"))
    areas = ((child.text or "").strip() for child in series if child.tag.endswith("Domain.mRID"))
    sequence = text_at(series, "classificationSequence_AttributeInstanceComponent.position") or "1"
    return {
        "production": _PRODUCTION.get(production, production),
        "plant": text_at(series, "MktPSRType/PowerSystemResources/name"),
        "use": "consumption" if consumes else "",
        "area": " ".join(dict.fromkeys(areas)),
        "direction": _DIRECTIONS.get(direction, direction),
        "contract": _CONTRACTS.get(contract, contract),
        "sequence": f"sequence {sequence}",
        "business": "" if production else text_at(series, "businessType"),
    }


def _unit(series: Element, is_price: bool) -> str:
    measure = text_at(series, f"{'price' if is_price else 'quantity'}_Measure_Unit.name").upper()
    unit = _UNITS.get(measure, measure)
    return f"{text_at(series, 'currency_Unit.name') or 'currency'}/{unit or 'MWh'}" if is_price else unit


def _moment(text: str) -> int:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo is None or not 1970 < moment.year < 2200:
        raise InputError(f"has a period that starts or ends at {quoted(text)}, which is no time in UTC")
    return round(moment.timestamp()) * SECOND


def _step(resolution: str) -> int:
    match = re.fullmatch(r"PT([1-9]\d{0,3})([MH])|P([1-9])(D)", resolution)
    if match is None:
        raise InputError(f"has the resolution {quoted(resolution)}: export minutes, hours or days")
    return int(match[1] or match[3]) * {"M": MINUTE, "H": HOUR, "D": DAY}[match[2] or match[4]]
