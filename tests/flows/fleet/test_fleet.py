import json
import os
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import pytest

from morrow.flows.fleet import cluster, run_fleet
from morrow.flows.jobs.requests import PlanRequest

PRIVATE_PAGES = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WITHOUT_TRACKING = """
import sys
from morrow.cli import main

if __name__ == "__main__":
    status = main(sys.argv[1:])
    assert not {"prefect", "mlflow"} & set(sys.modules)
    sys.exit(status)
"""


@pytest.fixture
def scheduler(python, free_port, eventually):
    port = free_port()
    process = python("-m", "dask", "scheduler", "--host", "127.0.0.1", "--port", port, *PRIVATE_PAGES)
    eventually(lambda: "Scheduler at" in process.err)
    return f"tcp://127.0.0.1:{port}"


def test_a_bad_site_fails_alone_on_the_local_cluster(python, make_site, today, tmp_path):
    good, no_data, no_toml = make_site("../north", folder="north"), make_site("south"), make_site("west")
    (no_data.parent / "meter.csv").unlink()
    no_toml.write_text("version = ")
    arguments = ["--day", today, "--no-track", "--out", tmp_path / "out"]
    process = python("-c", WITHOUT_TRACKING, "plan", good, no_data, no_toml, *arguments)
    assert process.wait(900) == 1
    assert "Traceback" not in process.err
    assert "south failed" in process.err
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert [site["status"] for site in summary["sites"]] == ["ok", "failed", "failed"]
    assert summary["failed"] == ["south", "west"]
    assert (tmp_path / "out" / summary["sites"][0]["folder"] / "schedule.csv").exists()
    assert not (tmp_path / "north" / "schedule.csv").exists()


@pytest.mark.usefixtures("mlflow_database")
def test_a_worker_that_is_killed_loses_no_site(
    python, command, scheduler, make_site, http_server, today, tmp_path, workspace, eventually, mlflow_runs
):
    options = ["--nthreads", 1, "--no-nanny", "--host", "127.0.0.1", *PRIVATE_PAGES]
    workers = [python("-m", "dask", "worker", scheduler, *options) for _ in range(2)]
    eventually(lambda: all("Registered to" in worker.err for worker in workers))

    sites = [make_site(f"site{number}") for number in range(4)]
    meter, waiting, killed = (sites[0].parent / "meter.csv").read_text(), [], threading.Event()

    def answer_after_the_kill(body):
        waiting.append(1)
        killed.wait(900)
        return 200, meter

    feed = f'series.pv.file="{http_server(answer_after_the_kill)}/meter.csv"'
    (sites[3].parent / "meter.csv").unlink()
    fleet = command("plan", *sites, "--day", today, "--set", feed, "--cluster", scheduler, "--json")
    eventually(lambda: len(waiting) >= 2 or fleet.poll() is not None)  # each worker is inside a site
    assert fleet.poll() is None, fleet.err
    workers[0].kill()
    killed.set()

    assert fleet.wait(900) == 1, fleet.err
    assert "Traceback" not in fleet.err
    assert [site["status"] for site in json.loads(fleet.out)["sites"]] == ["ok", "ok", "ok", "failed"]
    assert all(list(mlflow_runs(f"site{number}")) == [f"plan {today}"] for number in range(3))
    with closing(sqlite3.connect(workspace / "prefect" / "prefect.db")) as database:
        tasks = dict(database.execute("select name, state_name from task_run where name like 'site%'"))
    assert tasks == {"site0": "Completed", "site1": "Completed", "site2": "Completed", "site3": "Failed"}


def test_with_both_servers_down_every_site_gets_a_degraded_plan(
    command, make_site, today, dead_port, tmp_path
):
    os.environ["MLFLOW_TRACKING_URI"] = f"http://127.0.0.1:{dead_port}"
    os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{dead_port}/api"
    sites = make_site("north"), make_site("south")
    fleet = command("plan", *sites, "--day", today, "--workers", 1, "--out", tmp_path / "out", "--json")
    assert fleet.wait(900) == 0, fleet.err
    assert "Traceback" not in fleet.err
    assert json.loads(fleet.out)["degraded"] == ["north", "south"]
    south = json.loads((tmp_path / "out" / "south" / "summary.json").read_text())
    assert south["degraded"] and [warning.split()[0] for warning in south["warnings"][:2]] == [
        "MLflow",
        "Prefect",
    ]


def test_a_cluster_without_workers_is_not_waited_on_for_ever(scheduler, make_site, monkeypatch):
    monkeypatch.setattr(cluster, "WITHOUT_WORKERS_SECONDS", 0.5)
    summary = run_fleet(PlanRequest(), [make_site()], track=False, cluster=scheduler)
    assert "no workers" in summary["sites"][0]["error"]


def test_no_scheduler_is_bad_input(morrow, make_site, dead_port, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    finished = morrow("plan", make_site(), "--no-track", "--cluster", f"tcp://127.0.0.1:{dead_port}")
    assert (finished.status, "no Dask scheduler answers" in finished.err) == (2, True)


def test_equal_names_are_refused(morrow, make_site, workspace):
    finished = morrow("plan", make_site("Works", "a"), make_site("works", "b"), "--no-track")
    assert (finished.status, "both named" in finished.err) == (2, True)
    assert not workspace.exists()


@pytest.mark.journey
@pytest.mark.usefixtures("mlflow_database")
def test_a_fleets_backtest_on_a_cluster_started_apart_matches_each_site_alone(
    python, command, morrow, scheduler, make_site, today, tmp_path, eventually, mlflow_runs
):
    options = ["--nthreads", 1, "--host", "127.0.0.1", *PRIVATE_PAGES]
    workers = [python("-m", "dask", "worker", scheduler, *options) for _ in range(2)]
    eventually(lambda: all("Registered to" in worker.err for worker in workers))
    sites = make_site("north"), make_site("south")
    sites[1].write_text(sites[1].read_text().replace("capacity_kwh = 100", "capacity_kwh = 20"))
    period = ["--from", today - timedelta(days=6), "--to", today - timedelta(days=2), "--json"]

    fleet = command("backtest", *sites, *period, "--cluster", scheduler, "--out", tmp_path / "out")
    assert fleet.wait(900) == 0, fleet.err
    os.environ["MORROW_HOME"], shared = str(tmp_path / "alone"), os.environ["MORROW_HOME"]
    alone = [morrow("backtest", site, *period, "--no-track", "--workers", 1).json for site in sites]
    os.environ["MORROW_HOME"] = shared
    for row, expected in zip(json.loads(fleet.out)["sites"], alone, strict=True):
        costs = {result["name"]: result["cost"] for result in expected["results"]}
        assert {each["name"]: each["cost"] for each in row["summary"]["results"]} == pytest.approx(costs)
        assert mlflow_runs(row["name"])["rule"].data.metrics["cost"] == pytest.approx(costs["rule"])
    assert "too few days to say" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
