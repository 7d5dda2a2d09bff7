"""A plant that knows only MQTT, in a week when the clocks change, the broker restarts and Morrow dies."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
from pytest import approx

from morrow.flows.outputs.live_record import metered_days
from tests.data.links.servers import Broker, Device
from tests.flows.live.sites import CAPACITY_KWH, PEAK_CHARGE, Plant, from_files, history, local, write_site

FIRST, STOP = local("2024-10-23"), local("2024-10-30")
BROKER_RESTARTS, KILLED, SENSOR_DIES = local("2024-10-24 15:00"), local("2024-10-28 18:00"), STOP
HOUR, MINUTE = pd.Timedelta(hours=1), pd.Timedelta(minutes=1)
GRID = {"peaks": [{"charge": PEAK_CHARGE}]}


class Morrow:
    def __init__(self, path):
        script = Path(__file__).with_name("driven_loop.py")
        self.process = subprocess.Popen([sys.executable, "-P", script, path], stdin=-1, stdout=-1, text=True)

    def decide(self, moment):
        print(moment.isoformat(), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def test_a_week_costs_what_the_back_test_says(tmp_path, morrow):
    frame = history(local("2024-10-02"), local("2024-11-02"))
    whole = write_site(tmp_path / "whole", from_files(tmp_path / "whole", frame), grid=GRID)
    period = ["--from", "2024-10-23", "--to", "2024-10-29", "--set", "plan.sees=past", "--solver", "highs"]
    results = morrow("backtest", whole, *period, "--workers", 1, "--no-track", "--json").json["results"]

    series = from_files(tmp_path / "live", frame, measured_until=FIRST)
    for name in ("pv", "load"):
        series[name] |= {
            "link": "house",
            "topic": f"meter/{name}",
            "field": "W",
            "time_field": "t",
            "link_unit": "W",
        }
    series["level"] = {
        "link": "house",
        "topic": "battery/level",
        "field": "%",
        "time_field": "t",
        "unit": "%",
    }
    plant, statuses = Plant(), []
    with Broker(tmp_path) as broker, ExitStack() as stack:
        link = {"house": {"kind": "mqtt", "url": broker.url}}
        live = {"link": "house", "mode": "control", "every": "1h"}
        path = write_site(tmp_path / "live", series, grid=GRID, link=link, live=live)
        device, loop = Device(broker), Morrow(path)
        stack.callback(lambda: (device.close(), loop.process.kill()))

        def report(now, names=("pv", "load")):
            for name in names:
                device.publish(
                    f"meter/{name}", {"t": str(now - HOUR), "W": 1000 * frame[name][now - HOUR]}, True
                )
            device.publish("battery/level", {"t": str(now), "%": 100 * plant.energy_kwh / CAPACITY_KWH}, True)

        for now in frame.loc[FIRST : STOP - HOUR].index:
            report(now)
            loop.decide(now)
            if now == BROKER_RESTARTS:
                device.close()
                broker.stop()
                assert loop.decide(now + MINUTE)["status"] == "degraded"
                device = Device(broker.start())
                loop.decide(now + 2 * MINUTE)
            decision = json.loads(device.next_on("setpoints").payload)
            assert pd.Timestamp(decision["valid_until"]) >= now + HOUR
            statuses.append(decision["status"])
            plant.run(decision["stores"]["battery"], frame.loc[now])
            if now == KILLED:
                loop.process.kill()
                assert device.next_on("status").payload == b"offline"
                loop = Morrow(path)

        assert statuses == ["ok"] * 169
        assert plant.energy_cost + PEAK_CHARGE * plant.peak_kw == approx(results[0]["cost"], rel=1e-3)

        statuses = []
        for hours in range(8):
            report(SENSOR_DIES + hours * HOUR, names=("pv", "load") if hours in (0, 7) else ("pv",))
            statuses.append(loop.decide(SENSOR_DIES + hours * HOUR)["status"])
        assert statuses == ["ok"] * 2 + ["degraded"] * 4 + ["failsafe", "ok"]

        device.all_heard()
        loop.process.stdin.close()
        assert loop.process.wait(60) == 0
        assert json.loads(device.next_on("setpoints").payload)["status"] == "failsafe"
        assert device.next_on("status").payload == b"offline"

    days = metered_days("house")[:7]
    assert [day["steps"] for day in days] == [24, 24, 24, 24, 25, 24, 24]
    assert sum(day["cost"] for day in days) == approx(results[0]["cost"], rel=1e-3)
    assert sum(day["rule_cost"] for day in days) == approx(
        next(each["cost"] for each in results if each["name"] == "rule")
    )
