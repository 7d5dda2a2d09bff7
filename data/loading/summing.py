"""A series that is the `sum` of others, added up on the grid after each part has been cleaned.

A step has a value only if every part has one, and is known only once the last of them is.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from morrow.data.errors import InputError
from morrow.data.flags import NEVER, Flag, Revisions
from morrow.data.quality.cleaning import LONGEST_FILLED_GAP, Cleaned, Mask
from morrow.data.reading.export import Export
from morrow.data.samples import Micros, Samples
from morrow.data.schema import format_duration
from morrow.data.settings import SeriesSettings
from morrow.data.values import Floats

_NEGLIGIBLE_SHARE = 0.02
"""Of a series' peak."""


@dataclass(frozen=True)
class Part:
    factor: float
    export: Export
    cleaned: Cleaned
    unit: str


def added_up(parts: Mapping[str, Part], edges: Micros, clean: Callable[[Samples], Cleaned]) -> Cleaned:
    """`clean` judges the sum as it would any series. Raises InputError if the parts are not in one unit."""
    if len({part.unit for part in parts.values()}) > 1:
        units = ", ".join(f"{name} in {part.unit}" for name, part in parts.items())
        raise InputError(f"the parts of a `sum` must be alike, but it has {units}")
    starts = edges[:-1]
    final, shown, estimated = np.zeros(len(starts)), np.zeros(len(starts)), np.zeros(len(starts), bool)
    for part in parts.values():
        values, revisions = part.cleaned.values, part.cleaned.revisions
        # A value that was set aside later still counted until then.
        at_first = values.copy()
        at_first[starts.searchsorted(revisions.start)] = revisions.value
        final += part.factor * values
        shown += part.factor * at_first
        # The night of an inverter that logs nothing is as sure as a reading.
        estimated |= ((part.cleaned.flags == Flag.FILLED) & (values != 0)) | _is_spread(part.export, edges)

    judged = clean(Samples(starts, edges[1:], shown))
    is_false = judged.flags >= Flag.STUCK
    flags = np.select(
        [is_false, np.isnan(final), estimated], [judged.flags, Flag.MISSING, Flag.FILLED], Flag.MEASURED
    )
    since, until = edges[1:].copy(), np.full(len(starts), NEVER)
    for each in (judged, *(part.cleaned for part in parts.values())):
        rows = starts.searchsorted(each.revisions.start)
        np.maximum.at(since, rows, each.revisions.since)
        np.minimum.at(until, rows, each.revisions.until)
    final[is_false] = np.nan
    is_revised = np.where(np.isnan(final), until != NEVER, since > edges[1:]) & ~np.isnan(shown)
    revisions = Revisions(starts[is_revised], shown[is_revised], since[is_revised], until[is_revised])
    return Cleaned(final, flags.astype(np.int8), revisions)


def notes_on(
    parts: Mapping[str, Part], values: Floats, settings: SeriesSettings, step: int
) -> tuple[str, ...]:
    """What suggests that the parts do not fit together."""
    present, notes = values[~np.isnan(values)], []
    if not len(present):
        return ("has no values, since its parts have none at the same time",)
    steps = {name: max(part.export.step, step) for name, part in parts.items()}
    coarsest = max(steps, key=steps.__getitem__)
    if len(set(steps.values())) > 1 and min(part.factor for part in parts.values()) < 0:
        length = format_duration(timedelta(microseconds=steps[coarsest]))
        notes.append(
            f"{coarsest} has one value in {length} and another part has more, so the sum is right only over "
            f'{length}; `step = "{length}"` averages it'
        )
    below_zero = np.mean(present < -_NEGLIGIBLE_SHARE * np.abs(present).max())
    if settings.kind in ("load", "pv") and below_zero > 0.01:
        notes.append(
            f"is below zero in {below_zero:.0%} of its steps: check the signs in `sum`, "
            "whether a battery is missing from it, and the parts' `timezone` and `stamps`"
        )
    return tuple(notes)


def _is_spread(export: Export, edges: Micros) -> Mask:
    """The steps over which a counter's rise was spread. Their energy is right, but not their shape."""
    samples = export.samples.present()
    is_long = samples.end - samples.start > max(LONGEST_FILLED_GAP, 1.5 * export.step)
    matters = np.abs(samples.value) > _NEGLIGIBLE_SHARE * np.abs(samples.value).max(initial=0)
    marked = Samples(samples.start, samples.end, (is_long & matters).astype(float))
    return marked.means(edges) > 0
