"""How long each row's value holds, in files with gaps, jitter and steps that change."""

import numpy as np

from morrow.data.reading.problems import Undecided
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Micros, Samples
from morrow.data.values import Floats

_USUAL_STEPS = np.array(
    [count * SECOND for count in (1, 2, 5, 10, 15, 20, 30)]
    + [count * MINUTE for count in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)]
    + [count * HOUR for count in (1, 2, 3, 4, 6, 8, 12, 24)]
)
# So many equal distances in a row are a step of the file, and not a chance pattern of missing rows.
_ESTABLISHED_AFTER = 6
_JITTER = 0.1


def usual_step(distance: float) -> int:
    """The nearest round step."""
    return int(_USUAL_STEPS[np.abs(np.log(_USUAL_STEPS / distance)).argmin()])


def _rounded(distances: Micros) -> Micros:
    """Distances without their jitter."""
    nearest = _USUAL_STEPS[np.searchsorted((_USUAL_STEPS[1:] + _USUAL_STEPS[:-1]) // 2, distances)]
    return np.where(np.abs(distances - nearest) <= _JITTER * nearest, nearest, distances)


def local_steps(moments: Micros) -> Micros | None:
    """The file's step at each row, or None if the rows come at irregular times."""
    distances = _rounded(np.diff(moments))
    starts = np.flatnonzero(np.diff(distances, prepend=-1))
    lengths = np.diff(starts, append=len(distances))
    steps = distances[starts]
    kinds, kind_of_run = np.unique(steps, return_inverse=True)
    commonest = kinds[np.bincount(kind_of_run, lengths).argmax()]
    established = (steps == commonest) | (lengths >= _ESTABLISHED_AFTER)
    established[[0, -1]] |= lengths[[0, -1]] >= 3
    on_grid = lengths[established | (steps % commonest == 0)].sum() >= 0.8 * len(distances)
    if not on_grid or lengths[established].sum() < 0.3 * len(distances):
        return None
    latest = np.maximum.accumulate(np.where(established, np.arange(len(steps)), established.argmax()))
    local = np.repeat(steps[latest], lengths)
    return np.append(local, local[-1])


def to_samples(
    moments: Micros, values: Floats, stated: Micros, marks_end: bool, step: int | None, trusted: bool = False
) -> tuple[Samples, list[int]]:
    """The rows' intervals, and the file's steps, if it is regular.

    `stated` has the lengths that the file gives, or 0. Unless `trusted`, a lone odd one is overruled.
    """
    if marks_end:
        mirrored, steps = to_samples(-moments[::-1], values[::-1], stated[::-1], False, step, trusted)
        return Samples(-mirrored.end[::-1], -mirrored.start[::-1], values), steps
    if len(moments) == 1:
        if not (length := int(stated[0]) or step):
            raise Undecided("has one row, which does not show how long its value holds: set `step`", "step")
        return Samples(moments, moments + length, values), [length]

    distances = np.diff(moments)
    local = local_steps(moments)
    if stated.any():
        local = _sound_lengths(stated, None if trusted else local)
    if local is None:
        # A logger that writes on change is silent while the value stays, as a PV meter's zero does all night.
        typical = int(np.median(distances))
        limit = np.where(values[:-1] == 0, max(DAY, 3 * typical), max(HOUR, 3 * typical))
        return Samples(moments, moments + np.append(np.minimum(distances, limit), typical), values), []
    reaches_next = distances <= local[:-1] * (1 + 2 * _JITTER)
    lengths = np.append(np.where(reaches_next, distances, local[:-1]), local[-1])
    return Samples(moments, moments + lengths, values), np.unique(local).tolist()


def _sound_lengths(stated: Micros, inferred: Micros | None) -> Micros:
    """Ranges may end at 00:14:59, and are often wrong where the clock changes."""
    stated = _rounded(stated)
    if inferred is None:
        return np.where(stated > 0, stated, int(np.median(stated[stated > 0])))
    as_neighbour = (stated == np.roll(stated, 1)) | (stated == np.roll(stated, -1))
    return np.where(as_neighbour & (stated > 0), stated, inferred)
