"""A workspace that is damaged, full or read-only: nothing is silently wrong, and the next night recovers."""

import errno
import json
import os
import random
import shlex
import shutil
from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

from morrow.flows.nightly import journal
from morrow.flows.nightly.night import run_night
from morrow.flows.nightly.status import status_of
from morrow.flows.outputs.integrity import CHECKSUMS
from morrow.flows.outputs.publishing import plan_folder, plans_folder
from morrow.flows.site.definition import load_site

DAY = timedelta(days=1)


def truncated(content, chance):
    return content[: chance.randrange(len(content) // 4, 3 * len(content) // 4 + 1)]


def emptied(content, chance):
    return b""


def with_another_digit(content, chance):
    places = [place for place, byte in enumerate(content) if byte in b"12345678"]
    place = chance.choice(places or [0])
    return content[:place] + b"9" + content[place + 1 :]


def noon(site, day):
    return site.clock.midnight(day) + timedelta(hours=12)


def night(site, day):
    return run_night(site, day, "highs", track=False)


def files_of(folder):
    return sorted(Path(top, name) for top, _, names in os.walk(folder) for name in names)


def test_each_file_damaged_in_turn(make_site, today, workspace, tmp_path):
    site, day = load_site(make_site(keep=True), ["plan.horizon=30h"]), today - 2 * DAY
    night(site, day - DAY)
    night(site, day)
    whole = shutil.copytree(workspace, tmp_path / "whole", symlinks=True)
    files, published = files_of(workspace), plan_folder("works", day).resolve()
    expected = night(site, day + DAY).result.schedule
    assert len(files) > 15

    chance = random.Random(0)
    for file in files:
        shutil.rmtree(workspace)
        shutil.copytree(whole, workspace, symlinks=True)
        content = file.read_bytes()
        if not content:  # a lock
            file.write_bytes(b"\xff")
            continue
        for damage in chance.sample([truncated, emptied, with_another_digit], 3):
            file.write_bytes(damage(content, chance))
            if file.parent == published or file == journal.nights("works").path(day):
                assert status_of(site, noon(site, day))["status"] == "damaged", (file, damage)

        outcome = night(site, day + DAY)
        if not outcome.summary["degraded"]:
            pd.testing.assert_frame_equal(outcome.result.schedule, expected, obj=str(file))
        status = status_of(site, noon(site, day + DAY))
        assert status["status"] == ("degraded" if outcome.summary["degraded"] else "ok"), file
        assert status["plan"]["day"] == str(day + DAY)


@pytest.mark.parametrize("is_of_first_release", [False, True])
@pytest.mark.parametrize("name", ["plan.json", "schedule.csv", "summary.json"])
def test_the_advice_mends_a_damaged_plan(morrow, make_site, today, name, is_of_first_release):
    path, settings = make_site("two words"), ["--set", "plan.horizon=30h", "--no-track"]
    morrow("nightly", path, "--day", today, *settings)
    folder = plan_folder("two words", today)
    if is_of_first_release:
        (folder / CHECKSUMS).unlink()
    (folder / name).write_bytes((folder / name).read_bytes()[:-40])

    finished = morrow("status", path, *settings)
    assert (finished.status, f"{name} in {folder} is damaged" in finished.err) == (1, True)
    for line in finished.err.split("run: ")[1:]:
        assert morrow(*shlex.split(line.partition("\n")[0])[1:], "--no-track").status == 0
    assert morrow("status", path, "--strict", *settings).status == 0


def test_a_damaged_journal_is_not_a_night_that_never_started(make_site, today):
    site = load_site(make_site())
    night(site, today - DAY)
    night(site, today)
    journal.nights("works").path(today).write_text('{"format": 1, "da')
    status = status_of(site, noon(site, today))
    assert (status["status"], status["day"], status["covered"]) == ("damaged", str(today), True)


def test_a_link_that_is_lost_shows(make_site, today):
    site = load_site(make_site())
    night(site, today)
    (plans_folder("works") / "latest").unlink()
    assert "`latest`" in status_of(site, noon(site, today))["error"]
    plan_folder("works", today).unlink()
    assert "is missing" in status_of(site, noon(site, today))["error"]


@pytest.mark.parametrize("known", ["day", "always"])
def test_prices_that_ended_long_ago_degrade_the_night(make_site, today, known):
    path = make_site()
    hours = pd.date_range(end=str(today - 73 * DAY), periods=500, freq="h", tz="UTC", name="time")
    pd.DataFrame({"price": 0.2 + hours.hour / 100}, hours).to_csv(path.with_name("spot.csv"))
    spot = f'series.spot={{ file = "spot.csv", unit = "EUR/kWh", kind = "price", known = "{known}" }}'
    site = load_site(path, [spot, "series.spot.model=sma", "market.grid.buy=spot"])
    night(site, today)
    status = status_of(site, noon(site, today))
    assert status["status"] == "degraded"
    assert f"series.spot lacks the values of {today}" in " ".join(status["warnings"])


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
@pytest.mark.parametrize("refused", ["", "report.html"])
def test_a_disk_that_takes_nothing_more(morrow, make_site, today, workspace, alarms, code, refused):
    path = make_site()
    morrow("nightly", path, "--day", today, "--no-track")
    before, write = files_of(workspace), Path.write_text

    def write_until_full(file, text, *arguments, **keys):
        if file.name.endswith(refused):
            write(file, text[:10])
            raise OSError(code, os.strerror(code))
        return write(file, text, *arguments, **keys)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Path, "write_text", write_until_full)
        finished = morrow("nightly", path, "--day", today, "--no-track")
    assert finished.status != 0
    assert f"cannot write to {workspace}" in finished.err and os.strerror(code) in finished.err
    assert not [file for file in set(files_of(workspace)) - set(before) if file.stat().st_size]
    assert [alarm["status"] for alarm in alarms] == ["failed"]
    status = json.loads(morrow("status", path, "--json").out)["sites"][0]
    assert status["covered"] and status["status"] in ("failed", "missed")

    morrow("nightly", path, "--day", today, "--no-track")
    site = load_site(path)
    assert status_of(site, noon(site, today))["status"] == "ok"


def test_status_sees_a_disk_that_is_full_now(make_site, today, monkeypatch):
    site = load_site(make_site())
    night(site, today)
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=0))
    status = status_of(site, noon(site, today))
    assert (status["status"], "Free some space" in status["error"]) == ("failed", True)
