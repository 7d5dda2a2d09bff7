"""An operator's journeys through real servers and a browser. They take minutes: `make journeys`."""

import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta

import httpx
import pandas as pd
import pytest

from morrow.flows.outputs.publishing import published_days
from morrow.flows.runtime.environment import NO_TELEMETRY
from morrow.flows.servers.mlflow_server import path_without_docker
from morrow.flows.site.definition import load_site
from morrow.flows.site.schedule import day_for, last_due

pytestmark = pytest.mark.journey
DAY = timedelta(days=1)


@pytest.fixture
def serve(command, free_port, eventually):
    def start(site):
        process = command("serve", site, "--prefect-port", free_port(), "--mlflow-port", free_port())
        eventually(lambda: "Serving" in process.out or process.poll() is not None)
        assert process.poll() is None, process.err
        return process, client(re.search(r"PREFECT_API_URL=(\S+)", process.out)[1])

    return start


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        context = driver.chromium.launch(executable_path=shutil.which("chromium")).new_context()
        context.set_default_timeout(300_000)
        context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        yield context.new_page()


def client(address):
    return httpx.Client(base_url=address, timeout=120, trust_env=False)


def answers(address):
    try:
        return httpx.get(address, trust_env=False).is_success
    except httpx.HTTPError:
        return False


def test_from_a_form_to_the_comparison_by_links_alone(serve, page, make_site, today, eventually):
    serving, _ = serve(make_site())
    page.goto(re.search(r"Prefect: +(\S+)", serving.out)[1])
    page.get_by_role("link", name="Deployments").first.click()
    page.get_by_role("row").filter(has_text="backtest").get_by_role("link", name="works").first.click()
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_role("menuitem", name=re.compile("custom run", re.I)).click()
    for field, day in (("first", today - 4 * DAY), ("last", today - 2 * DAY)):
        page.get_by_role("button", name=field, exact=True).click()
        (typed := page.get_by_label("Date (yyyy-MM-dd)")).fill(str(day))
        page.keyboard.press("Escape")
        typed.wait_for(state="detached")
    assert "Property is type" not in page.content()
    page.get_by_role("button", name="Submit").click()
    run_page = page.get_by_role("link", name="View run").evaluate("link => link.href")
    eventually(lambda: "backtest: " in serving.err)
    assert "backtest: Completed" in serving.err

    page.goto(run_page)
    page.get_by_text("Too few days").first.wait_for()
    report = page.get_by_role("link", name=re.compile("report.html")).get_attribute("href")
    page.goto(page.get_by_role("link", name=re.compile("compare-runs")).get_attribute("href"))
    page.get_by_text("Comparing 4 Runs").wait_for()
    for name in ("deterministic-replan", "rule", "perfect"):
        page.get_by_role("cell", name=name, exact=True).first.wait_for()
    page.goto(report)
    page.frame_locator("iframe").get_by_text("About this report").first.wait_for()

    page.goto(re.search(r"MLflow: +(\S+)/#", serving.out)[1])  # the plain way
    page.get_by_role("link", name="works").first.click()
    page.get_by_role("link", name=re.compile("^backtest")).wait_for()
    page.get_by_role("columnheader", name="cost").first.wait_for()


def test_after_a_hard_stop_only_the_night_that_matters_runs(serve, make_site, workspace, eventually, all_end):
    path = make_site()
    serving, api = serve(path)
    ingest = api.get("/deployments/name/ingest/works").json()["id"]
    killed = api.post(f"/deployments/{ingest}/create_flow_run", json={}).json()["id"]
    eventually(lambda: api.get(f"/flow_runs/{killed}").json()["state_type"] == "RUNNING")
    processes = serving.descendants()
    for each in (serving, *processes):
        each.kill()
    assert all_end(processes)

    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db")) as database, database:
        earlier = ", ".join(
            f"{column} = datetime({column}, '-5 days') || '.000000'"
            for column in ("expected_start_time", "next_scheduled_start_time")
        )
        overdue = database.execute(f"update flow_run set {earlier} where auto_scheduled").rowcount
    assert overdue >= 3

    serving, api = serve(path)
    eventually(lambda: "nightly: " in serving.err)
    site = load_site(path)
    assert published_days("works") == [day_for(site.clock, last_due(site, pd.Timestamp.now("UTC")))]
    states = [run["state_name"] for run in api.post("/flow_runs/filter", json={}).json()]
    assert states.count("Skipped") == overdue
    assert api.get(f"/flow_runs/{killed}").json()["state_type"] == "CRASHED"


def test_a_night_against_servers_that_were_started_apart(
    python, command, make_site, today, tmp_path, workspace, free_port, eventually
):
    prefect, mlflow = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    os.environ.update(NO_TELEMETRY, PREFECT_HOME=str(tmp_path / "prefect"), MLFLOW_MODEL_CATALOG_URI="")
    os.environ.update(
        PATH=path_without_docker(os.environ["PATH"]), MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false"
    )
    python("-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", httpx.URL(prefect).port)
    python("-m", "mlflow", "server", "--host", "127.0.0.1", "--port", httpx.URL(mlflow).port, "--workers", 1)
    eventually(lambda: answers(f"{prefect}/api/health") and answers(f"{mlflow}/health"))

    os.environ.update(PREFECT_API_URL=f"{prefect}/api", MLFLOW_TRACKING_URI=mlflow)
    night = command("nightly", make_site(), "--day", today, "--keep-days", 30, "--json")
    assert night.wait(900) == 0, night.err
    assert not json.loads(night.out)["degraded"] and "Warning: Old" not in night.err
    assert not list(workspace.rglob("*.db"))

    (flow_run,) = client(prefect).post("/api/flow_runs/filter", json={}).json()
    assert (flow_run["name"], flow_run["state_name"]) == (f"works {today}", "Completed")
    run_id = re.search(rf"MLflow: {mlflow}/#/experiments/\d+/runs/(\w+)", night.err)[1]
    assert flow_run["id"] in client(mlflow).get(f"/api/2.0/mlflow/runs/get?run_id={run_id}").text
    assert "What to do" in client(mlflow).get(f"/get-artifact?run_id={run_id}&path=report.html").text


def test_ui_shows_the_workspaces_own_runs(command, make_site, today, free_port, eventually, all_end):
    ui = command("ui", "--port", free_port())
    eventually(lambda: "MLflow: " in ui.out or ui.poll() is not None)
    address = re.search(r"MLflow: (\S+)/#", ui.out)[1]
    plan = command("plan", make_site(), "--day", today)
    assert plan.wait(900) == 0, plan.err
    run_id = re.search(rf"MLflow: {address}/#/experiments/\d+/runs/(\w+)\S*\n", plan.out)[1]
    assert "What to do" in client(address).get(f"/get-artifact?run_id={run_id}&path=report.html").text
    servers = ui.descendants()
    ui.terminate()
    assert ui.wait(60) == 0 and all_end(servers)
