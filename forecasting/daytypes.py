"""Public holidays, as the models ask for them."""

from datetime import date

from morrow.data.clock import each_day
from morrow.data.holidays import public_holidays
from morrow.forecasting.cache import Cache, digest


class Holidays:
    """A site's public holidays, cached by the year, since their library is slow to import."""

    def __init__(self, code: str | None, timezone: str, kept: Cache) -> None:
        self._place, self._kept = (code, timezone), kept
        self._years: dict[int, frozenset[date]] = {}

    def __contains__(self, day: object) -> bool:
        assert isinstance(day, date)
        if day.year not in self._years:
            self._years[day.year] = self._kept.get(
                "holidays", day.year, lambda: digest(self._place), lambda: self._of(day.year)
            )
        return day in self._years[day.year]

    def _of(self, year: int) -> frozenset[date]:
        calendar = public_holidays(*self._place)
        return frozenset(day for day in each_day(date(year, 1, 1), date(year, 12, 31)) if day in calendar)
