import json
import signal
from datetime import timedelta

import pandas as pd
import pytest

from morrow.flows.nightly import journal
from morrow.flows.nightly.night import run_night
from morrow.flows.nightly.scoring import Review
from morrow.flows.outputs.publishing import plans_folder, published_days
from morrow.flows.site.definition import load_site
from morrow.optimization.solvers import gurobi

DAY = timedelta(days=1)

DIE_AFTER_EACH_STEP = """
import itertools, os, signal, sys
from datetime import date
from morrow.flows.nightly.night import run_night
from morrow.flows.outputs.publishing import plans_folder
from morrow.flows.outputs.results import read_plan
from morrow.flows.site.definition import load_site
from morrow.flows.runtime.steps import steps_run_by

site, day = load_site(sys.argv[1]), date.fromisoformat(sys.argv[2])
for fatal in itertools.count():
    if (child := os.fork()) == 0:
        steps = itertools.count()
        def run_then_die(name, work):
            result = work()
            if next(steps) == fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            return result
        with steps_run_by(run_then_die):
            run_night(site, day, "highs", track=False)
        os._exit(0)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    print(code, read_plan(plans_folder(site.name) / "latest").day, flush=True)
    if code >= 0:
        break
"""


def night(path, day, *overrides, track=False):
    return run_night(load_site(path, overrides), day, "highs", track=track)


def latest(name):
    return plans_folder("works") / "latest" / name


def published_summary():
    return json.loads(latest("summary.json").read_text())


def test_a_good_night_is_published_and_raises_no_alarm(morrow, make_site, today, alarms):
    summary = morrow("nightly", make_site(), "--day", today, "--no-track", "--json").json
    assert summary == published_summary()
    assert (summary["day"], summary["degraded"]) == (str(today), False)
    assert journal.nights("works").last()["status"] == "ok"
    assert alarms == []


def test_a_night_starts_where_the_plan_before_left_off_and_a_rerun_changes_nothing(make_site, today):
    site, full = make_site(), ["storage.battery.initial_kwh=100", "series.load.scale=0.2"]
    before = night(site, today - 2 * DAY, *full).result
    start = night(site, today - DAY, *full).summary["state"]["battery.energy_kwh"]
    expected = before.schedule["battery.energy_kwh"][before.clock.days(before.day, before.day)[-1]]
    assert start == {"value": pytest.approx(expected), "source": "published"}
    assert expected != pytest.approx(100)

    def files():
        scores = [path.read_text() for path in journal.scores("works").folder.iterdir()]
        return latest("schedule.csv").read_text(), scores

    first = files()
    night(site, today - DAY, *full)
    assert files() == first


@pytest.mark.usefixtures("mlflow_database")
def test_yesterday_is_scored_against_the_meter(make_site, today, mlflow_runs):
    site, scored = make_site(), today - 2 * DAY
    no_battery = ["storage.battery.capacity_kwh=0", "storage.battery.initial_kwh=0"]
    night(site, scored, *no_battery)
    forecast = pd.read_csv(latest("forecast.csv")).query("series == 'pv'")
    night(site, scored + DAY, *no_battery, track=True)

    meter = pd.read_csv(site.parent / "meter.csv", index_col="time", parse_dates=True)
    meter = meter.tz_convert("Europe/Zurich").loc[str(scored)]
    net = meter["load"] - meter["pv"]
    bill = 0.3 * net.clip(lower=0).sum() + 0.05 * net.clip(upper=0).sum()
    errors = (meter["pv"] - forecast["point"].to_numpy()[: len(meter)]).between_time("07:00", "18:00")
    runs = mlflow_runs("works")
    tonight, pv = runs[f"nightly {scored + DAY}"], runs[f"pv: scores before {scored + DAY}"]
    assert tonight.data.metrics["realised_cost"] == pytest.approx(bill)
    assert tonight.data.metrics["rolling_realised_cost"] == pytest.approx(bill)
    assert pv.data.metrics["nrmse"] == pytest.approx(100 * (errors**2).mean() ** 0.5 / 50)
    assert 0 <= pv.data.metrics["rolling_coverage"] <= 1
    assert pv.data.tags["mlflow.parentRunId"] == tonight.info.run_id


def test_a_day_whose_data_comes_late_is_scored_later(make_site, today):
    midnight = pd.Timestamp(today - 3 * DAY, tz="Europe/Zurich").tz_convert("UTC")
    site = make_site(until=midnight + timedelta(hours=5))
    night(site, today - 3 * DAY)
    night(site, today - 2 * DAY)
    assert journal.scores("works").last() is None
    night(make_site(), today - DAY)
    assert journal.scores("works").read(today - 3 * DAY)["series"].keys() == {"pv", "load"}


@pytest.mark.parametrize(
    ("coverages", "verdict"),
    [([0.3, 0.6] * 5, "too narrow"), ([1.0] * 14, "too wide"), ([1, 1, 0.2, 1] * 3, None), ([0.1] * 3, None)],
)
def test_drift_needs_evidence(coverages, verdict):
    warnings = Review(
        [{"day": "", "series": {"pv": {"coverage": each}}} for each in coverages]
    ).drift_warnings()
    assert [verdict in warning for warning in warnings] == ([True] if verdict else [])


def test_drift_is_among_the_warnings_of_the_plan(make_site, today):
    for back in range(2, 12):
        entry = {"planned_cost": 1, "realised_cost": 2, "series": {"pv": {"nrmse": 30, "coverage": 0.4}}}
        journal.scores("works").write(today - back * DAY, entry)
    night(make_site(), today)
    assert any("held 40%" in warning for warning in published_summary()["warnings"])


def assert_degraded(alarms, day, words):
    summary = published_summary()
    assert (summary["day"], summary["degraded"]) == (str(day), True)
    assert words in " ".join(summary["warnings"])
    assert json.loads(latest("plan.json").read_text())["degraded"]
    assert [(alarm["status"], alarm["day"]) for alarm in alarms] == [("degraded", str(day))]


def test_stale_data_degrades_the_night_but_does_not_move_its_day(make_site, today, alarms):
    night(make_site(until=pd.Timestamp.now("UTC") - 20 * DAY), today)
    assert_degraded(alarms, today, "series.pv is stale")


@pytest.mark.usefixtures("mlflow_database")
def test_a_feed_that_is_down_degrades_the_night(make_site, today, alarms, http_server):
    site, replies = make_site(), []
    replies.append((200, (site.parent / "meter.csv").read_text()))
    feed = f"{http_server(lambda body: replies[-1])}/meter.csv?api_key=s3cret"
    site.write_text(site.read_text().replace("meter.csv", feed, 1))
    night(site, today - DAY, track=True)
    replies.append((404, ""))
    night(site, today, track=True)
    assert_degraded(alarms, today, "404")
    files = [path for path in plans_folder("works").parents[2].rglob("*") if path.is_file()]
    assert not [path for path in files if b"s3cret" in path.read_bytes()]


def test_mlflow_down_degrades_the_night(make_site, today, alarms, dead_port, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:s3cret@127.0.0.1:{dead_port}")
    night(make_site(), today, track=True)
    assert_degraded(alarms, today, "MLflow is unavailable")
    assert "s3cret" not in latest("summary.json").read_text() + json.dumps(alarms)


def test_a_solver_at_its_time_limit_degrades_the_night(make_site, today, alarms):
    night(make_site(), today, "plan.method=aaro", "plan.reveal=1h", "plan.time_limit=0.001s")
    assert_degraded(alarms, today, "time limit")


def test_an_infeasible_night_gets_the_plan_with_the_least_shortfall(make_site, today, alarms):
    limits = ["charge_kw=1", "final_kwh=80", "initial_kwh=0"]
    plan = night(make_site(), today, *(f"storage.battery.{limit}" for limit in limits)).result
    assert_degraded(alarms, today, "final_kwh")
    assert plan.schedule["battery.energy_kwh"].iloc[-1] == pytest.approx(len(plan.schedule))


def test_a_failed_night_raises_the_alarm_and_leaves_the_last_plan(morrow, make_site, today, alarms):
    site = make_site()
    night(site, today - DAY)
    (site.parent / "meter.csv").write_text("time,other\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,1\n")
    finished = morrow("nightly", site, "--day", today, "--no-track", "--set", "series.pv.column=absent")
    assert finished.status == 2
    assert published_summary()["day"] == str(today - DAY)
    assert [(alarm["status"], "absent" in alarm["error"]) for alarm in alarms] == [("failed", True)]


def test_a_night_killed_after_any_step_leaves_a_whole_plan_and_can_be_rerun(make_site, today, python):
    site = make_site()
    night(site, today - 2 * DAY)
    process = python("-c", DIE_AFTER_EACH_STEP, site, today - DAY)
    assert process.wait(900) == 0, process.err
    *killed, killed_after_publishing, rerun = process.out.splitlines()
    assert len(killed) >= 5
    assert set(killed) == {f"{-signal.SIGKILL} {today - 2 * DAY}"}
    assert (killed_after_publishing, rerun) == (f"{-signal.SIGKILL} {today - DAY}", f"0 {today - DAY}")
    assert journal.scores("works").last()["day"] == str(today - 2 * DAY)


def test_a_damaged_plan_does_not_stop_the_next_night(make_site, today, caplog):
    site = make_site()
    night(site, today - DAY)
    latest("plan.json").write_text("{")
    assert night(site, today).summary["state"]["battery.energy_kwh"]["source"] == "initial"
    assert "passed over" in caplog.text


def test_a_day_far_ahead_is_not_published(morrow, make_site, today):
    finished = morrow("nightly", make_site(), "--day", today + 365 * DAY, "--no-track")
    assert (finished.status, published_days("works")) == (2, [])


def test_a_night_leaves_the_bundled_gurobi_licence_alone_without_a_word(morrow, make_site, today):
    if not gurobi.has_trial_licence():
        pytest.skip("this machine has a full licence")
    finished = morrow("nightly", make_site(), "--day", today, "--no-track", "--json")
    assert finished.json["solver"] == "highs"
    assert "Gurobi" not in finished.out + finished.err
