import os
import time
from datetime import timedelta

from morrow.flows.nightly import journal
from morrow.flows.outputs.publishing import plans_folder, publish, published_days
from morrow.flows.runtime.workspace import site_folder

DAY = timedelta(days=1)


def test_old_results_go_only_when_asked(morrow, make_site, today, workspace):
    path, ages = make_site(keep=True), (1, 3, 4, 40)
    for age in ages:
        publish("works", today - age * DAY, lambda folder: (folder / "a").touch())
        journal.nights("works").write(today - age * DAY, {"status": "ok"})
        journal.scores("works").write(
            today - age * DAY, {"planned_cost": 1, "realised_cost": 1, "series": {}}
        )
    old_run, new_run = (site_folder("works") / "runs" / name for name in ("plan-old", "plan-new"))
    for folder in (old_run, new_run, workspace / "logs"):
        folder.mkdir(parents=True)
    (old_log := workspace / "logs" / "prefect.old.log").touch()
    for old in (old_run, old_log):
        os.utime(old, (time.time() - 4 * 86400,) * 2)

    night = ("nightly", path, "--day", today, "--no-track")
    assert morrow(*night).status == 0
    assert len(published_days("works")) == 5 and old_run.exists() and old_log.exists()
    history = list((site_folder("works") / "history").rglob("*.parquet"))

    assert morrow(*night, "--keep-days", 3).status == 0
    kept = [today, today - DAY, today - 3 * DAY]
    assert published_days("works") == journal.nights("works").days() == kept
    assert {version.name[:10] for version in plans_folder("works").glob(".versions/2*")} == set(
        map(str, kept)
    )
    assert journal.scores("works").days() == [today - age * DAY for age in ages[:-1]]
    assert [each.exists() for each in (old_run, old_log, new_run)] == [False, False, True]
    assert history and all(file.exists() for file in history)


def test_a_bad_retention_is_refused(morrow, make_site, monkeypatch):
    monkeypatch.setenv("MORROW_KEEP_DAYS", "0")
    finished = morrow("nightly", make_site(), "--no-track")
    assert (finished.status, "MORROW_KEEP_DAYS" in finished.err) == (2, True)
