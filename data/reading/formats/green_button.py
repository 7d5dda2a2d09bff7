"""Green Button, the Atom feed of NAESB's Energy Service Provider Interface.

Each reading has a start in Unix time, a duration and a whole number. A ReadingType, to which the feed's links
lead, gives the unit, a power of ten and the direction.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_xml, text_at
from morrow.data.reading.formats.channels import Channel, as_tables, joined, number, samples_of
from morrow.data.reading.formats.content import Content
from morrow.data.reading.table import RawTable
from morrow.data.samples import SECOND

_UNITS = {"31": "J", "38": "W", "42": "m3", "61": "VA", "63": "var", "71": "VAh", "72": "Wh", "73": "varh"}
_UNITS |= {"119": "ft3", "128": "gal", "132": "Btu", "169": "therm"}
_FLOWS = {"1": "delivered (import)", "4": "net", "19": "received (export)", "20": "total"}
_REGISTERS = ("1", "3", "9")  # the ways of accumulating that give a running total


@dataclass(frozen=True)
class _Entry:
    content: Element
    title: str
    links: dict[str, list[str]]

    def hrefs(self, *relations: str) -> list[str]:
        return [href for relation in relations for href in self.links.get(relation, ())]

    def owns(self, other: "_Entry") -> bool:
        below = tuple(f"{href}/" for href in self.hrefs("self", "related"))
        return any(f"{href}/".startswith(below) for href in other.hrefs("self", "up"))


def recognises(content: Content) -> bool:
    return (
        content.head.startswith("<")
        and re.search(r"naesb\.org/espi|IntervalReading>", content.head) is not None
    )


def tables(content: Content) -> list[RawTable]:
    return as_tables(joined(_pieces(parse_xml(content.text))), "Green Button")


def _pieces(root: Element) -> Iterator[Channel]:
    entries = [_entry(each) for each in list(root.iter("entry")) or [root]]
    types, readings, points = (
        [each for each in entries if each.content.find(f".//{tag}") is not None]
        for tag in ("ReadingType", "MeterReading", "UsagePoint")
    )
    latest = None
    for entry in entries:
        latest = entry if entry.content.find(".//ReadingType") is not None else latest
        if not (values := list(entry.content.iter("IntervalReading"))):
            continue
        reading = next((each for each in readings if each.owns(entry)), None)
        related = set(reading.hrefs("related")) if reading else set()
        linked = next((each for each in types if related.intersection(each.hrefs("self"))), None)
        if (own := linked or latest or (types[0] if len(types) == 1 else None)) is None and types:
            raise InputError("has readings that none of its ReadingTypes is linked to: export it again")
        kind = next(own.content.iter("ReadingType")) if own else Element("ReadingType")
        point = next((each for each in points if each.owns(reading or entry)), None)
        yield _channel(values, kind, point if len(points) > 1 else None)


def _entry(element: Element) -> _Entry:
    links: dict[str, list[str]] = {}
    for link in element.iterfind("link"):
        links.setdefault(link.get("rel", ""), []).append(link.get("href", "").rstrip("/"))
    return _Entry(element, text_at(element, "title"), links)


def _channel(readings: list[Element], kind: Element, point: _Entry | None) -> Channel:
    power = number(text_at(kind, "powerOfTenMultiplier") or "0", "the power of ten")
    if not abs(power) <= 12:
        raise InputError(f"scales its values by ten to the power of {power:g}: export it again")
    rows = []
    for reading in readings:
        start = number(text_at(reading, "timePeriod/start"), "a reading's start")
        duration = text_at(reading, "timePeriod/duration") or text_at(kind, "intervalLength")
        end = start + number(duration, "a reading's duration")
        value = number(text_at(reading, "value"), "a reading's value") * 10**power
        rows.append((start * SECOND, end * SECOND, value))
    unit, samples = text_at(kind, "uom"), samples_of(rows)
    traits = {
        "point": f"{point.title} {''.join(point.hrefs('self')).rpartition('/')[2]}".strip() if point else "",
        "unit": _UNITS.get(unit, unit),
        "register": "register" if text_at(kind, "accumulationBehaviour") in _REGISTERS else "",
        "resolution": f"{min(rows[0][1] - rows[0][0], 86_400 * SECOND) / 60 / SECOND:.0f}min",
    }
    name = _FLOWS.get(text_at(kind, "flowDirection"), "value")
    return Channel(name, _UNITS.get(unit, f"unit {unit}" if unit else ""), samples, traits)
