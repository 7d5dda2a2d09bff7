"""Keeping each forecast as it was issued, so that a replay sees only what was there at the time."""

from datetime import timedelta

import pandas as pd

from morrow.data.clock import Clock
from morrow.data.dataset import publication_time
from morrow.data.errors import InputError
from morrow.data.reading.export import Export, IssuedForecasts
from morrow.data.samples import HOUR, Samples, overlay, to_index
from morrow.data.settings import SeriesSettings
from morrow.data.store.history import KeptHistory, Revision
from morrow.data.units import Unit, known_unit

RUN_DELAY = timedelta(hours=1)
"""A nightly run fetches its forecast just after the issue time. So long after it, a fetch is that run's."""


def kept_forecasts(history: KeptHistory, settings: SeriesSettings, clock: Clock) -> Export | None:
    """Each day as it was forecast for that day's plan. Refuses a history of another variable."""
    kept = history.read()
    if kept is not None and kept.about.get("variable") != settings.variable:
        raise InputError(
            f"the history in {history.folder} is not of {settings.variable}: "
            "give the series a new name, or move that folder away"
        )
    return _export(as_planned(kept, settings, clock), kept, ()) if kept else None


def first_kept(history: KeptHistory) -> pd.Timestamp | None:
    kept = history.read()
    return None if kept is None else kept.rows["start"].min()


def keep_forecasts(
    history: KeptHistory, fetched: IssuedForecasts, settings: SeriesSettings, clock: Clock, now: pd.Timestamp
) -> Export | None:
    """The history with the forecasts fetched at `now`."""
    issues = [Revision.of(fetched.latest, {}).rows.assign(issued=now.as_unit("us"))]
    if fetched.archive is not None:
        samples, issued = fetched.archive
        issues.append(Revision.of(samples, {}).rows.assign(issued=to_index(issued)))
    about = {"variable": fetched.variable, "unit": fetched.unit}
    stored = history.update(lambda current: Revision(_with_issues(current, issues), about))
    # What is still ahead may use the forecast just fetched. Once it is past, only a timely one counts.
    ahead = fetched.latest.take(fetched.latest.end > now.value // 1000)
    return _export(overlay(ahead, as_planned(stored, settings, clock)), stored, fetched.notes)


def as_planned(kept: Revision, settings: SeriesSettings, clock: Clock) -> Samples:
    """For each hour, the last forecast that was there when its day's plan was issued."""
    rows = kept.rows.dropna()
    days = rows["start"].dt.tz_convert(clock.timezone).dt.date
    deadlines = {day: publication_time(settings, clock, day) + RUN_DELAY for day in set(days)}
    timely = rows[rows["issued"] <= pd.to_datetime(days.map(deadlines), utc=True)]
    return Revision(timely.sort_values(["start", "issued"]).drop_duplicates("start", keep="last"), {}).samples


def _with_issues(current: Revision | None, issues: list[pd.DataFrame]) -> pd.DataFrame:
    """All forecasts so far. A value that repeats the one before it adds nothing, so a rerun is safe."""
    rows = pd.concat([*([current.rows] if current else []), *issues]).sort_values(["start", "issued"])
    before = rows.shift()
    same = (rows["value"] == before["value"]) | (rows["value"].isna() & before["value"].isna())
    return rows[~(same & (rows["start"] == before["start"]))].reset_index(drop=True)


def _export(samples: Samples, kept: Revision, notes: tuple[str, ...]) -> Export | None:
    unit = known_unit(kept.about["unit"]) or Unit(kept.about["unit"], "other")
    understood = {"format": f"Open-Meteo, {kept.about['variable']}", "unit": unit.text}
    return Export(samples, unit, HOUR, understood=understood, notes=notes) if len(samples) else None
