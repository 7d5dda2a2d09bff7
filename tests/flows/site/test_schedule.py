from datetime import date, timedelta

import pandas as pd
import pytest

from morrow.data.clock import Clock, each_day
from morrow.data.errors import InputError
from morrow.flows.site.definition import load_site
from morrow.flows.site.schedule import cron_of, day_for, last_due, next_due


def zurich(text):
    return pd.Timestamp(text, tz="Europe/Zurich")


@pytest.mark.parametrize(
    ("lead_hours", "scheduled", "day"),
    [
        (0, "2024-05-21 23:45", 22),
        (0, "2024-05-22 00:05", 22),
        (0, "2024-05-22 09:00", 23),
        (12, "2024-05-21 08:00", 22),
        (12, "2024-05-21 11:45", 22),
        (12, "2024-05-21 22:00", 22),
        (24, "2024-05-20 23:45", 22),
    ],
)
def test_the_day_follows_from_the_scheduled_time_and_the_lead(lead_hours, scheduled, day):
    clock = Clock("Europe/Zurich", timedelta(hours=1), timedelta(hours=lead_hours))
    assert day_for(clock, zurich(scheduled)) == date(2024, 5, day)


@pytest.mark.parametrize("zone", ["Europe/Zurich", "America/Santiago"])
@pytest.mark.parametrize("lead", ["0h", "12h", "21.5h", "24h"])
def test_the_default_schedule_plans_every_day_of_a_year_once(make_site, zone, lead):
    site = load_site(make_site(), [f"plan.lead={lead}", f"timezone={zone}"])
    moment, days = pd.Timestamp("2024-01-01", tz="UTC"), []
    for _ in range(366):
        moment = next_due(site, moment)
        days.append(day_for(site.clock, moment))
    assert days == each_day(days[0], days[0] + timedelta(days=365))


def test_the_default_is_a_quarter_of_an_hour_before_the_issue_time(make_site):
    assert cron_of(load_site(make_site())) == "45 23 * * *"
    site = load_site(make_site(), ["plan.lead=12h"])
    assert last_due(site, zurich("2024-03-31 12:00")) == zurich("2024-03-31 11:45")


@pytest.mark.parametrize("cron", ["at night", "61 0 * * *", "0 0 30 2 *"])
def test_a_bad_cron_is_bad_input(make_site, cron):
    with pytest.raises(InputError, match=r"plan\.cron"):
        next_due(load_site(make_site(), [f'plan.cron="{cron}"']), zurich("2024-01-01"))
