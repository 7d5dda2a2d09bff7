"""Finding the series in nested lists and objects.

A series is a list of records or of rows, lists of equal length side by side, an object whose keys are
stamps, or a list of numbers with a start and a step, or with its day.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import pandas as pd

from morrow.data.reading.durations import duration_in
from morrow.data.reading.formats.cells import cell_text
from morrow.data.reading.grammar import kind_of
from morrow.data.reading.table import check_extent
from morrow.data.reading.vocabulary import START, says

_NAMING = r"^(name|type|label|title|target|entity id|statistic id|channel|register|direction|metric|key|id)$"
_STAMP_IN_DIGITS = re.compile(r"[12]\d{9}(\d{3})?")
_STEPS_IN_A_DAY = {hours * steps for hours in (23, 24, 25) for steps in (1, 2, 4)}


@dataclass(frozen=True)
class Found:
    """`name` says where in the document the columns are, and `around` has the plain values near them."""

    name: tuple[str, ...]
    columns: dict[str, list[Any]]
    around: dict[str, Any]


def find_series(value: Any, name: tuple[str, ...], around: dict[str, Any]) -> Iterator[Found]:
    if isinstance(value, list):
        yield from _search_list([item for item in value if item is not None], name, around)
    elif isinstance(value, dict) and value and all(map(_is_stamp, list(value)[:5])):
        if all(isinstance(item, list) for item in value.values()):
            for day, items in value.items():
                yield from find_series(items, name, {**around, "date": day})
        else:
            inner = (item if isinstance(item, dict) else {"value": item} for item in value.values())
            yield Found(name, {"time": list(value), **_columns(list(inner))}, around)
    elif isinstance(value, dict):
        around = {**around, **plain_values(value)}
        if columns := _side_by_side(value, around):
            yield Found(name, columns, around)
        for key, item in value.items():
            yield from find_series(item, (*name, key), around)


def _search_list(items: list[Any], name: tuple[str, ...], around: dict[str, Any]) -> Iterator[Found]:
    some = items[:: len(items) // 20 + 1]
    if items and all(isinstance(item, list) for item in items) and any(map(is_plain, some[0])):
        names = around.get("columns") or ()
        if all(isinstance(cell, str) and kind_of(cell) in ("text", "empty") for cell in items[0]):
            names, *items = items
        check_extent(len(items), max(map(len, items), default=0))
        cells = list(zip_longest(*items))
        names = names if len(names) == len(cells) else ("time", "value") if len(cells) == 2 else ()
        yield Found(
            name, {str(names[at] if names else f"#{at + 1}"): list(x) for at, x in enumerate(cells)}, around
        )
    elif items and all(isinstance(item, dict) for item in items) and not any(map(_has_series, some)):
        own = [str(x) for key, x in items[0].items() if key == "entity_id" and not name]
        yield Found((*name, *own), _columns(items), around)
    else:
        for item in items:
            plain = plain_values(item).items() if isinstance(item, dict) else ()
            own = [
                x for key, x in plain if says(_NAMING, key) and isinstance(x, str) and kind_of(x) == "text"
            ]
            yield from find_series(item, (*name, *own[:1]), around)


def is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_stamp(value: Any) -> bool:
    text = cell_text(value) if is_plain(value) else ""
    return kind_of(text) in ("stamp", "date", "time") or _STAMP_IN_DIGITS.fullmatch(text) is not None


def _has_series(value: Any) -> bool:
    """Whether a record holds series of its own, and so is no row."""
    if isinstance(value, list):
        inner = value[0] if value else None
        cells = inner.values() if isinstance(inner, dict) else inner if isinstance(inner, list) else [inner]
        is_long = len(value) >= 23
        return is_long or any(map(_is_stamp, cells)) or _has_series(inner)
    return isinstance(value, dict) and any(_is_stamp(key) or _has_series(x) for key, x in value.items())


def plain_values(value: Any, depth: int = 2) -> dict[str, Any]:
    """An object's plain values, those of the small objects in it, and the names of its columns."""
    found: dict[str, Any] = {}
    for key, item in value.items() if isinstance(value, dict) else ():
        if isinstance(item, list) and key in ("columns", "header", "headers", "fields"):
            found["columns"] = [next(iter(x.values()), "") if isinstance(x, dict) else x for x in item]
        elif isinstance(item, dict) and depth and len(item) < 60 and not _has_series(item):
            found |= {f"{key} {inner}": x for inner, x in plain_values(item, depth - 1).items()}
        elif is_plain(item) and key != "columns" and len(found) < 200:
            found[key] = item
    return found


def _columns(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}

    def add(row: int, name: str, value: Any) -> None:
        if not is_plain(value):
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
    lists = {key: x for key, x in value.items() if isinstance(x, list) and x and is_plain(x[0])}
    times = next((x for x in lists.values() if _is_stamp(x[0])), None)
    if times is None and (times := _counted_times(lists, around)):
        lists = {"start": times, **lists}
    if not times:
        return _one_day(lists, around)
    for key, item in value.items():
        for inner in item if isinstance(item, list) else [item]:
            for own, x in inner.items() if isinstance(inner, dict) else ():
                if isinstance(x, list) and x and is_plain(x[0]):
                    lists[str(inner.get("name") or inner.get("label") or f"{key}.{own}")] = x
    if isinstance(rows := value.get("data"), list) and all(isinstance(row, list) for row in rows):
        lists |= {
            str(name): list(x)
            for name, x in zip(around.get("columns", ()), zip(*rows, strict=False), strict=False)
        }
    return {key: x for key, x in lists.items() if len(x) == len(times)}


def _one_day(lists: dict[str, list[Any]], around: dict[str, Any]) -> dict[str, list[Any]]:
    """Lists of a day's hours, half hours or quarters, beside that day's date."""
    lengths = {len(x) for x in lists.values()}
    is_dated = sum(isinstance(x, str) and kind_of(x) == "date" for x in around.values()) == 1
    if not (is_dated and len(lengths) == 1 and lengths <= _STEPS_IN_A_DAY):
        return {}
    return {"period": list(range(1, lengths.pop() + 1)), **lists}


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
