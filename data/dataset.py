"""A site's series on one UTC grid, and what was known of them when."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morrow.data.clock import DAY, Clock
from morrow.data.flags import NEVER, Flag, Revisions
from morrow.data.samples import Micros, Samples, micros, overlay_all, to_micros
from morrow.data.settings import SeriesSettings
from morrow.data.values import Floats


@dataclass(frozen=True)
class Place:
    """Where the site is. `holidays` is a country code, with an optional region: "DE" or "CH-AG"."""

    latitude: float | None = None
    longitude: float | None = None
    holidays: str | None = None


@dataclass(frozen=True)
class Provenance:
    """How a series was read, and what the reader noticed."""

    understood: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    duplicates: int = 0
    is_level: bool = False


@dataclass(frozen=True)
class Dataset:
    """`frame` has a column for each series that has data, in kW or currency per kWh, and NaN where missing.

    Its short gaps are filled and its false values masked, in hindsight. `flags` says which, and `revisions`
    lets `known_at` undo what could not have been decided yet. `degraded` names the sources that failed.
    `issues` has every run of a feed that forecasts, in the columns `start`, `end`, `value` and `issued`.
    """

    clock: Clock
    settings: Mapping[str, SeriesSettings]
    frame: pd.DataFrame
    place: Place = Place()
    warnings: tuple[str, ...] = ()
    degraded: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    flags: pd.DataFrame = field(default_factory=pd.DataFrame)
    revisions: Mapping[str, Revisions] = field(default_factory=dict)
    provenance: Mapping[str, Provenance] = field(default_factory=dict)
    issues: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    folder: Path = Path()  # where the relative paths in `settings` start
    cache: Path | None = None  # the file in which forecasters may keep their fits and past errors

    def known_until(self, name: str, moment: pd.Timestamp) -> pd.Timestamp | None:
        """The end of the last step of a series that is known at `moment`; None if all of it is."""
        return known_until(self.settings[name], self.clock, moment)

    def pending(self, name: str, until: pd.Timestamp) -> tuple[Micros, Floats]:
        """The starts and values of the few steps that differed from `frame` when data ended at `until`."""
        if name not in self.revisions:
            return np.empty(0, np.int64), np.empty(0)
        return self.revisions[name].pending(until.value // 1000, micros(self.clock.step))

    def known_at(self, moment: pd.Timestamp) -> "Dataset":
        """The same data without anything that was unknown at `moment`."""
        frame = self.frame.copy()
        flags = pd.DataFrame({name: self.flags_of(name) for name in frame}, frame.index)
        for name in frame:
            if (until := self.known_until(name, moment)) is None:
                continue
            values, marks = frame[name].to_numpy(float, copy=True), flags[name].to_numpy(copy=True)
            unknown = frame.index + self.clock.step > until
            values[unknown], marks[unknown] = np.nan, Flag.MISSING
            starts, earlier = self.pending(name, until)
            rows = np.searchsorted(to_micros(frame.index), starts)
            values[rows], marks[rows] = earlier, np.where(np.isnan(earlier), Flag.MISSING, Flag.MEASURED)
            frame[name], flags[name] = values, marks
        revisions = {
            name: each.as_of(until.value // 1000) if (until := self.known_until(name, moment)) else each
            for name, each in self.revisions.items()
        }
        issues = {name: runs[runs["issued"] <= moment] for name, runs in self.issues.items()}
        return replace(self, frame=frame, flags=flags, revisions=revisions, issues=issues)

    def with_newest_runs(self, moment: pd.Timestamp) -> "Dataset":
        """With that moment's day from the feeds' runs that came after its issue; itself, if none did."""
        day, frame = self.clock.day_of(moment), self.frame
        steps = self.clock.days(day, day)
        edges = to_micros(steps.append(steps[-1:] + self.clock.step))
        for name, runs in self.issues.items():
            runs = runs[(runs["issued"] > self.clock.issue_time(day)) & (runs["issued"] <= moment)]
            runs = runs[runs["end"] > steps[0]].dropna()
            layers = [
                Samples(
                    to_micros(run.index),
                    to_micros(pd.DatetimeIndex(run["end"])),
                    run["value"].to_numpy(float),
                )
                for _, run in runs.set_index("start").sort_index().groupby("issued")
                if run["value"].any()  # all zeros are a failure
            ]
            if layers:
                newest = pd.Series(overlay_all(layers).means(edges), steps).reindex(frame.index)
                frame = frame.assign(
                    **{name: newest.where(self.flags_of(name) < Flag.STUCK).fillna(frame[name])}
                )
        return self if frame is self.frame else replace(self, frame=frame)

    def flags_of(self, name: str) -> NDArray[np.int8]:
        """The `Flag` of each step."""
        if name in self.flags and self.flags.index.equals(self.frame.index):
            return np.asarray(self.flags[name])
        return np.where(self.frame[name].isna(), Flag.MISSING, Flag.MEASURED).astype(np.int8)

    def measured(self, name: str) -> pd.Series:
        """A series without its filled values: what a forecast is scored against."""
        return self.frame[name].where(self.flags_of(name) != Flag.FILLED)

    def raw(self, name: str) -> pd.Series:
        """A series with the readings that were set aside put back."""
        values = self.frame[name].to_numpy(float, copy=True)
        if (revisions := self.revisions.get(name)) is not None:
            rows = pd.Index(to_micros(self.frame.index)).get_indexer(revisions.start)
            aside = (rows >= 0) & (revisions.until != NEVER)
            values[rows[aside]] = revisions.value[aside]
        return pd.Series(values, self.frame.index, name=name)

    def at_latest_capacity(self) -> "Dataset":
        """The history that today's plants would have had: PV with dated capacities is scaled to the last."""
        frame, settings, warnings = self.frame.copy(), dict(self.settings), list(self.warnings)
        for name in frame:
            dated, then = settings[name].capacity_kw, self.capacity_kw(name, frame.index)
            if settings[name].kind != "pv" or not isinstance(dated, dict) or then is None:
                continue
            now = dated[max(dated)]
            frame[name] *= now / np.where(then > 0, then, np.nan) if now else 0
            settings[name] = settings[name].model_copy(update={"capacity_kw": now})
            if (then != now).any():
                warnings.append(f"series.{name}: the history is scaled to the latest capacity, {now:g} kW")
        return replace(self, frame=frame, settings=settings, warnings=tuple(warnings))

    def capacity_kw(self, name: str, index: pd.DatetimeIndex) -> Floats | None:
        """The capacity in each step. The first of several dated values also holds before its date."""
        capacity = self.settings[name].capacity_kw
        if not isinstance(capacity, dict):
            return None if capacity is None else np.full(len(index), capacity)
        days = sorted(capacity)
        changes = pd.DatetimeIndex([self.clock.midnight(day) for day in days])
        return np.array([capacity[day] for day in days])[(changes.searchsorted(index, "right") - 1).clip(0)]


def known_until(settings: SeriesSettings, clock: Clock, moment: pd.Timestamp) -> pd.Timestamp | None:
    """The end of what is known of a series at `moment`; None if all of it is."""
    if settings.known == "always":
        return None
    if settings.known == "never":
        return moment
    if settings.published_zone is not None:  # a market's days, which need not be the site's
        clock = replace(clock, timezone=settings.published_zone)
    day = clock.day_of(moment) + DAY
    while publication_time(settings, clock, day) <= moment:
        day += DAY
    return clock.midnight(day)


def publication_time(settings: SeriesSettings, clock: Clock, day: date) -> pd.Timestamp:
    """When a day's values appear, for a series that is published a day at a time."""
    if settings.published is None:
        return clock.issue_time(day)
    return replace(clock, timezone=settings.published_zone or clock.timezone).at(
        day - DAY, settings.published
    )
