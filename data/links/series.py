"""A linked series as an export: the link's readings, kept in the workspace and laid over the series' file."""

from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import asdict, replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.links.contract import Link, LinkError, Readings, Surroundings
from morrow.data.links.kinds import open_link
from morrow.data.reading.export import Context, Export
from morrow.data.reading.spacing import to_samples, usual_step
from morrow.data.samples import HOUR, MINUTE, Samples, micros, overlay
from morrow.data.settings import ReadOptions, SeriesSettings
from morrow.data.settings.link import LinkKeys, LinkSettings
from morrow.data.store.history import KeptHistory, Revision
from morrow.data.units import Unit, known_unit, parse_unit

OVERLAP = timedelta(days=2)  # read again each time, for rows that came late
_READING_KEYS = {*ReadOptions.model_fields, *LinkKeys.model_fields} - {"scale", "stale_after", "token_env"}


def unit_of(series: SeriesSettings, stated: str | None, of_file: Unit | None = None) -> Unit:
    """The unit of a link's readings: `link_unit`, else what the link says, else the series' own."""
    known = stated if stated and known_unit(stated) else None
    if text := series.link_unit or known or series.unit or stated or (of_file and of_file.text):
        unit = parse_unit(text)
    elif series.kind == "other" and not series.counter:
        unit = Unit("", "other")
    else:
        raise InputError("the link does not say in which unit it reads: set `unit`")
    if series.counter and unit.quantity != "energy":
        raise InputError(f"a counter counts energy, not {unit.text}: set `unit` to Wh, kWh or MWh")
    return unit


def as_samples(readings: Readings, series: SeriesSettings, unit: Unit, is_level: bool) -> Samples:
    """In kW or currency per kWh, and a counter or a store's level in kWh, as an export's samples are."""
    moments, values = readings.moments, readings.values * unit.factor
    if is_level or series.counter:
        moments = moments if readings.ends is None else readings.ends
        return Samples(moments, moments, values)
    if readings.ends is not None:
        samples = Samples(moments, readings.ends, values)
    elif len(readings) > 1 or (len(readings) and series.step):
        step = micros(series.step) if series.step else None
        samples = to_samples(moments, values, np.zeros_like(moments), series.stamps == "end", step)[0]
    else:
        return Samples(moments[:0], moments[:0], values[:0])  # one reading does not show how long it holds
    if unit.quantity == "energy":
        return replace(samples, value=values * HOUR / (samples.end - samples.start))
    return samples


class KeptReadings:
    """What a series' link has given so far. It lies apart from what the series' file has given."""

    def __init__(self, site_history: Path | None, name: str, series: SeriesSettings, writable: bool) -> None:
        self.history = KeptHistory(site_history and site_history / "from.links", name, writable)
        self._keys = series.model_dump(include=_READING_KEYS, mode="json")

    def read(self) -> tuple[Samples, Unit] | None:
        current = self.history.read()
        return None if current is None else (current.samples, Unit(**current.about["unit"]))

    def since(self) -> pd.Timestamp | None:
        """From when the link must be read. None for all of it, as when the series is now read otherwise."""
        current = self.history.read()
        if current is None or current.about["keys"] != self._keys:
            return None
        first, last = current.rows["start"].iloc[0], current.rows["end"].iloc[-1]
        return last - OVERLAP if last - first > OVERLAP else None

    def add(self, samples: Samples, unit: Unit) -> Samples:
        """Everything kept, with these samples over it. Raises InputError if they are of another kind."""
        new, about = samples.present(), {"unit": asdict(unit), "keys": self._keys}

        def change(current: Revision | None) -> Revision:
            if current is None:
                return Revision.of(new, about)
            if _kind(current.samples, Unit(**current.about["unit"])) == _kind(new, unit):
                return Revision.of(overlay(current.samples, new), about)
            if new.start[0] <= current.samples.start[0] + HOUR:  # read again as a whole, so nothing is lost
                return Revision.of(new, about)
            raise InputError(
                f"{self.history.folder} holds another kind of value than the link now reads: "
                "give the series a new name, or move that folder away"
            )

        return self.history.update(change).samples


def _kind(samples: Samples, unit: Unit) -> tuple[str, bool]:
    return unit.converted, bool(samples.start[0] == samples.end[0])


class LinkedSeries(ExitStack):
    """One reading of a site's links. Each is opened once, and one that fails is not waited for again."""

    def __init__(
        self,
        links: Mapping[str, LinkSettings],
        series: Mapping[str, SeriesSettings],
        around: Surroundings,
        history: Path | None,
        read_only: Collection[str] = (),
    ) -> None:
        super().__init__()
        self._read_only = read_only
        self._settings, self._series, self._around, self._history = links, series, around, history
        self._links: dict[str, Link | LinkError] = {}
        self.degraded: list[str] = []

    def joined(self, name: str, context: Context, own: Export | None) -> Export | None:
        """The series from its link and, where it has one, its `own` file. None while it has no value.

        A link that fails is noted in `degraded`. Raises InputError if the series asks for the wrong thing.
        """
        series = self._series[name]
        store = KeptReadings(self._history, name, series, name not in self._read_only)
        kept = store.read()
        if fault := store.history.fault():
            self.degraded.append(f"series.{name}: {fault}")
        try:
            readings = self._fetched(name, store.since(), context.level)
        except LinkError as error:
            readings = Readings()
            self.degraded.append(f"series.{name}: {error}; going on with what was kept")
        if len(readings):
            unit = unit_of(series, readings.unit, own.unit if own else None)
            if len(samples := as_samples(readings, series, unit, context.level).present()):
                kept = store.add(samples, unit), unit
        if kept is None or (series.counter and own is None and len(kept[0]) < 2):
            return own
        samples, unit = kept
        if own is None:
            spacing = np.diff(samples.start) if len(samples) > 1 else [HOUR]
            understood = {"format": f"link.{series.link}", "unit": unit.text}
            return Export(samples, unit, max(MINUTE, usual_step(np.median(spacing))), understood=understood)
        if _kind(own.samples, own.unit) != _kind(samples, unit):
            raise InputError(f"the link reads {unit.text}, but the file has {own.unit.text}: set `link_unit`")
        understood = {**own.understood, "continued by": f"link.{series.link}"}
        return replace(own, samples=overlay(samples, own.samples), understood=understood)

    def _fetched(self, name: str, since: pd.Timestamp | None, is_level: bool) -> Readings:
        series = self._series[name]
        key, now = str(series.link), self._around.now()
        if key not in self._links:
            self._links[key] = self.enter_context(
                open_link(key, self._settings[key], self._series, self._around)
            )
        if isinstance(link := self._links[key], LinkError):
            raise link
        if not link.has_history and series.known == "never" and not is_level:
            return Readings()  # only a running loop sees how long a reading holds
        since = now - link.settings.history if since is None else min(since, now - OVERLAP)
        try:
            return link.history(name, since)
        except LinkError as error:
            self._links[key] = error
            raise
