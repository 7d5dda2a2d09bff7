"""When a site's night runs, and which day a run plans."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
from cronsim import CronSim, CronSimError

from morrow.data.clock import DAY, Clock
from morrow.data.errors import InputError
from morrow.flows.site.definition import Site

HEAD_START = timedelta(minutes=15)  # so that the plan is there by its issue time
LATEST_START = timedelta(hours=6)  # a run later in the day than this is not for that day
_ALIASES = {"@daily": "0 0 * * *", "@midnight": "0 0 * * *", "@hourly": "0 * * * *", "@weekly": "0 0 * * 0"}


def cron_of(site: Site) -> str:
    """`plan.cron`, or by default a little before each issue time."""
    if site.plan.cron is None:
        start = datetime(2001, 1, 3) - site.clock.lead - HEAD_START
        return f"{start.minute} {start.hour} * * *"
    return _ALIASES.get(site.plan.cron.strip().lower(), site.plan.cron.strip())


def day_for(clock: Clock, scheduled: pd.Timestamp) -> date:
    """The day whose issue time is nearest, among those that have not begun or only just."""
    today = clock.day_of(scheduled)
    days = [today + offset * DAY for offset in (2, 1, 0)]
    open_days = [day for day in days if scheduled - clock.midnight(day) <= LATEST_START]
    return min(open_days, key=lambda day: abs(clock.issue_time(day) - scheduled))


def last_due(site: Site, moment: pd.Timestamp) -> pd.Timestamp:
    return _tick(site, moment, reverse=True)


def next_due(site: Site, moment: pd.Timestamp) -> pd.Timestamp:
    return _tick(site, moment, reverse=False)


def _tick(site: Site, moment: pd.Timestamp, reverse: bool) -> pd.Timestamp:
    fields = cron_of(site).split()
    if len(fields) == 6:
        fields.insert(0, fields.pop())  # Prefect has the seconds last, cronsim first
    local = moment.to_pydatetime(warn=False).astimezone(ZoneInfo(site.clock.timezone))
    try:
        return pd.Timestamp(next(CronSim(" ".join(fields), local, reverse))).tz_convert("UTC")
    except (CronSimError, StopIteration) as error:
        reason = str(error).lower() or "never due"
        raise InputError(
            f"{site.path}: plan.cron: {site.plan.cron!r} is not a schedule ({reason}). "
            'Give minute, hour, day, month and weekday, like "45 23 * * *".'
        ) from None
