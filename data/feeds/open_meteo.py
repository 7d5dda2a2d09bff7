"""Weather forecasts from Open-Meteo, and earlier ones from its Previous Runs API: https://open-meteo.com."""

import math
import re
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from morrow.data.clock import DAY
from morrow.data.feeds.contract import Answer, Query, periods
from morrow.data.reading.download import FeedError, Request
from morrow.data.samples import HOUR, SECOND, Micros, Samples, micros
from morrow.data.units import Unit, known_unit

URL = "https://api.open-meteo.com/v1/forecast"
PAID_URL = "https://customer-api.open-meteo.com/v1/forecast"
FORECAST_DAYS = 4
RUN_IS_OUT_AFTER = timedelta(hours=6)
"""The archive counts from when a run began. A global model takes hours more to compute and deliver."""
_ARCHIVED_DAYS = 7
_OF_PRECEDING_HOUR = re.compile(
    r".*(radiation|irradiance|evapotranspiration)|precipitation.*|rain|showers|snowfall|sunshine_duration"
    r"|wind_gusts_10m"
)
_CODES = ("weather_code", "weathercode", "is_day")


def fetch(query: Query) -> Answer:
    variable = str(query.feed.variable)
    url = query.url(PAID_URL if query.feed.token_env else URL)
    reply = _ask(query, url, [variable], {"forecast_days": str(FORECAST_DAYS)})
    unit = reply["hourly_units"][variable].strip()[:40]
    answer = Answer(_hours(reply, variable, variable), known_unit(unit) or Unit(unit, "other"))
    if "tilted" in variable and len(query.planes) != 1 and "tilt=" not in url:
        answer = replace(answer, notes=(f"without `tilt`, {variable} is that of a horizontal plane",))
    if query.first > query.last:
        return answer
    try:
        return replace(answer, archive=_archive(query, url, variable))
    except (FeedError, LookupError, TypeError, ValueError) as error:
        reason = error if isinstance(error, FeedError) else "the archive's answer is not as documented"
        note = f"earlier forecasts, for training, could not be fetched: {reason}"
        return replace(answer, notes=(*answer.notes, note))


def _ask(query: Query, url: str, names: list[str], period: dict[str, str]) -> Any:
    latitude, longitude = query.coordinates()
    parameters = {"latitude": latitude, "longitude": longitude, "hourly": ",".join(names), **period}
    parameters |= {"timeformat": "unixtime", "timezone": "GMT"}
    if "tilted" in names[0] and len(query.planes) == 1:
        (plane,) = query.planes
        parameters |= {"tilt": f"{plane.tilt:g}", "azimuth": f"{plane.azimuth - 180:g}"}
    # The service takes its key as a parameter. A mirror may want it as a bearer token instead.
    key = query.feed.token_env
    bearer = key if query.feed.feed_url else None
    return query.json(
        Request(url, parameters, bearer, {"apikey": key} if key and "apikey=" not in url else {})
    )


def _hours(reply: Any, name: str, variable: str) -> Samples:
    moments, values = (np.array(reply["hourly"][key], dtype=float) for key in ("time", name))
    before, after = values[:-1], values[1:]
    if _OF_PRECEDING_HOUR.fullmatch(variable):
        means = after
    elif variable in _CODES:
        means = before
    elif "direction" in variable:
        means = (before + ((after - before + 180) % 360 - 180) / 2) % 360  # the short way round
    else:
        means = (before + after) / 2  # they hold at an instant
    hours = periods(zip(moments[:-1] * SECOND, moments[1:] * SECOND, means, strict=True))
    return hours.take(hours.end - hours.start == HOUR)


def _archive(query: Query, url: str, variable: str) -> tuple[tuple[Samples, Micros], ...]:
    """What was forecast one day before each hour, and so on, until a run is early enough for every hour."""
    url = re.sub(r"(?<=[/@-])api\.open-meteo\.com", "previous-runs-api.open-meteo.com", url, count=1)
    furthest = min(_ARCHIVED_DAYS, math.ceil((query.lead + RUN_IS_OUT_AFTER) / DAY))
    names = {f"{variable}_previous_day{days}": days * DAY for days in range(1, max(1, furthest) + 1)}
    period = {"start_date": str(query.first - DAY), "end_date": str(query.last + DAY)}
    reply = _ask(query, url, list(names), period)
    runs = ((_hours(reply, name, variable), lead) for name, lead in names.items())
    return tuple((hours, hours.end - micros(lead - RUN_IS_OUT_AFTER)) for hours, lead in runs)
