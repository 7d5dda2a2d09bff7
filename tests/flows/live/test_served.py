"""The loops that `morrow serve` keeps."""

import json
from contextlib import suppress
from datetime import date

import httpx
import pandas as pd
import psutil
import pytest

from morrow.flows.live.timing import SimulatedClock
from morrow.flows.outputs.live_record import metered_days
from morrow.flows.serving.loops import running_loops
from morrow.flows.site.definition import load_site
from morrow.flows.tracking.store import open_client
from tests.flows.live.sites import ZONE, from_files, history


def test_a_served_loop_is_started_again_and_hands_the_plant_back(house, free_port):
    house.series = {"load": {"link": "house", "topic": "load", "unit": "kW", "kind": "load"}}
    house.report(retain=True, load=1)
    site = load_site(house.write(live={"link": "house", "mode": "control", "port": free_port()}))
    with running_loops([site], "highs"):
        assert json.loads(house.device.next_on("setpoints").payload)["status"] == "ok"
        (loop,) = (child for child in psutil.Process().children() if str(site.path) in child.cmdline())
        loop.kill()
        assert house.device.next_on("status").payload == b"offline"
        assert json.loads(house.device.next_on("setpoints").payload)["status"] == "ok"
    assert json.loads(house.device.next_on("setpoints").payload)["status"] == "failsafe"


@pytest.mark.journey
def test_serve_runs_the_plant_and_its_night_logs_the_metered_cost(
    house, command, free_port, eventually, all_end, mlflow_runs
):
    hour, day = pd.Timestamp.now("UTC").floor("h").as_unit("us"), pd.Timedelta(days=1)
    noon = (hour - day).tz_convert(ZONE).replace(hour=12).tz_convert("UTC")
    files = from_files(house.folder, history(hour - 12 * day, hour + 3 * day), measured_until=hour)
    house.series = {name: each | files.get(name, {}) for name, each in house.series.items()}
    house.clock, readings, port = SimulatedClock(noon), {"pv": 0, "load": 2, "level": 50}, free_port()
    house.start(readings)
    house.after(60, **readings)
    house.running.close()
    (yesterday,) = metered_days("house")
    house.device.all_heard()

    path = house.write(live={"link": "house", "mode": "control", "port": port, "every": "5s"})
    ports = ["--prefect-port", free_port(), "--mlflow-port", free_port()]
    serving = command("serve", path, "--set", 'plan.cron="* * * * *"', *ports)
    eventually(lambda: "Serving" in serving.out or serving.poll() is not None)
    eventually(lambda: json.loads(house.device.next_on("setpoints").payload)["status"] == "ok", 120)
    assert httpx.get(f"http://127.0.0.1:{port}/api/decision", trust_env=False).json()["mode"] == "control"

    def logged():
        with suppress(AttributeError):  # no experiment yet
            return next(
                (run for run in mlflow_runs("house").values() if "metered_cost" in run.data.metrics), None
            )

    run = eventually(logged, 300)
    tonight = date.fromisoformat(run.info.run_name.split()[-1])
    curve = open_client().get_metric_history(run.info.run_id, "metered_cost_by_day")
    by_day = {str(tonight + each.step * day): each.value for each in curve}
    assert by_day[yesterday["day"]] == pytest.approx(
        next(each["cost"] for each in metered_days("house") if each["day"] == yesterday["day"])
    )

    children = serving.descendants()
    serving.terminate()
    assert serving.wait(200) == 0 and all_end(children), serving.err
    sent = [json.loads(each.payload) for each in house.device.all_heard() if each.topic.endswith("setpoints")]
    assert sent[-1]["status"] == "failsafe" and "Traceback" not in serving.err
