"""Public holidays."""

from collections.abc import Container
from datetime import date
from functools import cache
from importlib.resources import files

from morrow.data.errors import InputError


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
