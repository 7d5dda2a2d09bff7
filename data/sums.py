"""What follows for a series' table from being the `sum` of others."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

from morrow.data.clock import Clock
from morrow.data.dataset import publication_time
from morrow.data.errors import InputError
from morrow.data.settings import SeriesSettings
from morrow.data.spelling import suggestion

MAX_DEPTH = 8
"""Of sums within sums."""


def parts_of(
    name: str, series: Mapping[str, SeriesSettings], given: Collection[str] = ()
) -> dict[str, float]:
    """The series that a sum comes down to, each with its factor. A sum that is `given` is not taken apart.

    Raises InputError for a part that does not exist, and for a sum that contains itself.
    """
    level, parts = {name: 1.0}, defaultdict[str, float](float)
    for _ in range(MAX_DEPTH):
        inner = defaultdict[str, float](float)
        for whole, factor in level.items():
            for part, weight in (series[whole].sum or {}).items():
                if part not in series:
                    hint = suggestion(part, series)
                    raise InputError(f"series.{whole}.sum: there is no series {part!r}. {hint}")
                if part == name:
                    raise InputError(f"series.{name}.sum: the series is a part of itself.")
                found = inner if series[part].sum and part not in given else parts
                found[part] += factor * series[whole].scale * weight
        if not (level := inner):
            return dict(parts)
    raise InputError(f"series.{name}.sum: its parts run in a circle, or lie over {MAX_DEPTH} sums deep.")


def with_sums_settled(series: Mapping[str, SeriesSettings], clock: Clock) -> dict[str, SeriesSettings]:
    """The tables, in which each sum is known once its last part is, unless it says otherwise."""
    settled = dict(series)
    for name, table in series.items():
        if table.sum:
            implied = _implied([series[part] for part in parts_of(name, series)], clock)
            if "published" in table.model_fields_set:
                implied.pop("published_zone", None)
            settled[name] = table.model_copy(
                update={key: value for key, value in implied.items() if key not in table.model_fields_set}
            )
    return settled


def _implied(parts: list[SeriesSettings], clock: Clock) -> dict[str, Any]:
    kind = {"kind": parts[0].kind} if len({part.kind for part in parts}) == 1 else {}
    if any(part.known == "never" for part in parts):
        return kind
    daily = [part for part in parts if part.known == "day"]
    if not daily:
        return {**kind, "known": "always"}
    last = max(daily, key=lambda part: publication_time(part, clock, date(2024, 1, 15)))
    return {**kind, "known": "day", "published": last.published, "published_zone": last.published_zone}
