"""Fetching, reading and keeping one series: from a file, a URL, a feed, or a pandas Series."""

import io
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.feeds.contract import Plane
from morrow.data.loading.fetching import Fetcher
from morrow.data.loading.issued import IssuedSeries
from morrow.data.loading.prices import top_up
from morrow.data.quality.plausibility import check_size, check_unit
from morrow.data.reading.download import FeedError, is_url
from morrow.data.reading.export import Context, Export
from morrow.data.reading.sources import Sources
from morrow.data.samples import to_moment
from morrow.data.settings import SeriesSettings
from morrow.data.store.exports import OtherHistoryError, keep, kept_export
from morrow.data.store.history import KeptHistory


def is_stored(settings: SeriesSettings) -> bool:
    """Whether reading a series writes to the workspace: its history, or a URL's last good copy."""
    return settings.keep or settings.feed is not None or is_url(settings.file or "")


@dataclass
class Acquisition:
    """One reading of a site's sources. The histories of the series in `read_only` stay as they are.

    `degraded` collects what failed without stopping the site, and `issues` the runs of feeds that forecast.
    """

    sources: Sources
    fetcher: Fetcher
    history: Path | None
    read_only: Collection[str]
    degraded: list[str] = field(default_factory=list)
    issues: dict[str, pd.DataFrame] = field(default_factory=dict)

    def series(
        self, name: str, settings: SeriesSettings, context: Context, since: date, planes: tuple[Plane, ...]
    ) -> Export | None:
        """A series with its history. `since` is the first day that a feed should supply."""
        faults: list[str] = []
        if settings.is_kept_as_issued:
            issued = IssuedSeries(self.fetcher, settings, planes, lambda suffix: self._store(name, suffix))
            export = self._issued(name, issued, context, since, faults)
            history = issued.history
        else:
            history = self._store(name, is_copy=not settings.keep and settings.feed is None)
            try:
                export = self._merged(history, settings, context, since, faults)
            except OtherHistoryError:
                if history.writable:
                    raise
                export = self._merged(KeptHistory(None, name), settings, context, since, faults := [])
        self.degraded += [f"series.{name}: {fault}" for fault in (history.fault(), *faults) if fault]
        return export

    def given(self, series: pd.Series, settings: SeriesSettings, context: Context) -> Export:
        """A pandas Series, read like the file that it stands in for. It is never kept."""
        if not isinstance(series, pd.Series) or not isinstance(series.index, pd.DatetimeIndex):
            raise InputError("a series from Python must be a pandas Series with a DatetimeIndex")
        try:
            table = pd.DataFrame(
                {"time": series.index, "value": series.to_numpy(float, na_value=float("nan"))}
            )
        except (TypeError, ValueError):
            raise InputError("a series from Python must hold numbers") from None
        content = io.BytesIO()
        table.to_parquet(content, index=False)
        usual = f"{self.fetcher.currency or 'currency'}/kWh" if settings.kind == "price" else "kW"
        unit = settings.unit or ("kWh" if settings.counter or context.level else usual)
        options = settings.model_copy(
            update={"unit": unit, "column": None, "where": None, "time_column": None}
        )
        export = Sources().read_one("the given Series", content.getvalue, options, context)
        self.check(export, settings, context)
        return export

    def _store(self, name: str, suffix: str = "", is_copy: bool = False) -> KeptHistory:
        # A URL's last good copy lives apart, so that it never replaces a history.
        folder = self.history / "last.good" if self.history and is_copy else self.history
        return KeptHistory(folder, name + suffix, writable=name not in self.read_only)

    def _merged(
        self, history: KeptHistory, settings: SeriesSettings, context: Context, since: date, faults: list[str]
    ) -> Export | None:
        about: dict[str, str] = {}
        try:
            if settings.feed is not None:
                export, about = top_up(self.fetcher, history, settings, since, faults)
            else:
                export = self.sources.read(str(settings.file), settings, context)
        except (FeedError, InputError) as error:
            kept = kept_export(history, settings) if is_stored(settings) else None
            return self._stand_in(kept, error, history, context, faults)
        self.check(export, settings, context)
        if not is_stored(settings):
            return export
        return keep(history, export, settings, merge=settings.keep or settings.feed is not None, **about)

    def _issued(
        self, name: str, issued: IssuedSeries, context: Context, since: date, faults: list[str]
    ) -> Export | None:
        try:
            export = issued.refreshed(since, faults)
        except (FeedError, InputError) as error:
            export = self._stand_in(issued.kept(), error, issued.history, context, faults)
        if issued.revision is not None:
            rows = issued.revision.rows.dropna()
            self.issues[name] = rows.assign(value=rows["value"] * issued.settings.scale)
        return export

    def check(self, export: Export, settings: SeriesSettings, context: Context) -> None:
        """Before anything is kept, so that a misread export cannot spoil the history."""
        check_unit(export, settings, self.fetcher.currency, context.level)
        if not context.level:
            check_size(export.means(settings.counter, []), export.unit, settings)

    def _stand_in(
        self, kept: Export | None, error: Exception, history: KeptHistory, context: Context, faults: list[str]
    ) -> Export | None:
        if kept is not None:
            end = to_moment(kept.samples.end[-1]).tz_convert(self.fetcher.clock.timezone)
            faults.append(f"{error}; using what was kept, which ends {end:%Y-%m-%d %H:%M}")
            return replace(kept, notes=())
        if isinstance(error, FeedError) and (context.level or context.only_input):
            faults.append(f"{error}; going on without it")
            return None
        if history.damaged:
            error.args = (f"{error}; and the history cannot stand in, since {history.damaged[0]} is damaged",)
        raise error
