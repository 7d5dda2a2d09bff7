"""One series on the timeline, and what was known of it at each issue."""

import hashlib
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.dataset import Dataset
from morrow.data.flags import Flag
from morrow.data.values import Flags, Floats
from morrow.forecasting.cache import digest
from morrow.forecasting.timeline import Positions, Timeline, take

_HASHED_STEPS = 1024
_KEYS_THAT_COUNT = {
    *(
        "kind",
        "capacity_kw",
        "known",
        "published",
        "published_zone",
        "column",
        "variable",
        "trust",
        "set_aside",
    ),
    *("arrays", "weather", "yearly_kwh", "shape"),
}


def _patched(values: Floats, positions: Positions, changed: Positions, earlier: Floats) -> Floats:
    if not len(changed):
        return values
    nearest = changed.searchsorted(positions).clip(max=len(changed) - 1)
    return np.where(changed[nearest] == positions, earlier[nearest], values)


@dataclass(frozen=True)
class Cut:
    """What was known of a series at an issue.

    Gaps are filled and stuck meters masked in hindsight, so the `pending` steps had other values then.
    """

    stop: int  # the first position that was unknown
    pending: Positions
    recorded: Floats
    values: Floats


class History:
    """All that was ever recorded of one series. Only a `ForecastOrigin` hands it to a model."""

    def __init__(self, dataset: Dataset, timeline: Timeline, name: str) -> None:
        self.name, self.dataset, self.timeline = name, dataset, timeline
        self.settings = dataset.settings[name]
        self.is_pv = self.settings.kind == "pv"
        column = dataset.frame[name] if name in dataset.frame else pd.Series(dtype=float)
        values = column.reindex(timeline.index).to_numpy(dtype=float)
        self.recorded = np.where(np.isfinite(values), values, np.nan)
        self.capacity = dataset.capacity_kw(name, timeline.index)
        self._cuts: dict[date, Cut] = {}

        # PV is learnt per kW of capacity, so that an extension of the plant needs no relearning.
        self.size = self.capacity if self.is_pv and self.capacity is not None else np.ones(len(values))
        self.values = self._per_size(self.recorded, self.size)

    def cut(self, issue_day: date) -> Cut:
        if issue_day not in self._cuts:
            self._cuts[issue_day] = self._cut(self.timeline.clock.issue_time(issue_day))
        return self._cuts[issue_day]

    def known(self, positions: Positions, issue_day: date) -> Floats:
        """The series in its own unit, as it stood at a day's issue."""
        cut = self.cut(issue_day)
        return _patched(take(self.recorded, positions, cut.stop), positions, cut.pending, cut.recorded)

    def known_per_size(self, positions: Positions, issue_day: date, stop: int | None = None) -> Floats:
        """As `known`, but PV per kW of its capacity, and without anything from `stop` on."""
        cut = self.cut(issue_day)
        stop = cut.stop if stop is None else min(stop, cut.stop)
        pending = cut.pending[: cut.pending.searchsorted(stop)]
        return _patched(take(self.values, positions, stop), positions, pending, cut.values)

    def is_final(self, positions: Positions, issue_day: date) -> Flags:
        """Which steps had their present value at a day's issue."""
        return np.asarray(self.known(positions, issue_day) == take(self.recorded, positions))

    def last_known(self, issue_day: date, stop: int | None = None) -> int | None:
        """The last position, before any `stop`, that had a value at a day's issue."""
        cut = self.cut(issue_day)
        stop = cut.stop if stop is None else min(stop, cut.stop)
        before = self._present[: self._present.searchsorted(stop)]
        if not len(cut.pending):
            return int(before[-1]) if len(before) else None
        candidates = np.r_[before[-1 - len(cut.pending) :], cut.pending[cut.pending < stop]]
        there = candidates[np.isfinite(self.known_per_size(candidates, issue_day))]
        return int(there.max()) if len(there) else None

    @cached_property
    def first(self) -> int:
        """The position of the first reading; the timeline's end if there is none."""
        there = np.isfinite(self._raw) & (self._flags != Flag.SET_ASIDE) & (self.size > 0)
        return int(there.argmax()) if there.any() else len(there)

    def age_days(self, day: date) -> int:
        """For how many whole days the series has been measured when a day begins."""
        return max(0, (self.timeline.midnight(day) - self.first) // self.timeline.steps_per_day)

    def days_of_zeros(self, issue_day: date) -> float:
        """For how long the readings before an issue have been zeros that are set aside."""
        last, stop = self.last_known(issue_day), self.cut(issue_day).stop
        since = self._flags[:0] if last is None else self._flags[last + 1 : stop]
        return float((since == Flag.ZEROS).sum() / self.timeline.steps_per_day)

    @cached_property
    def signature(self) -> bytes:
        """Changes with anything but the readings that bears on this series' forecasts."""
        dataset, keys = self.dataset, self.settings.model_dump(include=_KEYS_THAT_COUNT)
        return digest(
            keys, dataset.clock, dataset.place, dataset.units.get(self.name), self.timeline.first_day
        )

    def digest(self, stop: int) -> bytes:
        """Of the readings before a position. They are raw, as later ones may change how they are cleaned."""
        whole, rest = divmod(min(max(stop, 0), len(self._raw)), _HASHED_STEPS)
        return digest(self._digests[whole], self._raw[whole * _HASHED_STEPS :][:rest].tobytes())

    @cached_property
    def _digests(self) -> list[bytes]:
        running, digests = hashlib.blake2b(digest_size=16), [b""]
        for start in range(0, len(self._raw), _HASHED_STEPS):
            running.update(self._raw[start : start + _HASHED_STEPS].tobytes())
            digests.append(running.digest())
        return digests

    @cached_property
    def _raw(self) -> Floats:
        if self.name not in self.dataset.frame:
            return self.recorded
        values = self.dataset.raw(self.name).reindex(self.timeline.index).to_numpy(dtype=float)
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def _flags(self) -> NDArray[np.int8]:
        frame = self.dataset.frame
        flags = pd.Series(
            self.dataset.flags_of(self.name) if self.name in frame else Flag.MISSING, frame.index
        )
        return np.asarray(flags.reindex(self.timeline.index, fill_value=Flag.MISSING), dtype=np.int8)

    def _cut(self, moment: pd.Timestamp) -> Cut:
        until = self.dataset.known_until(self.name, moment)
        if until is None:
            return Cut(len(self.values), np.empty(0, np.int64), np.empty(0), np.empty(0))
        starts_us, recorded = self.dataset.pending(self.name, until)
        order = np.argsort(starts_us)
        pending, recorded = self.timeline.positions(starts_us[order]), recorded[order]
        return Cut(
            self.timeline.position(until), pending, recorded, self._per_size(recorded, self.size[pending])
        )

    def _per_size(self, recorded: Floats, size: Floats) -> Floats:
        values = recorded / np.where(size > 0, size, np.nan)
        return values.clip(0) if self.is_pv else values

    @cached_property
    def _present(self) -> Positions:
        return np.flatnonzero(np.isfinite(self.values))
