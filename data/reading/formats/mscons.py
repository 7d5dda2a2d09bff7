"""MSCONS, the EDIFACT message in which grid operators send load profiles, through pydifact's tokenizer.

LOC names the metering point, and LIN and PIA the register, by its OBIS code. Each QTY is followed by its
start and end in DTM 163 and 164, or by a range in DTM 324. Without either, the values follow each other from
the group's start, in steps of DTM 672.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.documents import check_document_size
from morrow.data.reading.formats.channels import Channel, as_tables, joined, number, samples_of
from morrow.data.reading.formats.content import Content
from morrow.data.reading.problems import quoted
from morrow.data.reading.table import RawTable
from morrow.data.samples import HOUR, MINUTE, SECOND

_UNITS = {"KWH": "kWh", "MWH": "MWh", "KWT": "kW", "MAW": "MW", "K3": "kvarh", "KVR": "kvar", "MTQ": "m3"}
_UNUSABLE = ("20", "Z30")
_YEARLY = "31"
_FLOWS = {"1": " (import)", "2": " (export)"}


@dataclass
class _Quantity:
    series: tuple[str, str, str]
    """The metering point, the register and the unit."""
    qualifier: str
    value: float
    group: dict[str, str]
    """The times that were stated before it, by their qualifier."""
    own: dict[str, str] = field(default_factory=dict)


def recognises(content: Content) -> bool:
    return content.head.startswith(("UNA", "UNB+", "UNH+")) and "UNH" in content.head


def tables(content: Content) -> list[RawTable]:
    if "MSCONS" not in content.head:
        raise InputError("is an EDIFACT message of another type than MSCONS: ask for the load profile")
    rows: dict[tuple[str, str, str], list[tuple[float, float, float]]] = defaultdict(list)
    is_local, previous, end = False, None, 0
    # A yearly estimate may follow the values, and has no period.
    for quantity in (each for each in _quantities(content) if each.own or each.qualifier != _YEARLY):
        follows = previous is not None and previous.group is quantity.group
        start, end, is_zoned = _period(quantity, end if follows else None)
        rows[quantity.series].append((start, end, quantity.value))
        is_local, previous = is_local or not is_zoned, quantity
    pieces = (
        Channel(_name(register), unit or _unit_of(register), samples_of(each), {"point": point})
        for (point, register, unit), each in rows.items()
    )
    return as_tables(joined(pieces), "MSCONS", is_local=is_local)


def _segments(content: Content) -> Iterator[list[list[str]]]:
    """Each segment's elements, as their components. The tag is the first."""
    from pydifact.control.characters import Characters
    from pydifact.exceptions import EDISyntaxError
    from pydifact.token import Token
    from pydifact.tokenizer import Tokenizer

    check_document_size(content.text, "EDIFACT")
    # Lines may be broken anywhere.
    text = re.sub(
        r"[ \t]*\n\s*",
        "",
        content.text.decode(errors="replace").strip()[9 * content.head.startswith("UNA") :],
    )
    segment = [[""]]
    try:
        signs = Characters.from_str(content.head[:9]) if content.head.startswith("UNA") else Characters()
        for token in Tokenizer().get_tokens(text, signs):
            if token.type == Token.Type.CONTENT:
                segment[-1][-1] = token.value.strip()
            elif token.type == Token.Type.COMPONENT_SEPARATOR:
                segment[-1].append("")
            elif token.type == Token.Type.DATA_SEPARATOR:
                segment.append([""])
            else:
                yield [[*element, "", "", "", ""] for element in (*segment, [], [], [])]
                segment = [[""]]
    except (EDISyntaxError, AssertionError):
        raise _incomplete() from None


def _quantities(content: Content) -> list[_Quantity]:
    quantities: list[_Quantity] = []
    point = register = unit = ""
    group: dict[str, str] = {}
    dates, is_open = group, False
    for (tag, *_), first, second, third, *_ in _segments(content):
        if tag in ("UNH", "UNT"):
            is_open, register, unit = tag == "UNH", "", ""
            dates = group = {}
        elif tag in ("LOC", "LIN"):
            point = next(filter(None, (second[0], second[3], third[3])), point) if tag == "LOC" else point
            register = third[0] if tag == "LIN" else ""
            dates = group = dict(group)
        elif tag == "PIA":
            register = second[0]
        elif tag == "MEA":
            unit = _UNITS.get(third[0], unit)
        elif tag == "QTY":
            value = np.nan if first[0] in _UNUSABLE else number(first[1], "a quantity")
            quantities.append(
                _Quantity((point, register, _UNITS.get(first[2], first[2]) or unit), first[0], value, group)
            )
            dates = quantities[-1].own
        elif tag == "DTM":
            dates[first[0]] = first[1]
    if is_open:
        raise _incomplete()
    return quantities


def _period(quantity: _Quantity, last_end: int | None) -> tuple[int, int, bool]:
    """Its start, its end, and whether they are in UTC and not on a local clock."""
    own, group = quantity.own, quantity.group
    offset = group.get("735") or group.get("ZZZ")
    if span := own.get("324"):
        texts = span[: len(span) // 2], span[len(span) // 2 :]
    elif "163" in own and "164" in own:
        texts = own["163"], own["164"]
    elif "672" in group and (first := own.get("163") or group.get("163")):
        start, is_zoned = _moment(first, offset)
        start = start if last_end is None or "163" in own else last_end
        minutes = int(group["672"]) if re.fullmatch(r"[0-9]{1,4}", group["672"]) else -1
        return start, start + minutes * MINUTE, is_zoned
    elif read_at := own.get("7") or own.get("9") or group.get("9"):
        texts = read_at, read_at
    else:
        raise InputError(f"has a quantity of {quantity.value:g} without its period: export it again")
    (start, is_zoned), (end, _) = (_moment(text, offset) for text in texts)
    # On a local clock, the last period of summer time ends before it starts.
    return start, end if is_zoned else max(start, end), is_zoned


def _moment(text: str, offset: str | None) -> tuple[int, bool]:
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?([-+]\d\d?|UTC)?", text)
    ahead = re.fullmatch(r"([-+]?\d\d?)(?:00)?|UTC", (match and match[7]) or offset or "")
    year, month, day, hour, minute, second = (int((match and match[part]) or 0) for part in range(1, 7))
    try:
        midnight = datetime(year, month, day, tzinfo=UTC).timestamp()
    except ValueError:
        raise InputError(f"has the time {quoted(text)}, which is none: export it again") from None
    hours = hour - int((ahead and ahead[1]) or 0)
    return (int(midnight) + second) * SECOND + hours * HOUR + minute * MINUTE, ahead is not None


def _name(register: str) -> str:
    code = re.match(r"1-\d+:(\d+)\.", register)
    return (register or "value") + (_FLOWS.get(code[1], "") if code else "")


def _unit_of(register: str) -> str:
    """German messages leave the unit to the OBIS code: its quantity, and how that is measured."""
    code = re.match(r"1-\d+:([1-8])\.(\d+)\.", register)
    unit = {"5": "kW", "6": "kW", "8": "kWh", "9": "kWh", "29": "kWh"}.get(code[2], "") if code else ""
    return unit if code and code[1] in "12" else unit.replace("W", "var")


def _incomplete() -> InputError:
    return InputError("is a damaged or incomplete MSCONS message: export it again")
