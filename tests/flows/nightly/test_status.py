import json
from datetime import timedelta

import pandas as pd
from filelock import FileLock

from morrow.flows.nightly import journal
from morrow.flows.nightly.night import run_night
from morrow.flows.nightly.status import status_of
from morrow.flows.outputs.publishing import plan_folder
from morrow.flows.site.definition import load_site

DAY = timedelta(days=1)


def test_a_site_that_never_ran_is_not_covered(morrow, make_site):
    finished = morrow("status", make_site())
    assert finished.status == 1
    assert "never run" in finished.out
    assert "no valid plan covers the present" in finished.err


def test_status_follows_the_plans_through_time(make_site, today):
    site, day = load_site(make_site(), ["plan.lead=12h", "plan.horizon=24h"]), today - 4 * DAY
    for each in (day, day + DAY):
        run_night(site, each, "highs", track=False)

    def at(days, clock_time):
        status = status_of(site, pd.Timestamp(f"{day + days * DAY} {clock_time}", tz="Europe/Zurich"))
        return status["status"], status["plan"] and status["plan"]["day"]

    assert at(0, "15:00") == ("ok", str(day))  # `latest` has not begun
    assert at(1, "11:50") == ("ok", str(day + DAY))
    assert at(1, "12:00") == ("missed", str(day + DAY))
    assert at(2, "00:00") == ("missed", None)


def test_the_exit_status_serves_a_monitor(morrow, make_site, today, tmp_path):
    path = make_site()
    run_night(load_site(path), today, "highs", track=False)
    assert morrow("status", path, "--json").json["sites"][0]["covered"]

    journal.nights("works").write(today + DAY, {"status": "failed", "error": "no meter"})
    assert (morrow("status", path).status, morrow("status", path, "--strict").status) == (0, 1)

    with_bad_site = morrow("status", path, tmp_path / "absent.toml", "--json")
    assert with_bad_site.status == 1
    assert [site["covered"] for site in json.loads(with_bad_site.out)["sites"]] == [True, False]

    (plan_folder("works", today) / "plan.json").unlink()
    assert morrow("status", path).status == 1


def test_a_run_that_holds_no_lock_was_killed(make_site, today):
    site, now = load_site(make_site()), pd.Timestamp.now("UTC")
    journal.nights("works").write(today + DAY, {"status": "running", "started_at": now})
    with FileLock(journal.night_lock("works")):
        assert status_of(site, now)["status"] == "running"
    assert status_of(site, now)["status"] == "killed"
