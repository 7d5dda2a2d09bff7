"""The forecasts of a back-test, each made once for all the runs that meet it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from morrow.data.clock import DAY, Clock
from morrow.evaluation.backtest.replay import Day, observed_during
from morrow.evaluation.backtest.runs import Contender, Forecasts
from morrow.forecasting.forecaster import Forecaster


class ForecastDesk:
    """Forecasts the `spans` of days in their order.

    For each week that is ready, `series` has what the runs meet, by the place of their forecasts among
    `wanted`, and `notes` has the forecasts' warnings.
    """

    def __init__(
        self,
        contenders: Iterable[Contender],
        spans: Sequence[Sequence[date]],
        models: Mapping[str, Any] | None,
    ) -> None:
        self.spans = spans
        self.series: list[list[pd.DataFrame]] = []
        self.notes: list[list[str]] = []
        datasets = {each.forecasts: each.variant.dataset for each in contenders}
        self.wanted = list(datasets)
        needs = {(each.data, each.names): dataset for each, dataset in datasets.items()}
        made = {key: Forecaster(dataset, key[1], models) for key, dataset in needs.items()}
        self._forecasters = {each: made[each.data, each.names] for each in self.wanted}
        self._days: dict[int, list[dict[Forecasts, Day]]] = {}

    @property
    def weeks_ready(self) -> int:
        return len(self.series)

    def forecast_a_day(self) -> None:
        week = self.weeks_ready
        days, today = self._days.setdefault(week, []), {}
        for each, forecaster in self._forecasters.items():
            outlook = forecaster.issue_with_revisions(self.spans[week][len(days)], each.horizon)
            today[each] = Day(outlook, observed_during(forecaster.dataset, outlook))
        days.append(today)
        if len(days) == len(self.spans[week]):
            self.notes.append(
                [note for day in days for each in day.values() for note in each.outlook.warnings]
            )
            self.series.append(
                [
                    pd.concat(_as_it_came(day[each], forecaster.dataset.clock) for day in days)
                    for each, forecaster in self._forecasters.items()
                ]
            )

    def days(self, week: int, forecasts: Forecasts) -> list[Day]:
        return [day[forecasts] for day in self._days[week]]

    def forget(self, week: int) -> None:
        del self._days[week]


def _as_it_came(day: Day, clock: Clock) -> pd.DataFrame:
    """The day's series. Where nothing was measured, the forecast stands in, for every method alike."""
    index = day.outlook.index
    series = pd.DataFrame(dict(day.observed), index).combine_first(pd.DataFrame(day.outlook.points, index))
    return series[index < clock.midnight(clock.day_of(index[0]) + DAY)]
