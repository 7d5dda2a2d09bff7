"""One linked series' latest readings, checked, and condensed to one sample for each step."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from morrow.data.links.contract import Readings
from morrow.data.links.series import as_samples, unit_of
from morrow.data.samples import DAY, HOUR, MINUTE, Samples, overlay
from morrow.data.settings import SeriesSettings
from morrow.data.units import Unit
from morrow.data.values import Flags, Floats

CLOCK_TOLERANCE = MINUTE  # how far a sensor's own clock may run ahead
REMEMBERED = 2 * DAY
Check = Callable[[Floats, Unit], Flags]  # which of some values are impossible


def _no_samples() -> Samples:
    return Samples(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True)
class Trace:
    """`samples` are as the history keeps them, and `used` as the plant's model takes them: scaled, and a
    counter's as power. `value` is the last sound reading, in the same terms, at `moment`.
    """

    samples: Samples = field(default_factory=_no_samples)
    unit: Unit | None = None
    moment: int | None = None
    value: float = math.nan
    problem: str | None = "has given no reading"
    used: Samples = field(default_factory=_no_samples)

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "used"}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Trace":
        start, end, value = (stored["samples"][key] for key in ("start", "end", "value"))
        samples = Samples(np.array(start, np.int64), np.array(end, np.int64), np.array(value, float))
        unit, last = stored["unit"] and Unit(**stored["unit"]), float(np.array(stored["value"], float))
        return cls(samples, unit, stored["moment"], last, stored["problem"])


class Sensor:
    """A reading holds until the next, for at most `hold` microseconds. One that `rests` may stay as it is."""

    def __init__(self, series: SeriesSettings, is_level: bool, rests: bool, step: int, hold: int) -> None:
        self.series, self.is_level, self.trace = series, is_level, Trace()
        self.check: Check = lambda values, _: np.zeros(len(values), bool)
        self.file_unit: Unit | None = None
        self._stated: str | None = None  # a sensor that is unavailable may not say its unit
        self._rests, self._step, self._hold = rests or series.counter, step, hold
        self.window = min(max(2 * hold + step, HOUR), DAY)
        self._moments, self._values = np.empty(0, np.int64), np.empty(0)

    def add(self, readings: Readings, now: int, step_start: int) -> None:
        """Raises InputError if the readings have no unit."""
        trace, self._stated = self.trace, readings.unit or self._stated
        unit = unit_of(self.series, self._stated, self.file_unit) if len(readings) else trace.unit
        is_ahead = readings.moments > now + CLOCK_TOLERANCE
        moments, values = readings.moments[~is_ahead].clip(max=now), readings.values[~is_ahead]
        if readings.vouched and len(values) and (self._rests or values[-1] == 0):
            moments, values = np.append(moments, now), np.append(values, values[-1])
        moments, values = np.append(self._moments, moments), np.append(self._values, values)
        rows = len(moments) - 1 - np.unique(moments[::-1], return_index=True)[1]  # the newer of two wins
        rows = rows[moments[rows] <= now]
        rows = rows[max(np.searchsorted(moments[rows], now - self.window) - 1, 0) :]
        self._moments, self._values = moments[rows], values[rows]

        if trace.moment is not None and trace.moment > now:  # the clock was set back
            trace = Trace(trace.samples.take(trace.samples.end <= now), trace.unit)
        if unit is not None and len(rows):
            trace = self._with_readings(trace, unit, now, step_start)
        elif is_ahead.any():
            trace = replace(trace, problem="is stamped with a time in the future")
        used = self._used(trace)
        if self.series.counter and len(used.present()):
            trace = replace(trace, value=float(used.present().value[-1]))
        self.trace = replace(trace, used=used)

    def _used(self, trace: Trace) -> Samples:
        samples = trace.samples.scaled(self.series.scale)
        if not self.series.counter or trace.unit is None:
            return samples
        power_kw = np.diff(samples.value) * HOUR / np.diff(samples.start)
        is_false = (np.diff(trace.samples.value) < 0) | self.check(power_kw, trace.unit)
        return Samples(samples.start[:-1], samples.start[1:], np.where(is_false, np.nan, power_kw))

    def _with_readings(self, trace: Trace, unit: Unit, now: int, step_start: int) -> Trace:
        samples = self._samples(unit, step_start + self._step)
        used = samples.value * self.series.scale
        judged = used
        if self.series.counter:  # a counter that falls has been reset
            hours = np.maximum(np.diff(samples.start), self._step) / HOUR
            judged = np.append(0, np.diff(samples.value).clip(0) / hours * self.series.scale)
        is_impossible = self.check(judged, unit)
        samples = replace(samples, value=np.where(is_impossible, np.nan, samples.value))

        problem = None
        if np.isnan(self._values[-1]):
            problem = "reads something that is no number"
        elif is_impossible[-1:].any():
            problem = f"reads {self._values[-1]:g} {unit.text}, which is impossible"
        sound = np.flatnonzero(~np.isnan(samples.value))
        if len(sound):
            value = math.nan if self.series.counter else float(used[sound[-1]])
            trace = replace(trace, moment=int(self._moments[sound[-1]]), value=value)
        kept = trace.samples.take(trace.samples.end > now - REMEMBERED)
        return replace(
            trace, samples=self._condensed(kept, samples, now, step_start), unit=unit, problem=problem
        )

    def _samples(self, unit: Unit, step_end: int) -> Samples:
        series, moments = self.series, self._moments
        if self.is_level or series.counter or unit.quantity == "energy" or series.stamps == "end":
            return as_samples(Readings(moments, self._values), series, unit, self.is_level)
        ends = np.minimum(np.append(moments[1:], step_end), moments + self._hold)
        return Samples(moments, ends, self._values * unit.factor)

    def _condensed(self, kept: Samples, new: Samples, now: int, step_start: int) -> Samples:
        if self.is_level or self.series.counter:
            both = overlay(kept, new.present())
            step_number = (both.start - 1 - step_start) // self._step  # a reading on an edge ends a step
            is_last = np.diff(step_number, append=step_number[-1:] + 1) > 0
            is_last[:1] = True
            return both.take(is_last)
        whole_steps = (step_start - (now - self.window)) // self._step
        edges = step_start + self._step * np.arange(-whole_steps, 2)
        return overlay(kept, Samples(edges[:-1], edges[1:], new.means(edges)).present())
