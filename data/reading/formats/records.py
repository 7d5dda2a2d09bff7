"""Series anywhere inside JSON, or inside XML that follows no standard that Morrow knows.

A series is a list of records or of rows, lists of equal length side by side, an object whose keys are
stamps, or a list of numbers with a start and a step. What stands around it becomes the table's details.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_json, parse_xml
from morrow.data.reading.durations import duration_in
from morrow.data.reading.formats.cells import cell_text
from morrow.data.reading.formats.content import Content
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.layouts import tables_in
from morrow.data.reading.limits import MAX_TABLES
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import Column, RawTable, check_extent, concatenated
from morrow.data.reading.time_columns import has_times
from morrow.data.reading.vocabulary import ISSUED, START, UNIT, says

_NAMING = r"^(name|type|label|title|target|entity id|statistic id|channel|register|direction|metric|key|id)$"
_STAMP_IN_DIGITS = re.compile(r"[12]\d{9}(\d{3})?")
_STRING = rb'("(?:[^"\\\n]|\\.)*")'


@dataclass(frozen=True)
class _Found:
    """`name` says where in the document the columns are, and `around` has the plain values near them."""

    name: tuple[str, ...]
    columns: dict[str, list[Any]]
    around: dict[str, Any]


def recognises(content: Content) -> bool:
    return re.match(r'(//.*\s*)*(\{\s*["}]|\[\s*([\[{\]]|$))|<[?!\w]', content.head) is not None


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
        mended = re.sub(_STRING + rb"|//.*|,(?=\s*[\]}])", lambda match: match[1] or b"", content.text)
        try:
            records = parse_json(b"[" + re.sub(rb"(?<=[\]}])[ \t]*\n+(?=[\[{])", b",", mended) + b"]")
        except InputError:
            raise error from None
        return records[0] if len(records) == 1 else records


def tables_in_value(value: Any, format: str) -> list[RawTable]:
    found = []
    for each in _search(value, (), {}):
        found.append(each)
        if len(found) > MAX_TABLES:
            raise InputError(f"has more than the limit of {MAX_TABLES:,} lists: export a shorter period")
    pieces = concatenated([_table(each, format, len({x.name for x in found[:500]}) > 1) for each in found])
    timed = [table for table in tables_in(pieces) if has_times(table)]
    if not timed:
        said = next((x for key, x in _plain_values(value).items() if says("error|message", key)), None)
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


def _search(value: Any, name: tuple[str, ...], around: dict[str, Any]) -> Iterator[_Found]:
    if isinstance(value, list):
        yield from _search_list([item for item in value if item is not None], name, around)
    elif isinstance(value, dict) and value and all(map(_is_stamp, list(value)[:5])):
        if all(isinstance(item, list) for item in value.values()):
            for day, items in value.items():
                yield from _search(items, name, {**around, "date": day})
        else:
            inner = (item if isinstance(item, dict) else {"value": item} for item in value.values())
            yield _Found(name, {"time": list(value), **_columns(list(inner))}, around)
    elif isinstance(value, dict):
        around = {**around, **_plain_values(value)}
        if columns := _side_by_side(value, around):
            yield _Found(name, columns, around)
        for key, item in value.items():
            yield from _search(item, (*name, key), around)


def _search_list(items: list[Any], name: tuple[str, ...], around: dict[str, Any]) -> Iterator[_Found]:
    some = items[:: len(items) // 20 + 1]
    if items and all(isinstance(item, list) for item in items) and any(map(_is_plain, some[0])):
        names = around.get("columns") or ()
        if all(isinstance(cell, str) and kind_of(cell) in ("text", "empty") for cell in items[0]):
            names, *items = items
        check_extent(len(items), max(map(len, items), default=0))
        cells = list(zip_longest(*items))
        names = names if len(names) == len(cells) else ("time", "value") if len(cells) == 2 else ()
        yield _Found(
            name, {str(names[at] if names else f"#{at + 1}"): list(x) for at, x in enumerate(cells)}, around
        )
    elif items and all(isinstance(item, dict) for item in items) and not any(map(_has_series, some)):
        own = [str(x) for key, x in items[0].items() if key == "entity_id" and not name]
        yield _Found((*name, *own), _columns(items), around)
    else:
        for item in items:
            plain = _plain_values(item).items() if isinstance(item, dict) else ()
            own = [
                x for key, x in plain if says(_NAMING, key) and isinstance(x, str) and kind_of(x) == "text"
            ]
            yield from _search(item, (*name, *own[:1]), around)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_stamp(value: Any) -> bool:
    text = cell_text(value) if _is_plain(value) else ""
    return kind_of(text) in ("stamp", "date", "time") or _STAMP_IN_DIGITS.fullmatch(text) is not None


def _has_series(value: Any) -> bool:
    """Whether a record holds series of its own, and so is no row."""
    if isinstance(value, list):
        inner = value[0] if value else None
        cells = inner.values() if isinstance(inner, dict) else inner if isinstance(inner, list) else [inner]
        is_long = len(value) >= 23
        return is_long or any(map(_is_stamp, cells)) or _has_series(inner)
    return isinstance(value, dict) and any(_is_stamp(key) or _has_series(x) for key, x in value.items())


def _plain_values(value: Any, depth: int = 2) -> dict[str, Any]:
    """An object's plain values, those of the small objects in it, and the names of its columns."""
    found: dict[str, Any] = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        if isinstance(item, list) and key in ("columns", "header", "headers", "fields"):
            found["columns"] = [next(iter(x.values()), "") if isinstance(x, dict) else x for x in item]
        elif isinstance(item, dict) and depth and len(item) < 60 and not _has_series(item):
            found |= {f"{key} {inner}": x for inner, x in _plain_values(item, depth - 1).items()}
        elif _is_plain(item) and key != "columns" and len(found) < 200:
            found[key] = item
    return found


def _columns(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}

    def add(row: int, name: str, value: Any) -> None:
        if not _is_plain(value):
            for key, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
                add(row, f"{name}.{key}" if name else str(key), item)
            return
        if name not in columns:
            check_extent(len(records), len(columns) + 1)
            columns[name] = [None] * len(records)
        columns[name][row] = value

    for row, record in enumerate(records):
        add(row, "", record)
    return columns


def _side_by_side(value: dict[str, Any], around: dict[str, Any]) -> dict[str, list[Any]]:
    """The lists that are as long as the object's list of times."""
    lists = {key: x for key, x in value.items() if isinstance(x, list) and x and _is_plain(x[0])}
    times = next((x for x in lists.values() if _is_stamp(x[0])), None)
    if times is None and (times := _counted_times(lists, around)):
        lists = {"start": times, **lists}
    if not times:
        return {}
    for key, item in value.items():
        for inner in item if isinstance(item, list) else [item]:
            for own, x in inner.items() if isinstance(inner, dict) else ():
                if isinstance(x, list) and x and _is_plain(x[0]):
                    lists[str(inner.get("name") or inner.get("label") or f"{key}.{own}")] = x
    return {key: x for key, x in lists.items() if len(x) == len(times)}


def _counted_times(lists: dict[str, list[Any]], around: dict[str, Any]) -> list[str] | None:
    numbers = [x for x in lists.values() if isinstance(x[0], int | float)]
    starts = [cell_text(x) for key, x in around.items() if says(START, key) and _is_stamp(x)]
    steps = [duration_in(x) for x in around.values() if isinstance(x, str) and duration_in(x)]
    if not (numbers and starts and steps and re.match(r"\d{4}-\d\d-\d\dT", starts[-1])):
        return None
    try:
        times = pd.date_range(starts[-1], periods=len(numbers[0]), freq=pd.Timedelta(microseconds=steps[-1]))
    except (ValueError, OverflowError):
        return None
    return [time.isoformat() for time in times]


def _table(found: _Found, format: str, is_one_of_several: bool) -> RawTable:
    around = {key: cell_text(x) for key, x in found.around.items() if key != "columns"}
    units = {key.rpartition(" ")[2]: x for key, x in around.items() if says(UNIT, key.rpartition(" ")[0])}
    place = (cell_text(" ".join(found.name)),) if is_one_of_several and found.name else ()
    columns = []
    for key, values in found.columns.items():
        labels = (*place, cell_text(key))
        cells = pa.array([cell_text(x) if _is_plain(x) else "" for x in values], pa.string())
        columns.append(Column(" ".join(labels), labels, cells, units.get(key)))
    count = len(columns[0].cells) if columns else 0
    days = [x for key, x in around.items() if kind_of(x) == "date" and not says(ISSUED, key)]
    if days and count and not any(each.kind in ("stamp", "date") for each in columns):
        columns.append(Column.named("date", pa.repeat(days[-1], count)))
    details = tuple((cell_text(key), x) for key, x in around.items() if x and not says(r"time ?unit", key))
    table = RawTable(tuple(columns), np.arange(1, count + 1), format, details)
    return replace(table, columns=table.columns or (Column.named("", pa.array([], pa.string())),))
