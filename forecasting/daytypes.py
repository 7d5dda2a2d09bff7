"""Weekdays and public holidays."""

from collections.abc import Container
from datetime import date
from functools import cache
from importlib.resources import files

from morrow.data.clock import each_day
from morrow.data.errors import InputError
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


@cache
def public_holidays(code: str | None, timezone: str) -> Container[date]:
    """The holidays of a country or region ("DE", "CH-AG"); by default, of the time zone's country."""
    import holidays

    country, _, region = (code or country_of(timezone) or "").partition("-")
    try:
        return holidays.country_holidays(country.upper(), subdiv=region or None)
    except NotImplementedError as error:
        if code is None:
            return frozenset()
        raise InputError(
            f'holidays: no calendar is known for "{code}". Give a country code, with an optional region, '
            'like "DE" or "CH-AG".'
        ) from error


def country_of(timezone: str) -> str | None:
    table = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text(encoding="utf-8")
    rows = (line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return next((row[0] for row in rows if row[2] == timezone), None)
