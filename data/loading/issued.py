"""A series that a service forecasts: each run is kept, and each day shows the run that its plan had."""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from morrow.data.clock import DAY
from morrow.data.dataset import publication_time
from morrow.data.feeds.contract import Answer, Plane
from morrow.data.loading.fetching import Fetcher, in_turn
from morrow.data.reading.export import Export
from morrow.data.samples import Micros, Samples, overlay
from morrow.data.settings import SeriesSettings
from morrow.data.store.forecasts import as_planned, days_lacking, keep_runs
from morrow.data.store.history import KeptHistory, Revision
from morrow.data.units import Unit, known_unit


class IssuedSeries:
    """`store` opens the series' history, with a suffix to its name.

    Forecasts for another place, plane or variable are never mixed in: they get a history of their own.
    """

    def __init__(
        self,
        fetcher: Fetcher,
        settings: SeriesSettings,
        planes: tuple[Plane, ...],
        store: Callable[[str], KeptHistory],
    ) -> None:
        self.fetcher, self.settings, self.planes = fetcher, settings, planes
        self.subject = self._subject()
        usual, apart = store(""), store(f" for {json.dumps(self.subject, sort_keys=True)}")
        is_usual = apart.read() is None and not apart.damaged and self._is_of_subject(usual.read())
        self.history = usual if is_usual else apart
        self.revision = self.history.read()
        is_new = not is_usual and self.revision is None
        self._notes = (f"{usual.folder} is for another place or variable, so a new history begins",) * is_new

    def kept(self) -> Export | None:
        """The history alone."""
        return self._export(self._planned(), self.settings.feeds[0].service.title, ())

    def refreshed(self, since: date, faults: list[str]) -> Export | None:
        """With the present forecast, and earlier ones for days that lack any. Raises if no feed answers."""
        clock, now = self.fetcher.clock, self.fetcher.now
        today, planned = clock.day_of(now), self._planned()
        # Tomorrow is past its issue time too, for a run that comes late in the day.
        last = today + DAY if publication_time(self.settings, clock, today + DAY) <= now else today
        wanted: dict[str, Any] = {"planes": self.planes}
        if lacking := days_lacking(planned, clock, since, last):
            lead = clock.midnight(today + DAY) - publication_time(self.settings, clock, today)
            wanted |= {"first": lacking[0], "last": lacking[-1], "lead": lead.to_pytimedelta()}
        ((feed, answer),) = in_turn(self.settings, lambda feed: self.fetcher.ask(feed, **wanted), faults)

        about = {"variable": self.subject["variable"], "unit": answer.unit.text, "subject": self.subject}
        self.revision = keep_runs(self.history, self._runs(answer, planned), about)
        # What is still ahead may use the forecast just fetched. Once it is past, only a timely one counts.
        ahead = answer.samples.take(answer.samples.end > now.value // 1000)
        samples = overlay(ahead, as_planned(self.revision, self.settings, clock))
        return self._export(samples, feed.service.title, (*self._notes, *answer.notes))

    def _runs(self, answer: Answer, planned: Samples | None) -> list[tuple[Samples, Micros]]:
        """The archive only fills gaps, so that what a past plan saw never changes."""
        now = self.fetcher.now.value // 1000
        runs = [(answer.samples, np.full(len(answer.samples), now))]
        for samples, issued in answer.archive:
            fills = (issued < now) & ~np.isin(samples.start, [] if planned is None else planned.start)
            runs.append((samples.take(fills), issued[fills]))
        return runs

    def _planned(self) -> Samples | None:
        return as_planned(self.revision, self.settings, self.fetcher.clock) if self.revision else None

    def _subject(self) -> dict[str, Any]:
        """A place counts to about a kilometre. A plant that grows is still the same plant."""
        settings, place = self.settings, self.fetcher.place
        if settings.rooftop is not None:
            return {"variable": settings.variable or "pv_estimate", "rooftop": settings.rooftop}
        subject: dict[str, Any] = {
            "variable": settings.variable or "pv_estimate",
            "place": [round(place.latitude or 0.0, 2), round(place.longitude or 0.0, 2)],
        }
        if "tilted" in subject["variable"] and len(self.planes) == 1:
            subject["plane"] = [float(self.planes[0].tilt), float(self.planes[0].azimuth)]
        return subject

    def _is_of_subject(self, revision: Revision | None) -> bool:
        if revision is None:
            return True
        # The first release recorded no place, and forecast only for the horizontal.
        released = {"variable": revision.about.get("variable"), "place": self.subject.get("place")}
        return bool(revision.about.get("subject", released) == self.subject)

    def _export(self, samples: Samples | None, title: str, notes: tuple[str, ...]) -> Export | None:
        if self.revision is None or samples is None or not len(samples):
            return None
        text = self.revision.about["unit"]
        unit = known_unit(text) or Unit(text, "other")
        export = Export(samples, unit, int((samples.end - samples.start).max()), notes=notes)
        return replace(
            export, understood={"format": f"{title}, {self.subject['variable']}", "unit": unit.text}
        )
