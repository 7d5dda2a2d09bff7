"""The loops that `morrow serve` keeps."""

import json

import psutil

from morrow.flows.serving.loops import running_loops
from morrow.flows.site.definition import load_site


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
