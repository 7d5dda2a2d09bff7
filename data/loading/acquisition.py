"""Fetching, reading and keeping one series: from a file, a URL, a feed, or a pandas Series."""

import io
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.feeds.energy_charts import fetch_prices
from morrow.data.feeds.open_meteo import fetch_weather
from morrow.data.quality.plausibility import check_size, check_unit
from morrow.data.reading.download import FeedError, is_url
from morrow.data.reading.export import Context, Export
from morrow.data.reading.sources import Sources
from morrow.data.samples import to_moment
from morrow.data.settings import SeriesSettings
from morrow.data.store.exports import keep, kept_export
from morrow.data.store.forecasts import first_kept, keep_forecasts, kept_forecasts
from morrow.data.store.history import KeptHistory


@dataclass
class Acquisition:
    """One reading of a site's sources. `degraded` collects those that failed without stopping the site."""

    clock: Clock
    place: Place
    sources: Sources
    history: Path | None
    currency: str | None
    now: pd.Timestamp
    degraded: list[str] = field(default_factory=list)

    def series(self, name: str, settings: SeriesSettings, context: Context, since: date) -> Export | None:
        """A series with its history. `since` is the first day that a feed should supply."""
        is_copy = not settings.keep and settings.feed is None
        # A URL's last good copy lives apart, so that it never replaces a history.
        history = KeptHistory(self.history / "last.good" if self.history and is_copy else self.history, name)
        if settings.feed == "open-meteo":
            return self._weather(name, settings, context, history, since)

        is_remote = settings.feed is not None or is_url(settings.file or "")
        try:
            if settings.feed == "energy-charts":
                export = fetch_prices(
                    settings, kept_export(history, settings), since, self.clock.day_of(self.now)
                )
            else:
                export = self.sources.read(str(settings.file), settings, context)
        except (FeedError, InputError) as error:
            kept = kept_export(history, settings) if settings.keep or is_remote else None
            return self._stand_in(name, kept, error, context)
        self._check(export, settings, context)
        if settings.keep or is_remote:
            return keep(history, export, settings, merge=not is_copy)
        return export

    def _weather(
        self, name: str, settings: SeriesSettings, context: Context, history: KeptHistory, since: date
    ) -> Export | None:
        kept, first = kept_forecasts(history, settings, self.clock), first_kept(history)
        lacks_past = first is None or first > self.clock.midnight(since + DAY)
        try:
            fetched = fetch_weather(settings, self.place, since if lacks_past else None, self.now)
        except FeedError as error:
            return self._stand_in(name, kept, error, context)
        return keep_forecasts(history, fetched, settings, self.clock, self.now)

    def given(self, series: pd.Series, settings: SeriesSettings, context: Context) -> Export:
        """A pandas Series, read like the file that it stands in for."""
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
        usual = f"{self.currency or 'currency'}/kWh" if settings.kind == "price" else "kW"
        unit = settings.unit or ("kWh" if settings.counter or context.level else usual)
        options = settings.model_copy(
            update={"unit": unit, "column": None, "where": None, "time_column": None}
        )
        export = Sources().read_one("the given Series", content.getvalue, options, context)
        self._check(export, settings, context)
        return export

    def _check(self, export: Export, settings: SeriesSettings, context: Context) -> None:
        """Before anything is kept, so that a misread export cannot spoil the history."""
        check_unit(export, settings, self.currency, context.level)
        if not context.level:
            check_size(export.means(settings.counter, []), export.unit, settings)

    def _stand_in(self, name: str, kept: Export | None, error: Exception, context: Context) -> Export | None:
        if kept is not None:
            end = to_moment(kept.samples.end[-1]).tz_convert(self.clock.timezone)
            self.degraded.append(
                f"series.{name}: {error}; using what was kept, which ends {end:%Y-%m-%d %H:%M}"
            )
            return replace(kept, notes=())
        if isinstance(error, FeedError) and (context.level or context.only_input):
            self.degraded.append(f"series.{name}: {error}; going on without it")
            return None
        raise error
