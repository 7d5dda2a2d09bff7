"""Where the loop's knowledge comes from: the links now, or the site's history replayed."""

import logging
import math
from collections.abc import Mapping
from concurrent.futures import Future
from contextlib import suppress
from datetime import timedelta

import numpy as np
import pandas as pd

from morrow.data.dataset import Dataset
from morrow.data.errors import InputError, MorrowError
from morrow.data.links.contract import Link, LinkError, Readings
from morrow.data.links.series import KeptReadings, as_samples, unit_of
from morrow.data.quality.cleaning import IMPOSSIBLE_SHARE
from morrow.data.samples import micros
from morrow.data.units import known_unit
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.intraday import step_start
from morrow.flows.jobs.keeping import not_kept
from morrow.flows.live.faults import Fault, sentence
from morrow.flows.live.sensor import Check, Sensor, Trace
from morrow.flows.live.sight import Sight, is_metered, leaves_of, state_value
from morrow.flows.live.timing import WallClock, Worker
from morrow.flows.runtime.workspace import site_folder
from morrow.flows.site.definition import Site
from morrow.flows.site.live import LiveSettings

USUAL_RELOAD, EAGER_RELOAD = timedelta(hours=1), timedelta(minutes=5)
FEED_REUSE = timedelta(minutes=30)
BEYOND_HISTORY = 100  # times the highest value so far: a wrong unit or an error code, and no busy day
BELOW_ZERO_SHARE = 0.1  # an inverter's own use, or a load that is worked out from meters a moment apart


class Replay:
    """A history that does not change."""

    def __init__(self, site: Site, dataset: Dataset, is_simulated: bool) -> None:
        self.site, self.dataset, self._is_simulated = site, dataset, is_simulated

    def look(self, now: pd.Timestamp) -> tuple[Sight, list[Fault]]:
        return Sight(self.site, now, self.dataset, not self._is_simulated), []

    def reloaded(self, sight: Sight) -> Dataset:
        return self.dataset


class Meters:
    """Asks the links before each decision, and reads the files and feeds again now and then, meanwhile."""

    def __init__(
        self, site: Site, links: Mapping[str, Link], clock: WallClock, traces: Mapping[str, Trace]
    ) -> None:
        self.site, self._links, self._clock = site, links, clock
        self._history = site_folder(site.name) / "history"
        self._watched, self._not_kept = site.plant.measured, not_kept(site)
        for name, note in self._not_kept.items():
            logging.getLogger("morrow").warning("series.%s: %s.", name, note)
        live, step, levels = site.live or LiveSettings(), site.clock.step, site.plant.levels
        self._sensors: dict[str, Sensor] = {}
        for name, series in site.series.items():
            if series.link is not None and series.known == "never":
                hold = micros(max(live.patience(step, series), step))
                rests = name in self._watched.values() or series.kind in ("price", "other")
                self._sensors[name] = Sensor(series, name in levels, rests, micros(step), hold)
                self._sensors[name].trace = traces.get(name, Trace())
        self._needed = {*leaves_of(site, site.plant.series_names), *self._watched.values()}
        self._worker = Worker("reload")
        self._reload: Future[Dataset] | None = None
        self._reloaded_at = clock.steady_seconds()
        for link in links.values():
            with suppress(LinkError):  # so that readings gather while the history is read
                link.reach()
        self._take(ingest(site, reuse=FEED_REUSE))

    @property
    def traces(self) -> dict[str, Trace]:
        return {name: sensor.trace for name, sensor in self._sensors.items()}

    def look(self, now: pd.Timestamp) -> tuple[Sight, list[Fault]]:
        faults = [fault for link in self._links.values() for fault in self._poll(link)]
        now = max(now, self._clock.now())
        faults += self._tend_dataset(now)
        return Sight(self.site, now, self.dataset, True, self.traces), faults

    def reloaded(self, sight: Sight) -> Dataset:
        """Everything read afresh, with the sensors' readings. Any thread may call it."""
        self.keep(sight.traces, sight.start)
        return ingest(self.site, reuse=FEED_REUSE)

    def keep(self, traces: Mapping[str, Trace], until: pd.Timestamp) -> None:
        """Add the steps that are over to the kept history."""
        for name, trace in traces.items():
            is_over = (trace.samples.end <= until.value // 1000) | (trace.samples.start == trace.samples.end)
            if trace.unit and is_over.any() and not self._links[str(self.site.series[name].link)].remembers:
                self._kept(name).add(trace.samples.take(is_over), trace.unit)

    def close(self) -> None:
        self._worker.close()
        self.keep(self.traces, step_start(self.site, self._clock.now()))

    def _kept(self, name: str) -> KeptReadings:
        return KeptReadings(self._history, name, self.site.series[name], name not in self._not_kept)

    def _poll(self, link: Link) -> list[Fault]:
        faults, lost = [], None
        for name in link.series:
            readings = Readings()
            try:
                if lost is None and (name in self._sensors or not link.has_history):
                    window = self._sensors[name].window if name in self._sensors else 0
                    readings = link.present(name, self._clock.now() - timedelta(microseconds=window))
            except LinkError as error:
                lost = error
            except InputError as error:
                faults += [Fault(f"series.{name}: {sentence(error)}")] * (name in self._needed)
            try:
                self._add(name, readings)
            except MorrowError as error:
                faults.append(Fault(f"series.{name}: {sentence(error)}"))
        return faults + ([] if lost is None else [Fault(sentence(lost))])

    def _add(self, name: str, readings: Readings) -> None:
        now, series = self._clock.now(), self.site.series[name]
        if name in self._sensors:
            self._sensors[name].add(readings, now.value // 1000, step_start(self.site, now).value // 1000)
        elif len(readings):  # a list of prices, which a broker may not retain
            unit = unit_of(series, readings.unit)
            if len(samples := as_samples(readings, series, unit, is_level=False).present()):
                self._kept(name).add(samples, unit)
                self._reloaded_at = -math.inf

    def _tend_dataset(self, now: pd.Timestamp) -> list[Fault]:
        seconds = self._clock.steady_seconds()
        is_idle = self._reload is None or self._reload.done()
        if is_idle and seconds - self._reloaded_at >= self._reload_interval(now).total_seconds():
            self._adopt()
            sight = Sight(self.site, now, self.dataset, True, self.traces)
            self._reload, self._reloaded_at = self._worker.start(lambda: self.reloaded(sight)), seconds
            self._clock.has_finished(self._reload, seconds=1)
        error = self._adopt()
        return [] if error is None else [Fault(f"The site's data cannot be read again: {sentence(error)}")]

    def _adopt(self) -> BaseException | None:
        if self._reload is None or not self._reload.done():
            return None
        if (error := self._reload.exception()) is None:
            self._take(self._reload.result())
            self._reload = None
        return error

    def _reload_interval(self, now: pd.Timestamp) -> timedelta:
        """Short while files are the only meters, or prices are due."""
        site, frame, interval = self.site, self.dataset.frame, USUAL_RELOAD
        for name in self._needed - self._sensors.keys():
            series = site.series[name]
            if is_metered(site, name):
                is_local = series.file is not None and "://" not in series.file
                patience = (site.live or LiveSettings()).patience(site.clock.step, series)
                interval = min(interval, EAGER_RELOAD, patience / 2 if is_local else EAGER_RELOAD)
            elif series.known == "day" and name in frame and (until := self.dataset.known_until(name, now)):
                is_late = np.isnan(frame[name].get(until - site.clock.step, np.nan))
                interval = min(interval, EAGER_RELOAD) if is_late else interval
        return min(interval, EAGER_RELOAD) if self._reload is not None else interval

    def _take(self, dataset: Dataset) -> None:
        self.dataset = dataset
        for name, sensor in self._sensors.items():
            stated = dataset.provenance[name].understood.get("unit", "") if name in dataset.provenance else ""
            sensor.file_unit = known_unit(stated.partition(",")[0])
            sensor.check = self._check_of(name)

    def _check_of(self, name: str) -> Check:
        if keys := [key for key, each in self._watched.items() if each == name]:
            return lambda values, unit: np.isnan(
                [state_value(self.site, keys[0], each, unit.text) for each in values]
            )
        least_kw, most_kw = self._possible_kw(name)
        return lambda values, _: (values < least_kw) | (values > most_kw)

    def _possible_kw(self, name: str) -> tuple[float, float]:
        series, frame = self.site.series[name], self.dataset.frame
        if series.kind not in ("pv", "load") and not series.counter:
            return -math.inf, math.inf
        past = frame[name].dropna().to_numpy() if name in frame else np.empty(0)
        capacity_kw = self.dataset.capacity_kw(name, pd.DatetimeIndex([self._clock.now()]))
        if capacity_kw is not None and capacity_kw[0] > 0:
            size_kw, most_kw = capacity_kw[0], IMPOSSIBLE_SHARE * capacity_kw[0]
        elif len(past) * self.site.clock.step >= timedelta(days=1):
            size_kw = max(np.abs(past).max(), 1.0)
            most_kw = BEYOND_HISTORY * size_kw
        else:
            return -math.inf, math.inf
        return IMPOSSIBLE_SHARE * past.min(initial=0) - BELOW_ZERO_SHARE * size_kw, most_kw
