"""Weather forecasts from Open-Meteo."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from morrow.data.clock import DAY
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.feeds.replies import fetch_series
from morrow.data.reading.download import FeedError
from morrow.data.reading.export import IssuedForecasts
from morrow.data.samples import HOUR, Micros, Samples, micros
from morrow.data.settings import SeriesSettings

URL = "https://api.open-meteo.com/v1/forecast"
ARCHIVE_URL = "https://previous-runs-api.open-meteo.com/v1/forecast"
FORECAST_DAYS = 4
ARCHIVE_LEAD_DAYS = 2
_OF_PRECEDING_HOUR = re.compile(
    r".*(radiation|irradiance)|precipitation.*|rain|showers|snowfall|sunshine_duration|wind_gusts_10m"
)


def fetch_weather(
    settings: SeriesSettings, place: Place, since: date | None, now: pd.Timestamp
) -> IssuedForecasts:
    """The present forecast and, with `since`, those from that day on. Raises FeedError without the first."""
    if place.latitude is None or place.longitude is None:
        raise InputError("Open-Meteo needs to know where the site is: set `latitude` and `longitude`")
    where = {"latitude": f"{place.latitude:.4f}", "longitude": f"{place.longitude:.4f}"}
    latest, unit = _fetch(settings, settings.feed_url or URL, {**where, "forecast_days": str(FORECAST_DAYS)})
    forecasts = IssuedForecasts(str(settings.variable), unit, latest)
    if since is None:
        return forecasts
    try:
        return replace(forecasts, archive=_archived(settings, where, since, now))
    except FeedError as error:
        return replace(forecasts, notes=(f"earlier forecasts, for training, could not be fetched: {error}",))


def _fetch(
    settings: SeriesSettings, url: str, parameters: dict[str, str], suffix: str = ""
) -> tuple[Samples, str]:
    name = f"{settings.variable}{suffix}"
    parameters = {**parameters, "hourly": name, "timeformat": "unixtime", "timezone": "GMT"}
    moments, values, unit = fetch_series(
        url, parameters, settings.token_env, "hourly.time", f"hourly.{name}", f"hourly_units.{name}"
    )
    if not _OF_PRECEDING_HOUR.fullmatch(str(settings.variable)):
        values = np.append(np.nan, (values[:-1] + values[1:]) / 2)  # the others hold at an instant
    hours = Samples(moments[:-1], moments[1:], values[1:])
    return hours.take(hours.end - hours.start == HOUR), unit


def _archived(
    settings: SeriesSettings, where: dict[str, str], since: date, now: pd.Timestamp
) -> tuple[Samples, Micros]:
    """What the service forecast two days before each past hour, so that a new site can train at once."""
    period = {"start_date": str(since - DAY), "end_date": str(now.date() + DAY)}
    suffix = f"_previous_day{ARCHIVE_LEAD_DAYS}"
    samples, _ = _fetch(settings, settings.feed_url or ARCHIVE_URL, {**where, **period}, suffix)
    return samples, samples.end - micros(ARCHIVE_LEAD_DAYS * DAY)
