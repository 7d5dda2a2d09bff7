"""The series of a format that states each value's period and unit, and those series as tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from morrow.data.errors import InputError
from morrow.data.reading.limits import MAX_COLUMNS
from morrow.data.reading.problems import NoData, quoted
from morrow.data.reading.table import Column, RawTable
from morrow.data.samples import DAY, Samples

_LATEST = 230 * 365 * DAY


@dataclass(frozen=True)
class Channel:
    """Values in `unit`, as the file writes them. `traits` tell a channel from the file's others."""

    name: str
    unit: str
    samples: Samples
    traits: dict[str, str] = field(default_factory=dict)


def samples_of(rows: Sequence[tuple[float, float, float]]) -> Samples:
    """From each value's start and end in microseconds."""
    start, end, value = np.array(rows, float).reshape(-1, 3).T
    if not ((start >= 0) & (start <= end) & (end < _LATEST)).all():
        raise InputError(
            "has a period that is missing, ends before it starts, or is not between 1970 and 2200"
        )
    return Samples(start.astype(np.int64), end.astype(np.int64), value)


def joined(pieces: Iterable[Channel]) -> list[Channel]:
    """One channel of all the pieces that are alike, oldest first, and named by the traits that differ.

    The trait "resolution" counts only if the file gives one time in several.
    """
    pieces = list(pieces)
    merged = _joined(replace(each, traits={**each.traits, "resolution": ""}) for each in pieces)
    return merged if all(_has_one_resolution(each.samples) for each in merged) else _joined(pieces)


def _has_one_resolution(samples: Samples) -> bool:
    """Whether values that overlap are only repeats of one period."""
    samples = samples.take(samples.start.argsort())
    overlaps = samples.start[1:] < samples.end[:-1]
    return not (overlaps & (np.diff(samples.end - samples.start) != 0)).any()


def _joined(pieces: Iterable[Channel]) -> list[Channel]:
    groups: dict[tuple[object, ...], list[Channel]] = defaultdict(list)
    for piece in pieces:
        if len(piece.samples):
            groups[piece.name, piece.unit, *piece.traits.items()].append(piece)
    if not groups:
        raise NoData("has no values: export it again")
    if len(groups) > MAX_COLUMNS:
        raise InputError(f"has more than the limit of {MAX_COLUMNS:,} series: export only those you need")
    firsts = [group[0] for group in groups.values()]
    keys = dict.fromkeys(key for first in firsts for key in first.traits)
    telling = [key for key in keys if len({first.traits.get(key) for first in firsts}) > 1]
    channels = []
    for first, group in zip(firsts, groups.values(), strict=True):
        # Pieces are put in order, and not values, whose order tells the passes of a repeated hour apart.
        group.sort(key=lambda each: each.samples.start[0])
        columns = ([getattr(each.samples, part) for each in group] for part in ("start", "end", "value"))
        samples = Samples(*map(np.concatenate, columns))
        name = " ".join(filter(None, (first.name, *map(first.traits.get, telling))))
        channels.append(replace(first, name=name, samples=samples))
    return channels


def as_tables(
    channels: Iterable[Channel], format: str, zone: tzinfo | None = None, is_local: bool = False
) -> list[RawTable]:
    """`zone` is the format's own. With `is_local`, the times are on a clock that the file does not name."""
    kind = pa.timestamp("us", None if is_local else "UTC")
    return [
        RawTable(
            (
                Column.named("start", pa.array(each.samples.start, kind)),
                Column.named("end", pa.array(each.samples.end, kind)),
                Column.named(each.name, pa.array(each.samples.value, from_pandas=True), each.unit or None),
            ),
            np.arange(1, len(each.samples) + 1),
            format,
            zone=zone,
            has_periods=True,
        )
        for each in channels
    ]


def number(text: str, what: str) -> float:
    """A number as a standard writes it, or NaN for none."""
    try:
        return float(text.replace(",", ".")) if text.strip() else np.nan
    except ValueError:
        raise InputError(f"{what} is {quoted(text)}, which is not a number: export it again") from None
