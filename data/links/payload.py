"""Numbers and their times, out of a message's text or JSON."""

import json
import math
from contextlib import suppress
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

from morrow.data.reading.zones import parse_zone
from morrow.data.samples import SECOND
from morrow.data.settings import SeriesSettings

_SWITCH = {
    **dict.fromkeys(("on", "true", "yes", "plugged", "connected"), 1.0),
    **dict.fromkeys(("off", "false", "no", "unplugged", "disconnected"), 0.0),
}
_LATEST_SECONDS = 2**33  # the year 2242: a larger count is in a finer unit


def number(content: Any) -> float:
    """The content as a finite number, with "on" as 1 and "off" as 0; else NaN."""
    if isinstance(content, str) and (word := content.strip().lower()) in _SWITCH:
        return _SWITCH[word]
    try:
        value = float(content)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return value if math.isfinite(value) else math.nan


def decoded(payload: bytes) -> Any:
    """JSON if it is that, and else text."""
    text = payload.decode(errors="replace")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def picked(content: Any, path: str | None) -> list[Any]:
    """What lies at a dotted path of keys, globs and indices. A list without an index gives every item."""
    if isinstance(content, list) and not (path or "").partition(".")[0].isdecimal():
        return [found for item in content for found in picked(item, path)]
    if not path:
        return [content]
    if isinstance(content, dict) and path in content:  # a key may hold dots, as an OBIS code does
        return picked(content[path], None)
    head, _, rest = path.partition(".")
    if isinstance(content, list):
        return picked(content[int(head)], rest) if int(head) < len(content) else []
    if not isinstance(content, dict):
        return []
    keys = [key for key in content if path.startswith(f"{key}.")]
    if keys:
        return picked(content[keys[0]], path[len(keys[0]) + 1 :])
    return [found for key in content if fnmatchcase(key, head) for found in picked(content[key], rest)]


def stamped_values(content: Any, series: SeriesSettings, arrival: int, timezone: str) -> dict[int, float]:
    """A message's values by their moments in microseconds. An unreadable one is a NaN at its arrival."""
    with suppress(TypeError, ValueError, OverflowError, RecursionError):
        values = [number(each) for each in picked(content, series.field)]
        if series.time_field is None:
            return {arrival: values[0] if len(values) == 1 else math.nan}
        moments = [moment(each, series.timezone or timezone) for each in picked(content, series.time_field)]
        return dict(zip(moments, values, strict=True)) or {arrival: math.nan}
    return {arrival: math.nan}


def moment(stamp: Any, timezone: str) -> int:
    """Microseconds since 1970, from ISO 8601 or a count of seconds, or of their thousandths or finer."""
    if math.isnan(seconds := number(stamp)):
        parsed = datetime.fromisoformat(stamp)
        seconds = (parsed if parsed.tzinfo else parsed.replace(tzinfo=parse_zone(timezone))).timestamp()
    while abs(seconds) > _LATEST_SECONDS:
        seconds /= 1000
    return round(seconds * SECOND)
