"""Series anywhere inside JSON, or inside XML that follows no standard that Morrow knows.

What stands around a series becomes its table's details, in which the unit, the zone and a total are found.
"""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_json, parse_xml
from morrow.data.reading.formats.cells import cell_text
from morrow.data.reading.formats.content import Content
from morrow.data.reading.formats.nested import Found, find_series, is_plain, plain_values
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.layouts import tables_in
from morrow.data.reading.limits import MAX_TABLES
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import Column, RawTable, concatenated
from morrow.data.reading.time_columns import has_times
from morrow.data.reading.vocabulary import ISSUED, UNIT, says

_STRING = rb'("(?:[^"\\\n]|\\.)*+"?)'


def recognises(content: Content) -> bool:
    return re.match(r'(?://.*+\s*+)*+(\{\s*["}]|\[\s*([\[{\]]|$))|<[?!\w]', content.head) is not None


def tables(content: Content) -> list[RawTable]:
    if content.head.startswith("<"):
        return tables_in_value(_as_value(parse_xml(content.text)), "XML")
    return tables_in_value(json_value(content), "JSON")


def json_value(content: Content) -> Any:
    """Also of JSON Lines, and of JSON with the comments and last commas that people leave in it."""
    try:
        return parse_json(content.text)
    except InputError as error:
        if "limit" in str(error):
            raise
        mended = re.sub(_STRING + rb"|//.*|,(?=\s*+[\]}])", lambda match: match[1] or b"", content.text)
        try:
            records = parse_json(b"[" + re.sub(rb"(?<=[\]}])[ \t]*\n+(?=[\[{])", b",", mended) + b"]")
        except InputError:
            raise error from None
        return records[0] if len(records) == 1 else records


def tables_in_value(value: Any, format: str) -> list[RawTable]:
    found = []
    for each in find_series(value, (), {}):
        found.append(each)
        if len(found) > MAX_TABLES:
            raise InputError(f"has more than the limit of {MAX_TABLES:,} lists: export a shorter period")
    are_several = len({each.name for each in found}) > 1
    pieces = concatenated([_table(each, format, are_several) for each in found])
    timed = [table for table in tables_in(pieces) if len(table.columns) > 1 and has_times(table)]
    if not timed:
        said = next((x for key, x in plain_values(value).items() if says("error|message", key)), None)
        raise NoData(
            f"is {format} without a list of times and values" + (f": {quoted(said)}" if said else "")
        )
    return timed


def _as_value(element: Element) -> Any:
    """An element as JSON would have it."""
    children = defaultdict(list)
    for child in element:
        children[child.tag].append(_as_value(child))
    text = (element.text or "").strip()
    if not children and not element.attrib:
        return text
    return {
        **{key.rpartition("}")[2]: value for key, value in element.attrib.items()},
        **({element.tag: text} if text else {}),
        **{tag: values if len(values) > 1 else values[0] for tag, values in children.items()},
    }


def _table(found: Found, format: str, is_one_of_several: bool) -> RawTable:
    around = {key: cell_text(x) for key, x in found.around.items() if key != "columns"}
    units = {key.rpartition(" ")[2]: x for key, x in around.items() if says(UNIT, key.rpartition(" ")[0])}
    place = (cell_text(" ".join(found.name)),) if is_one_of_several and found.name else ()
    columns = []
    for key, values in found.columns.items():
        labels = (*place, cell_text(key))
        cells = pa.array([cell_text(x) if is_plain(x) else "" for x in values], pa.string())
        columns.append(Column(" ".join(labels), labels, cells, units.get(key)))
    count = len(columns[0].cells) if columns else 0
    days = [x for key, x in around.items() if kind_of(x) == "date" and not says(ISSUED, key)]
    if days and count and not any(each.kind in ("stamp", "date") for each in columns):
        columns.append(Column.named("date", pa.repeat(days[-1], count)))
    details = tuple((cell_text(key), x) for key, x in around.items() if x and not says(r"time ?unit", key))
    table = RawTable(tuple(columns), np.arange(1, count + 1), format, details)
    return replace(table, columns=table.columns or (Column.named("", pa.array([], pa.string())),))
