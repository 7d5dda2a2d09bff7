"""A file as one regular series, with an account of how it was understood."""

from dataclasses import dataclass
from datetime import UTC, timedelta, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.reading.download import is_url, public_name
from morrow.data.reading.export import Context
from morrow.data.reading.limits import MAX_STEPS
from morrow.data.reading.problems import NoData, counted
from morrow.data.reading.sources import Sources
from morrow.data.samples import DAY, HOUR, SECOND, Micros, Samples, micros, to_index, to_micros, to_moment
from morrow.data.schema import format_duration
from morrow.data.settings import ReadOptions


@dataclass(frozen=True)
class Reading:
    """`values` has each step's mean in `unit`, by its start in UTC, and NaN where it is missing.

    `keys` are the reading keys that the content settled.
    """

    values: pd.Series
    unit: str
    step: timedelta
    timezone: tzinfo
    understood: dict[str, str]
    notes: tuple[str, ...]
    keys: dict[str, str | int]

    def summary(self) -> dict[str, Any]:
        first, last = (moment.isoformat() for moment in self.values.index[[0, -1]].tz_convert(self.timezone))
        mean = None if self.values.isna().all() else float(self.values.mean())
        summary = {
            "first": first,
            "last": last,
            "step": format_duration(self.step),
            "steps": len(self.values),
            "missing": int(self.values.isna().sum()),
            "unit": self.unit,
            "mean": mean,
            "understood": self.understood,
            "notes": list(self.notes),
        }
        if self.unit == "kW":
            summary["kwh"] = _energy_kwh(self.values, micros(self.step))
        elif self.unit.endswith("/kWh"):
            summary["mean_per_kwh"] = mean
        return summary


def read_series(file: str | Path, options: ReadOptions | None = None) -> Reading:
    """Read a file, a glob of exports or a URL, at `options.step` or else at the file's own finest step."""
    options = options or ReadOptions()
    export = Sources().read(str(file), options, Context())
    notes = list(export.notes)
    step, zone = micros(options.step) if options.step else export.step, export.zone or UTC
    try:
        samples = export.means(options.counter, notes)
        edges = step_edges(samples, step, zone)
        means = samples.means(edges)
        if np.isnan(means).all():
            raise NoData("has no step that its values cover at least half of: set a shorter `step`")
    except InputError as error:
        raise InputError(f"{public_name(str(file)) if is_url(str(file)) else file}: {error}") from None
    values = pd.Series(means * options.scale, to_index(edges[:-1]), name="value")

    missing = np.flatnonzero(values.isna())
    local = values.index.tz_convert(zone)
    if len(missing):
        gaps = counted((np.diff(missing) > 1).sum() + 1, "gap")
        notes.append(
            f"{counted(len(missing), 'step')} missing in {gaps}, the first at {local[missing[0]].isoformat()}"
        )
    unit, duration = export.unit.converted, timedelta(microseconds=step)
    understood = {
        **export.understood,
        "period": f"{local[0].isoformat()} to {local[-1].isoformat()}",
        "steps": f"{len(values):,} of {format_duration(duration)}, {len(missing):,} missing",
        "values": f"{values.min():.6g} to {values.max():.6g} {unit}, mean {values.mean():.6g}",
    }
    if unit == "kW":
        understood["energy"] = f"{_energy_kwh(values, step):,.3f} kWh"
    return Reading(values, unit, duration, zone, understood, tuple(notes), export.settled)


def check_steps(first: int, last: int, step: int) -> None:
    if (last - first) // step > MAX_STEPS:
        raise InputError(
            f"the data runs from {to_moment(first):%Y-%m-%d} to {to_moment(last):%Y-%m-%d}, which is "
            f"more than the limit of {MAX_STEPS:,} steps: set a longer `step`, or correct a stray date"
        )


def step_edges(samples: Samples, step: int, zone: tzinfo) -> Micros:
    """The grid: the file's own if all rows lie on it, and otherwise the local clock's."""
    first, last = int(samples.start[0]), int(samples.end[-1])
    check_steps(first, last, step)
    if first % SECOND == 0 and ((samples.start - first) % step == 0).all():
        return np.arange(first, last + step, step)
    local = to_moment(first).tz_convert(zone)
    if step % DAY == 0:
        days = pd.date_range(
            local.date(), periods=(last - first) // step + 3, freq=f"{step // DAY}D", unit="us"
        )
        edges = to_micros(
            days.tz_localize(zone, ambiguous=np.ones(len(days), bool), nonexistent="shift_forward")
        )
        return edges[: np.searchsorted(edges, last) + 1]
    edges = np.arange(first - (first + micros(local.utcoffset())) % step, last + step, step)
    # A logger's jitter must not add a step at either end.
    sliver = step // 10
    return (
        edges[int(edges[1] - first < sliver) : len(edges) - int(last - edges[-2] < sliver)]
        if len(edges) > 3
        else edges
    )


def _energy_kwh(power_kw: pd.Series, step: int) -> float:
    starts = to_micros(pd.DatetimeIndex(power_kw.index))
    return float(np.nansum(power_kw.to_numpy() * np.diff(starts, append=starts[-1] + step)) / HOUR)
