"""What is wrong with a site's data, in figures and in words."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import HOUR
from morrow.data.dataset import Dataset, Provenance
from morrow.data.flags import Flag
from morrow.data.quality.cleaning import IMPOSSIBLE_SHARE, Mask
from morrow.data.quality.runs import runs
from morrow.data.quality.solar import (
    Change,
    capacity_changes,
    clock_changes,
    clock_shift_hours,
    daily_shift_hours,
)
from morrow.data.reading.problems import counted

_BEYOND_CAPACITY = 1.05
_LISTED_SPANS = 50
_NAMED_SPANS = 3
_OVERRULE = "if these readings are right, add their days to the series' `trust`"
_ZEROS = {"pv": "an outage", "load": "a dead logger"}


@dataclass(frozen=True)
class Span:
    """Consecutive steps, in local time."""

    start: pd.Timestamp
    end: pd.Timestamp

    @property
    def hours(self) -> float:
        return float((self.end - self.start) / HOUR)


@dataclass(frozen=True)
class SetAside(Span):
    """Readings that count nowhere. `reason` is a `Flag`'s name, and `raw` the reading farthest from zero."""

    reason: str
    raw: float


@dataclass(frozen=True)
class SeriesQuality:
    """One series, from its first value to its last. `coverage` is the share of those steps that is measured.

    `daily` has, for each local date, the shares `coverage`, `filled` and `masked`, the `mean` and the `peak`.
    """

    name: str
    unit: str
    first: pd.Timestamp | None
    last: pd.Timestamp | None
    coverage: float
    gaps: tuple[Span, ...]
    filled: tuple[Span, ...]
    stuck: tuple[Span, ...]
    duplicates: int
    beyond_capacity: int
    clock_shift_hours: float | None
    clock_changes: tuple[Change, ...]
    capacity_changes: tuple[Change, ...]
    findings: tuple[str, ...]
    understood: dict[str, str]
    daily: pd.DataFrame
    set_aside: tuple[SetAside, ...] = ()

    def summary(self) -> dict[str, Any]:
        spans = {"gaps": self.gaps, "filled": self.filled, "stuck": self.stuck, "set_aside": self.set_aside}
        return {
            "unit": self.unit,
            "first": self.first and self.first.isoformat(),
            "last": self.last and self.last.isoformat(),
            "coverage": self.coverage,
            **{key: len(each) for key, each in spans.items()},
            "duplicates": self.duplicates,
            "beyond_capacity": self.beyond_capacity,
            "clock_shift_hours": self.clock_shift_hours,
            "clock_changes": [{"day": str(each.day), "hours": each.size} for each in self.clock_changes],
            "capacity_changes": [
                {"day": str(each.day), "factor": each.size} for each in self.capacity_changes
            ],
            "findings": list(self.findings),
            "longest": {key: _longest(each) for key, each in spans.items()},
            "understood": self.understood,
        }


def assess(dataset: Dataset) -> dict[str, SeriesQuality]:
    return {name: _assess(dataset, name) for name in dataset.frame}


def warnings_about(dataset: Dataset) -> tuple[str, ...]:
    """What every run should mention: how the files were read, and what is missing or was left out."""
    warnings = []
    for name in dataset.frame:
        findings = _Steps(dataset, name).findings(brief=True)
        if dataset.settings[name].kind == "pv" and len(dataset.frame):
            findings += _shift_finding(clock_shift_hours(dataset, daily_shift_hours(dataset, name)))
        warnings += [f"series.{name}: {finding}" for finding in findings]
    return tuple(warnings)


class _Steps:
    """The flags of a series, between its first value and its last."""

    def __init__(self, dataset: Dataset, name: str) -> None:
        flags = dataset.flags_of(name)
        present = np.flatnonzero(flags != Flag.MISSING)
        inside = slice(present[0], present[-1] + 1) if len(present) else slice(0)
        self.flags, self.values = flags[inside], dataset.frame[name].to_numpy()[inside]
        self.raw, self.kind = dataset.raw(name).to_numpy()[inside], dataset.settings[name].kind
        self.local = dataset.frame.index[inside].tz_convert(dataset.clock.timezone)
        self.step = dataset.clock.step
        self.provenance = dataset.provenance.get(name, Provenance())
        capacity = dataset.capacity_kw(name, self.local)
        self.beyond = self.values > _BEYOND_CAPACITY * (np.inf if capacity is None else capacity)

    def spans(self, flag: Flag, among: Mask | bool = True) -> tuple[Span, ...]:
        if self.provenance.is_level:
            return ()  # a level is read now and then
        first, stop = runs((self.flags == flag) & among)
        return tuple(map(Span, self.local[first], self.local[stop - 1] + self.step))

    def set_aside(self, flag: Flag) -> list[SetAside]:
        aside, found = self.flags == flag, []
        for first, stop in zip(*runs(aside), strict=True):
            raw = np.nan_to_num(self.raw[first:stop])
            ends = self.local[first], self.local[stop - 1] + self.step
            found.append(SetAside(*ends, flag.name.lower(), float(raw[np.abs(raw).argmax()])))
        return found

    def _faults(self) -> list[str]:
        """The latest of each kind are named, as they bear most on a forecast."""
        findings = []
        for flag, noun, treatment in (
            (Flag.SPIKE, "spike", "far beyond all earlier readings set aside"),
            (Flag.ZEROS, "period", f"of zeros set aside as {_ZEROS.get(self.kind, 'a failed forecast')}"),
            (Flag.SET_ASIDE, "period", "left out, as `set_aside` says"),
        ):
            if not (spans := self.set_aside(flag)):
                continue
            named = ", ".join(
                (f"{span.raw:,.6g} at" if flag == Flag.SPIKE else f"{_hours(span.hours)} from")
                + f" {span.start:%Y-%m-%d %H:%M}"
                for span in spans[-_NAMED_SPANS:]
            )
            which = "the latest are " if len(spans) > _NAMED_SPANS else ""
            advice = "" if flag == Flag.SET_ASIDE else f"; {_OVERRULE}"
            findings.append(f"{counted(len(spans), noun)} {treatment}: {which}{named}{advice}")
        return findings

    def findings(self, brief: bool = False) -> list[str]:
        """`brief` leaves out the gaps that were filled with zeros, such as those of PV at night."""
        findings = list(self.provenance.notes)
        for flag, noun, treatment in (
            (Flag.FILLED, "short gap", "filled"),
            (Flag.MISSING, "gap", "left out of training and scores"),
            (Flag.STUCK, "period", "stuck on one value and left out"),
        ):
            if spans := self.spans(flag, self.values != 0 if brief else True):
                longest = max(spans, key=lambda span: span.hours)
                where = f"{_hours(longest.hours)} from {longest.start:%Y-%m-%d %H:%M}"
                which = "the longest is " if len(spans) > 1 else ""
                findings.append(f"{counted(len(spans), noun)} {treatment}: {which}{where}")
        findings += self._faults()
        findings += self._count(
            self.flags == Flag.IMPOSSIBLE, f"over {IMPOSSIBLE_SHARE:g} times `capacity_kw` left out"
        )
        peak = np.max(self.values, where=self.beyond, initial=0)
        return findings + self._count(self.beyond, f"beyond `capacity_kw`, up to {peak:,.4g} kW")

    def _count(self, steps: Mask, what: str) -> list[str]:
        if not steps.any():
            return []
        first = self.local[steps.argmax()]
        return [f"{counted(steps.sum(), 'value')} {what}, the first at {first:%Y-%m-%d %H:%M}"]

    def daily(self) -> pd.DataFrame:
        columns = {
            "coverage": self.flags == Flag.MEASURED,
            "filled": self.flags == Flag.FILLED,
            "masked": self.flags >= Flag.STUCK,
            "mean": self.values,
        }
        by_day = pd.DataFrame(columns).groupby(self.local.tz_localize(None).normalize())
        daily = by_day.mean().assign(peak=by_day["mean"].max())
        return daily.set_axis(pd.Index(daily.index.date, name="date"))


def _assess(dataset: Dataset, name: str) -> SeriesQuality:
    steps = _Steps(dataset, name)
    has_values = len(steps.local) > 0
    empty = "has no history yet: `morrow run` keeps what its link reports"
    findings = steps.findings() if has_values else [empty if dataset.settings[name].link else "has no values"]
    shift, jumps, growth = None, [], []
    if dataset.settings[name].kind == "pv" and has_values:
        shifts = daily_shift_hours(dataset, name)
        shift, jumps, growth = (
            clock_shift_hours(dataset, shifts),
            clock_changes(shifts),
            capacity_changes(dataset, name),
        )
    findings += _shift_finding(shift)
    findings += [
        f"the clock seems to jump by {jump.size:+g} h around {jump.day}: check whether `timezone` should "
        "follow summer time"
        for jump in jumps
    ]
    findings += [
        f"the capacity seems to change by a factor of about {change.size:g} around {change.day}: "
        "if so, give `capacity_kw` by date"
        for change in growth
    ]
    return SeriesQuality(
        name=name,
        unit=dataset.units.get(name, ""),
        first=steps.local[0] if has_values else None,
        last=steps.local[-1] if has_values else None,
        coverage=float(np.mean(steps.flags == Flag.MEASURED)) if has_values else 0.0,
        gaps=steps.spans(Flag.MISSING),
        filled=steps.spans(Flag.FILLED),
        stuck=steps.spans(Flag.STUCK),
        duplicates=steps.provenance.duplicates,
        beyond_capacity=int(steps.beyond.sum() + (steps.flags == Flag.IMPOSSIBLE).sum()),
        clock_shift_hours=shift,
        clock_changes=tuple(jumps),
        capacity_changes=tuple(growth),
        findings=tuple(findings),
        understood=dict(steps.provenance.understood),
        daily=steps.daily(),
        set_aside=tuple(span for flag in Flag if flag > Flag.STUCK for span in steps.set_aside(flag)),
    )


def _shift_finding(shift: float | None) -> list[str]:
    if shift is None:
        return []
    return [
        f"looks shifted by about {abs(shift):g} h: its days are centred that long "
        f"{'after' if shift > 0 else 'before'} solar noon; check `timezone` and `stamps`"
    ]


def _hours(hours: float) -> str:
    return (
        f"{hours * 60:.0f} min" if hours < 1 else f"{hours:.3g} h" if hours < 72 else f"{hours / 24:.3g} days"
    )


def _longest(spans: tuple[Span, ...]) -> list[dict[str, Any]]:
    longest = sorted(spans, key=lambda span: -span.hours)[:_LISTED_SPANS]
    return [
        {"start": span.start.isoformat(), "end": span.end.isoformat(), "hours": span.hours}
        | ({"reason": span.reason, "raw": span.raw} if isinstance(span, SetAside) else {})
        for span in longest
    ]
