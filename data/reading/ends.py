"""Whether a file's stamps mark the ends of their steps."""

from dataclasses import replace

import numpy as np

from morrow.data.reading.moments import with_closing_midnights
from morrow.data.reading.problems import quoted
from morrow.data.reading.stamps import Stamps
from morrow.data.reading.table import RawTable
from morrow.data.reading.time_columns import Times
from morrow.data.reading.vocabulary import START, says
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND
from morrow.data.settings import ReadOptions

_SAID = (
    r"\b(end of (the |each )?(\w+ ){0,2}(interval|period|hour|step)|(interval|period|hour) end(ing)?"
    r"|ende (des|der) (\w+ )?(intervall|periode|viertelstunde)\w*"
    r"|intervallende|fin d(e|u)? ?(l )?(intervalle|pas))\b"
)


def find_ends(
    table: RawTable, times: Times, stamps: Stamps, options: ReadOptions, notes: list[str]
) -> tuple[bool, Stamps]:
    """Whether they do, and the stamps with 23:59 as midnight if so. `stamps` are oldest first.

    A `stamps` that the user has set always decides.
    """
    if stamps.length.any():
        return False, stamps
    is_given = "stamps" in options.model_fields_set
    if is_given and options.stamps == "start":
        if times.named_end:
            notes.append(f"{quoted(times.name)} is read as each step's start, as `stamps` says")
        return False, stamps
    closed = _closed(stamps)
    if is_given or times.named_end:
        return True, closed
    if says(START, times.name) or table.format == "Parquet":
        return False, stamps
    if reason := _reason(table, closed):
        notes.append(
            f"the stamps are read as the ends of their steps, since {reason}; set `stamps` to confirm"
        )
    elif len(stamps.valid) >= 24 and _starts_a_step_late(closed):
        notes.append(
            "the stamps are read as the starts of their steps, though the first is one step after midnight; "
            'set `stamps` to "end" or to "start"'
        )
    return bool(reason), closed if reason else stamps


def _closed(stamps: Stamps) -> Stamps:
    """Ends such as 00:14:59 or 00:14 stand for 00:15."""
    for tick in (SECOND, MINUTE):
        if all(((clock + tick) % (5 * MINUTE) == 0).all() for clock in (stamps.clock[:9], stamps.clock)):
            return replace(stamps, clock=stamps.clock + tick)
    return stamps


def _reason(table: RawTable, stamps: Stamps) -> str | None:
    if any(says(_SAID, line) and not says(START, line) for line in table.preamble):
        return "the text above them says so"
    if stamps.clock[0] > 0 and (stamps.clock == DAY).any() and not (stamps.clock == 0).any():
        return "their days run to 24:00"
    if not _starts_a_step_late(stamps):
        return None
    wall, step = with_closing_midnights(stamps), int(stamps.clock[0])
    if wall[-1] % DAY == 0 and len(wall) > DAY // step // 2:
        return f"they run from {step // HOUR:02}:{step % HOUR // MINUTE:02} to midnight"
    return None


def _starts_a_step_late(stamps: Stamps) -> bool:
    first = stamps.clock[0]
    # Whole days of UTC run from 01:00 to 00:00 on the clock of central Europe.
    if len(stamps.valid) < 3 or first == 0 or stamps.offset[0] == first:
        return False
    return bool(np.median(np.diff(stamps.take(slice(50)).wall)) == first)
