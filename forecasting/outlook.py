"""What a forecaster hands to a planner."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.forecasting.distribution import LEVELS, ensemble_quantiles
from morrow.forecasting.updating import condition

FORMAT = 1
QUANTILE_COLUMNS = [f"q{round(100 * level):02d}" for level in LEVELS]


@dataclass(frozen=True)
class SeriesForecast:
    """One series over a horizon of T steps. Where a step is known, all its figures are equal."""

    point: Floats
    model: str = "known"
    quantiles: Floats | None = None  # (T, 99), at LEVELS
    scenarios: Floats | None = None  # (N, T); row k of every series belongs to the same future
    bounds: tuple[Floats, Floats] | None = None  # the site file's own `lower` and `upper`
    budget: float | None = None
    choice: str = ""  # what made the forecast, in words: what `auto` chose, or a fallback
    limits: tuple[float | None, float | None] = (None, None)  # what the series cannot pass
    publications: tuple[tuple[pd.Timestamp, pd.Timestamp], ...] = ()  # (when, known until), after the issue

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """The central interval of each step. Given bounds hold at any level."""
        if self.bounds is not None:
            return self.bounds
        if self.quantiles is None:
            return self.point, self.point
        return self._quantile(0.5 - level / 2), self._quantile(0.5 + level / 2)

    def total_interval(self, start: int, stop: int, level: float) -> tuple[float, float]:
        """The central interval of the sum over the steps from `start` up to `stop`."""
        if self.bounds is not None or self.scenarios is None:
            lower, upper = self.interval(level)
            return float(lower[start:stop].sum()), float(upper[start:stop].sum())
        totals = self.scenarios[:, start:stop].sum(axis=1)
        low, high = np.quantile(totals, [0.5 - level / 2, 0.5 + level / 2], method="weibull")
        return float(low), float(high)

    def updated(self, observed: Floats, step_hours: float) -> "SeriesForecast":
        """The forecast given the observed values, which are NaN in the other steps."""
        seen = np.isfinite(observed)
        if not seen.any():
            return self
        point, quantiles, scenarios, bounds = self.point, self.quantiles, self.scenarios, self.bounds
        if bounds is not None:
            bounds = np.where(seen, observed, bounds[0]), np.where(seen, observed, bounds[1])
        if scenarios is not None:
            low, high = bounds or self.limits
            low, high = -np.inf if low is None else low, np.inf if high is None else high
            moved = condition(point, scenarios, observed, step_hours)
            point, scenarios, paths = (np.where(seen, observed, each.clip(low, high)) for each in moved)
            quantiles = ensemble_quantiles(paths)
        elif quantiles is not None:
            quantiles = np.where(seen[:, None], observed[:, None], quantiles)
        point = np.where(seen, observed, point)
        return replace(self, point=point, quantiles=quantiles, scenarios=scenarios, bounds=bounds)

    def during(self, steps: slice) -> "SeriesForecast":
        return replace(
            self,
            point=self.point[steps],
            quantiles=None if self.quantiles is None else self.quantiles[steps],
            scenarios=None if self.scenarios is None else self.scenarios[:, steps],
            bounds=None if self.bounds is None else (self.bounds[0][steps], self.bounds[1][steps]),
        )

    def to_dict(self) -> dict[str, Any]:
        arrays = {name: getattr(self, name) for name in ("point", "quantiles", "scenarios", "bounds")}
        return {
            "model": self.model,
            "choice": self.choice,
            "budget": self.budget,
            "limits": list(self.limits),
            "publications": [[moment.isoformat() for moment in pair] for pair in self.publications],
            **{name: None if array is None else np.asarray(array).tolist() for name, array in arrays.items()},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "SeriesForecast":
        def array(name: str) -> Floats | None:
            return None if stored[name] is None else np.array(stored[name], dtype=float)

        bounds = array("bounds")
        return cls(
            point=np.array(stored["point"], dtype=float),
            model=stored["model"],
            quantiles=array("quantiles"),
            scenarios=array("scenarios"),
            bounds=None if bounds is None else (bounds[0], bounds[1]),
            budget=stored["budget"],
            choice=stored["choice"],
            limits=tuple(stored["limits"]),
            publications=tuple((_moment(when), _moment(until)) for when, until in stored["publications"]),
        )

    def _quantile(self, probability: float) -> Floats:
        assert self.quantiles is not None
        position = float(np.interp(probability, LEVELS, np.arange(len(LEVELS))))
        below = min(int(position), len(LEVELS) - 2)
        lower, upper = self.quantiles[:, below], self.quantiles[:, below + 1]
        return lower + (position - below) * (upper - lower)


@dataclass(frozen=True)
class Outlook:
    """Every series that a plan needs, as seen at `issued_at`."""

    index: pd.DatetimeIndex
    issued_at: pd.Timestamp
    series: Mapping[str, SeriesForecast]
    data_until: pd.Timestamp | None = None  # where the measurements of the forecast series end
    warnings: tuple[str, ...] = ()
    degraded: tuple[str, ...] = ()  # those of the warnings that tell of a failure; they are not saved apart
    # In a back-test: the series as newer weather runs made them, and from when. Only `updated` reads them.
    revisions: tuple[tuple[pd.Timestamp, Mapping[str, SeriesForecast]], ...] = ()

    @property
    def points(self) -> dict[str, Floats]:
        return {name: forecast.point for name, forecast in self.series.items()}

    @property
    def news(self) -> list[pd.Timestamp]:
        """When more than a measurement comes in: prices are published, or a newer weather run arrives."""
        published = (when for each in self.series.values() for when, _ in each.publications)
        return sorted({*published, *(when for when, _ in self.revisions)})

    def since(self, moment: pd.Timestamp) -> "Outlook":
        """The same outlook without the steps that start before `moment`."""
        steps = slice(int(self.index.searchsorted(moment)), None)

        def rest(series: Mapping[str, SeriesForecast]) -> dict[str, SeriesForecast]:
            return {name: forecast.during(steps) for name, forecast in series.items()}

        revisions = tuple((when, rest(series)) for when, series in self.revisions)
        return replace(self, index=self.index[steps], series=rest(self.series), revisions=revisions)

    def updated(self, observed: Mapping[str, Floats], moment: pd.Timestamp) -> "Outlook":
        """The issued outlook, given what has been observed by the step that is under way at `moment`.

        Each array starts at the first step, may be of any length, and is NaN where nothing was measured.
        Later steps are ignored, unless they belong to a day that has been published by `moment`. The update
        starts from the last of the `revisions` that has come by then.
        """
        begun = int(self.index.searchsorted(moment, "right"))
        step_hours = (self.index[1] - self.index[0]).total_seconds() / 3600 if len(self.index) > 1 else 1.0
        series = dict(self.series)
        for when, revised in self.revisions:
            series |= revised if when <= moment else {}
        for name in series.keys() & observed.keys():
            published = [until for when, until in series[name].publications if when <= moment]
            count = max([begun, *(int(self.index.searchsorted(until)) for until in published)])
            known = np.asarray(observed[name], dtype=float)[:count]
            values = np.full(len(self.index), np.nan)
            values[: len(known)] = known
            series[name] = series[name].updated(values, step_hours)
        return replace(self, series=series, revisions=())

    def to_frame(self, timezone: str = "UTC", actual: pd.DataFrame | None = None) -> pd.DataFrame:
        """The rows of `forecast.csv`. `actual` has a column for each series that has been measured."""
        measured = pd.DataFrame() if actual is None else actual.reindex(self.index)
        tables = []
        for name, forecast in self.series.items():
            quantiles = forecast.quantiles
            if quantiles is None:
                quantiles = np.repeat(forecast.point[:, None], len(LEVELS), axis=1)
            head = {
                "time": self.index.tz_convert(timezone),
                "issued": self.issued_at.tz_convert(timezone),
                "series": name,
                "model": forecast.model,
            }
            truth = measured[name] if name in measured else np.full(len(self.index), np.nan)
            figures = np.column_stack([forecast.point, quantiles, truth])
            tables.append(pd.DataFrame(head).join(pd.DataFrame(figures, columns=_FIGURES)))
        if not tables:
            return pd.DataFrame(columns=["time", "issued", "series", "model", *_FIGURES])
        return pd.concat(tables, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, which `from_dict` reads back exactly."""
        return {
            "format": FORMAT,
            "index": [moment.isoformat() for moment in self.index],
            "issued_at": self.issued_at.isoformat(),
            "data_until": None if self.data_until is None else self.data_until.isoformat(),
            "warnings": list(self.warnings),
            "series": {name: forecast.to_dict() for name, forecast in self.series.items()},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Outlook":
        if stored.get("format") != FORMAT:
            raise InputError(
                f"The saved forecast has format {stored.get('format')!r}, and this version of Morrow "
                f"reads format {FORMAT}. Make the plan again."
            )
        index = pd.DatetimeIndex(pd.to_datetime(stored["index"], utc=True), freq="infer", name="time")
        return cls(
            index=index.as_unit("us"),
            issued_at=_moment(stored["issued_at"]),
            series={name: SeriesForecast.from_dict(entry) for name, entry in stored["series"].items()},
            data_until=None if stored["data_until"] is None else _moment(stored["data_until"]),
            warnings=tuple(stored["warnings"]),
        )


_FIGURES = ["point", *QUANTILE_COLUMNS, "actual"]


def _moment(text: str) -> pd.Timestamp:
    return pd.Timestamp(text).tz_convert("UTC").as_unit("us")
