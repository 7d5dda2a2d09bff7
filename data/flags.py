"""What each value of a cleaned series is, and when that became known."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from morrow.data.samples import Micros
from morrow.data.values import Floats

NEVER = np.iinfo(np.int64).max


class Flag(IntEnum):
    """What a step's value is. Only MEASURED and FILLED steps have one."""

    MEASURED = 0
    MISSING = 1
    FILLED = 2
    STUCK = 3
    IMPOSSIBLE = 4
    SPIKE = 5
    ZEROS = 6
    SET_ASIDE = 7  # by the user


@dataclass(frozen=True)
class Revisions:
    """Steps that rest on later data. Each shows `value` while the known data end in [since, until)."""

    start: Micros
    value: Floats
    since: Micros
    until: Micros

    @property
    def _final_from(self) -> Micros:
        return np.where(self.until == NEVER, self.since, np.maximum(self.since, self.until))

    def as_of(self, known_until: int) -> "Revisions":
        """Only those that had been made when the data ended at `known_until`."""
        made = (self._final_from <= known_until) & (self.start < known_until)
        return Revisions(self.start[made], self.value[made], self.since[made], self.until[made])

    def pending(self, known_until: int, step: int) -> tuple[Micros, Floats]:
        """The steps that are over but not final when the data end at `known_until`, and their values then."""
        rows = (self.start + step <= known_until) & (known_until < self._final_from)
        return self.start[rows], np.where(self.since[rows] <= known_until, self.value[rows], np.nan)
