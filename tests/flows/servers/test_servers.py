"""End to end, with real Prefect and MLflow servers."""

import json
import os
import re
import signal
import sqlite3
import threading
import time
from contextlib import closing, suppress
from datetime import timedelta
from types import SimpleNamespace

import httpx
import pandas as pd
import psutil
import pytest

from morrow.flows.outputs.publishing import published_days
from morrow.flows.site.definition import load_site
from morrow.flows.site.schedule import day_for

DAY = timedelta(days=1)
WITHOUT_POSIX = """
import os, signal, sys
from morrow.cli import main

del os.killpg, os.setsid, os.getpgid, os.statvfs, signal.SIGKILL, signal.SIGHUP  # as on Windows
sys.exit(main(sys.argv[1:]))
"""
FINAL = ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")


def rows(workspace, query):
    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db")) as database:
        return database.execute(query).fetchall()


def is_run(process, flow_run_id):
    with suppress(psutil.Error):
        return process.environ().get("PREFECT__FLOW_RUN_ID") == flow_run_id


def test_two_commands_at_once_in_a_new_workspace(command, python, make_site, today, workspace, mlflow_runs):
    site = make_site("R&D/1", folder="site")
    good = python("-c", WITHOUT_POSIX, "plan", site, "--day", today, "--json")
    bad = command("forecast", site, "--from", "2001-01-01", "--to", "2001-01-02")
    assert (good.wait(900), bad.wait(900)) == (0, 2), good.err + bad.err
    assert "Traceback" not in good.err + bad.err
    assert not json.loads(good.out)["degraded"]
    assert bad.err.count("Error") == 1

    assert sorted(rows(workspace, "select state_name from flow_run")) == [("Completed",), ("Failed",)]
    tasks = set(rows(workspace, "select name, state_name from task_run"))
    assert {("ingest", "Completed"), ("plan", "Completed"), ("forecast", "Failed")} <= tasks
    assert not rows(workspace, "select message from log where message like '%Traceback%'")
    logged = mlflow_runs("R&D/1")[f"plan {today}"]
    assert logged.data.metrics["cost_nominal"] == json.loads(good.out)["cost"]["nominal"]
    assert f"/runs/{logged.info.run_id}?workflowType=machine_learning (start `morrow ui`" in good.err


def test_a_killed_command_leaves_no_server(command, make_site, eventually, all_end):
    process = command("plan", make_site())
    servers = eventually(process.descendants)
    process.kill()
    assert all_end(servers)


class Patient(httpx.HTTPTransport):
    """Prefect answers 503 while its SQLite is locked, and its own client then asks again."""

    def handle_request(self, request):
        for _ in range(20):
            if (reply := super().handle_request(request)).status_code != 503:
                break
            reply.read()
            time.sleep(0.5)
        return reply


@pytest.mark.usefixtures("mlflow_database")
def test_serve_runs_a_scheduled_night_and_an_ad_hoc_flow(
    command,
    morrow,
    make_site,
    today,
    workspace,
    free_port,
    eventually,
    all_end,
    mlflow_runs,
    alarms,
    http_server,
):
    path = make_site(until=pd.Timestamp.now("UTC") - 4 * DAY)
    ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
    os.environ["MORROW_FEED_TIMEOUT"] = "900"
    serving = command("serve", path, "--set", 'plan.cron="* * * * *"', *ports)
    eventually(lambda: "Serving" in serving.out or serving.poll() is not None)
    assert serving.poll() is None, serving.err
    api = httpx.Client(
        base_url=re.search(r"PREFECT_API_URL=(\S+)", serving.out)[1], timeout=120, transport=Patient()
    )
    assert morrow("serve", path).status == 2
    assert "works will plan tonight with a fault" in serving.err
    assert re.search(r"Prefect: \S+/v2\n", serving.out)

    nightly = api.get("/deployments/name/nightly/works").json()
    assert nightly["schedules"][0]["schedule"]["timezone"] == "Europe/Zurich"
    trigger = f"/deployments/{api.get('/deployments/name/forecast/works').json()['id']}/create_flow_run"
    period = {"first": str(today - 9 * DAY), "last": str(today - 7 * DAY)}
    assert api.post(trigger, json={"parameters": period | {"models": 3}}).is_client_error
    assert api.post(trigger, json={"parameters": period | {"quantiles": "none such"}}).is_client_error
    nulls = dict.fromkeys(["series", "quantiles", "overrides"])
    ad_hoc = api.post(trigger, json={"parameters": period | nulls | {"models": ["sma"]}}).json()["id"]
    by_hand = command("plan", path, "--json")

    def finished(wanted, states=FINAL):
        runs = api.post("/flow_runs/filter", json={"sort": "EXPECTED_START_TIME_ASC"}).json()
        return next((run for run in runs if wanted(run) and run["state_type"] in states), None)

    eventually(lambda: finished(lambda run: run["auto_scheduled"], ("PENDING", "RUNNING", *FINAL)))
    api.post(f"/deployments/{nightly['id']}/pause_deployment")  # or a slow machine falls ever further behind
    assert eventually(lambda: finished(lambda run: run["id"] == ad_hoc))["state_name"] == "Completed"
    scheduled = eventually(lambda: finished(lambda run: run["auto_scheduled"]))
    day = day_for(load_site(path).clock, pd.Timestamp(scheduled["expected_start_time"]))
    assert (scheduled["name"], scheduled["state_name"]) == (f"works {day}", "Degraded")
    assert day in published_days("works")
    assert (alarms[0]["status"], alarms[0]["day"]) == ("degraded", str(day))
    warnings = {"logs": {"level": {"ge_": 30}, "flow_run_id": {"any_": [scheduled["id"]]}}}
    eventually(lambda: "is stale" in api.post("/logs/filter", json=warnings).text)
    assert by_hand.wait(900) == 0, by_hand.err
    summary = api.post("/artifacts/filter", json={"flow_runs": {"id": {"any_": [ad_hoc]}}}).json()[0]["data"]
    assert all(words in summary for words in ("sma has the least NRMSE", "#/compare-runs?", "/report.html"))

    mlflow = httpx.Client(
        base_url=re.search(r"MLflow: +(\S+)/#", serving.out)[1], timeout=120, trust_env=False
    )
    experiment = mlflow.get("/api/2.0/mlflow/experiments/get-by-name?experiment_name=works").json()[
        "experiment"
    ]
    found = mlflow.post("/api/2.0/mlflow/runs/search", json={"experiment_ids": [experiment["experiment_id"]]})
    assert "machine_learning" in mlflow.get("/").text
    assert mlflow.get("/ajax-api/3.0/mlflow/assistant/config").status_code == 404
    assert ad_hoc in found.text
    assert scheduled["id"] in found.text
    assert {f"nightly {day}", "pv: sma"} <= set(mlflow_runs("works"))

    requests, released = [], threading.Event()
    feed = http_server(lambda body: (requests.append(body), released.wait(900), (404, ""))[-1])

    def stalled_night():
        before, parameters = (
            len(requests),
            {"day": str(today), "overrides": [f'series.pv.file="{feed}/pv.csv"']},
        )
        reply = api.post(f"/deployments/{nightly['id']}/create_flow_run", json={"parameters": parameters})
        assert reply.is_success, reply.text
        eventually(lambda: len(requests) > before, 300)
        return reply.json()["id"]

    doomed = stalled_night()
    next(each for each in serving.descendants() if is_run(each, doomed)).kill()
    alarm = eventually(lambda: next((alarm for alarm in alarms if alarm["status"] == "failed"), None))
    assert (alarm["site"], alarm["day"], alarm["error"][:7]) == ("works", str(today), "Crashed")

    before = len(requests)
    by_hand = command("plan", path, "--set", f'series.pv.file="{feed}/pv.csv"')
    eventually(lambda: len(requests) > before)
    by_hand.kill()
    assert eventually(lambda: finished(lambda run: run["name"] == "works", ["CRASHED"]), 120)

    stalled_night()
    children = serving.descendants()
    serving.send_signal(signal.SIGTERM)
    assert serving.wait(200) == 0, serving.err
    assert all_end(children)
    released.set()
    assert "Traceback" not in serving.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", 'plan.cron="nightly"'], "plan.cron"),
        (["--set", 'series.pv.file="https://ann:pw@127.0.0.1/pv.csv"'], "credential"),
    ],
)
def test_serve_refuses_bad_input_before_it_starts_anything(morrow, make_site, workspace, arguments, words):
    finished = morrow("serve", make_site(), *arguments)
    assert (finished.status, words in finished.err) == (2, True)
    assert not (workspace / "prefect").exists()


def test_a_port_in_use_is_bad_input(morrow, http_server):
    finished = morrow("ui", "--port", http_server(lambda body: (200, "")).rpartition(":")[2])
    assert (finished.status, "in use" in finished.err) == (2, True)


def test_ui_names_the_tracking_server_of_the_environment(morrow, dead_port):
    os.environ["MLFLOW_TRACKING_URI"] = f"http://ann:s3cret@127.0.0.1:{dead_port}"
    assert (
        morrow("ui").out.strip()
        == f"MLflow: http://127.0.0.1:{dead_port}/#/experiments?workflowType=machine_learning"
    )


def test_serve_says_that_it_does_not_run_on_windows(morrow, make_site, monkeypatch):
    monkeypatch.setattr("morrow.flows.serving.serve.sys", SimpleNamespace(platform="win32"))
    finished = morrow("serve", make_site())
    assert (finished.status, "Task Scheduler" in finished.err) == (2, True)
