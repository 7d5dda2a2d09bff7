"""The series of a format that states each value's period and unit, and those series as tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.limits import MAX_COLUMNS
from morrow.data.reading.problems import NoData, quoted
from morrow.data.samples import Samples


@dataclass(frozen=True)
class Channel:
    """Values in `unit`, as the file writes them. `traits` tell a channel from the file's others."""

    name: str
    unit: str
    samples: Samples
    traits: dict[str, str] = field(default_factory=dict)


def samples_of(rows: Sequence[tuple[int, int, float]]) -> Samples:
    """From each value's start and end in microseconds."""
    start, end, value = zip(*rows, strict=True) if rows else ((), (), ())
    return Samples(np.array(start, np.int64), np.array(end, np.int64), np.array(value, float))


def joined(pieces: Iterable[Channel]) -> list[Channel]:
    """One channel of all the pieces that are alike, oldest first, and named by the traits that differ."""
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
        columns = ([getattr(each.samples, part) for each in group] for part in ("start", "end", "value"))
        samples = Samples(*map(np.concatenate, columns))
        name = " ".join(filter(None, (first.name, *map(first.traits.get, telling))))
        channels.append(replace(first, name=name, samples=samples.take(samples.start.argsort(kind="stable"))))
    return channels


def number(text: str, what: str) -> float:
    """A number as a standard writes it, or NaN for none."""
    try:
        return float(text.replace(",", ".")) if text.strip() else np.nan
    except ValueError:
        raise InputError(f"{what} is {quoted(text)}, which is not a number: export it again") from None
