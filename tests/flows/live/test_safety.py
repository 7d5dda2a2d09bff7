"""What can go wrong with a loop on a real broker, what the plant is then told, and the way back."""

import json
import signal
import threading
from contextlib import closing

import pandas as pd
import pytest

from morrow.flows.live.loop import AnotherLoop
from morrow.flows.live.service import live_loop
from morrow.flows.live.timing import SimulatedClock, WallClock
from morrow.flows.outputs import live_record
from morrow.flows.site.definition import load_site
from morrow.optimization.control.closed_loop import ClosedLoop
from tests.data.links.servers import Device
from tests.flows.live.sites import POWER_KW

SOUND = {"pv": 3, "load": 1, "level": 50}
FALLBACK = {"battery": {"mode": "self-consumption", "charge_kw": POWER_KW, "discharge_kw": POWER_KW}}


def test_shadow_mode_is_the_default_and_sends_nothing(house):
    decision = house.start(live={"link": "house"})
    house.loop.hand_back()
    house.running.close()
    assert (decision["mode"], decision["status"]) == ("shadow", "ok")
    assert not house.device.all_heard()


def test_set_points_follow_the_readings_within_the_plants_limits(house):
    house.start()
    assert house.after(1, pv=0, load=9, level=0)["setpoints"]["battery.discharge_kw"] == 0
    full = house.after(1, pv=8, load=0, level=100)["setpoints"]
    assert full["battery.charge_kw"] == 0 and full["grid.sell_kw"] > 7


def test_a_store_that_is_charging_keeps_its_pace_through_the_step(house):
    """The car needs 8 kWh within the hour, and its readings rise as it takes them."""
    house.series["car"] = {"link": "house", "topic": "car", "unit": "kWh"}
    trip = {"depart": "13:00", "arrive": "18:00", "energy_kwh": 18}
    car = {"carrier": "electricity", "capacity_kwh": 50, "charge_kw": 11, "measured": "car", "trips": [trip]}
    decision, energy_kwh = house.start({"pv": 0, "load": 1, "level": 0, "car": 10}, vehicle={"car": car}), 10
    for _ in range(5):
        energy_kwh += decision["setpoints"]["car.charge_kw"] / 6
        decision = house.after(10, pv=0, load=1, level=0, car=energy_kwh)
    assert energy_kwh + decision["setpoints"]["car.charge_kw"] / 6 >= 18 - 1e-6


def test_bad_readings_degrade_then_fail_safe_and_recover(house, alarms):
    house.start()
    for readings, complaint in (
        ({"load": "unavailable"}, "series.load reads something that is no number"),
        ({"pv": 3000}, "series.pv reads 3000 kW, which is impossible"),
        ({"level": 250}, "series.level reads 250 %, which is impossible"),
        ({"load": -50}, "series.load reads -50 kW, which is impossible"),
    ):
        decision = house.after(1, **SOUND | readings)
        assert decision["status"] == "degraded" and complaint in decision["warnings"][0]
    assert house.after(1, **SOUND)["status"] == "ok"

    decisions = [house.after(minutes, pv=3, level=50) for minutes in (10, 1, 19, 1)]
    assert [each["status"] for each in decisions] == ["ok", "degraded", "degraded", "failsafe"]
    assert (decisions[-1]["stores"], decisions[-1]["setpoints"]) == (FALLBACK, {})
    assert house.after(1, **SOUND)["status"] == "ok"
    house.running.close()
    assert [each["status"] for each in alarms] == ["degraded", "ok", "degraded", "failsafe", "ok"]


def test_a_sensor_that_never_spoke_gives_failsafe(house):
    decision = house.start({"pv": 3, "load": 1})
    assert decision["status"] == "failsafe" and "series.level has given no reading" in decision["warnings"][0]
    assert house.after(1, **SOUND)["status"] == "ok"


def test_an_inverter_may_sleep_through_the_night(house):
    house.start()
    house.after(9 * 60, pv=0, load=1, level=50)
    statuses = [house.after(hours * 60, load=1, level=50)["status"] for hours in (8, 6)]
    assert statuses == ["ok", "failsafe"]


def test_a_lost_broker_degrades_then_fails_safe_and_recovers(house):
    house.start()
    house.broker.stop()
    assert [house.after(minutes)["status"] for minutes in (1, 31)] == ["degraded", "failsafe"]
    with closing(Device(house.broker.start())) as house.device:
        house.report(retain=True, pv=2, load=2, level=40)
        assert (
            house.after(1)["status"]
            == json.loads(house.device.next_on("setpoints").payload)["status"]
            == "ok"
        )


@pytest.mark.parametrize("hours", [-2, 2, 70])
def test_a_jump_of_the_clock_is_noticed_and_overcome(house, hours):
    house.start()
    house.after(61, **SOUND)
    house.clock._now += pd.Timedelta(hours=hours)
    decision = house.loop.decide()
    assert decision["status"] != "ok" and any("clock jumped" in each for each in decision["warnings"])
    assert house.after(1, **SOUND)["status"] == "ok"


def test_a_solver_that_hangs_does_not_silence_the_loop(house, monkeypatch):
    first, released, decide = house.start(), threading.Event(), ClosedLoop.decide
    with monkeypatch.context() as hanging:
        hanging.setattr(ClosedLoop, "decide", lambda *arguments: released.wait() and decide(*arguments))
        hanging.setattr(SimulatedClock, "has_finished", WallClock.has_finished)
        hanging.setattr(house.loop, "deadline_seconds", 0.05)
        decisions = [house.after(1, **SOUND) for _ in range(3)]
        released.set()
    assert [each["status"] for each in decisions] == ["degraded", "degraded", "failsafe"]
    assert (decisions[0]["setpoints"], decisions[2]["stores"]) == (first["setpoints"], FALLBACK)
    house.loop._turn.result(60)
    assert house.after(1, **SOUND)["status"] == "ok"


def test_two_loops_cannot_control_one_site(house, monkeypatch, tmp_path):
    house.start()
    site = load_site(house.write())
    with pytest.raises(AnotherLoop, match="already runs"), live_loop(site, "highs", house.clock):
        pass
    monkeypatch.setenv("MORROW_HOME", str(tmp_path / "another machine"))
    house.device.all_heard()
    with (
        pytest.raises(AnotherLoop, match=r"through link\.house"),
        live_loop(site, "highs", house.clock) as second,
    ):
        second.run(print)
    assert not house.device.all_heard()


def test_decisions_are_kept_within_a_bound(house, monkeypatch):
    monkeypatch.setattr(live_record, "KEPT_DECISIONS", 3)
    decisions = [house.start(), *(house.after(1, **SOUND) for _ in range(4))]
    assert house.loop.record.decisions(100) == decisions[:-4:-1]


def test_a_new_site_runs_on_the_real_clock_until_it_is_stopped(house, command, free_port):
    house.series = {
        name: {"link": "house", "topic": name, "unit": "kW", "kind": name} for name in ("pv", "load")
    }
    house.report(retain=True, pv=3, load=1)
    live = {"link": "house", "mode": "control", "every": "1s", "port": free_port()}
    process = command("run", house.write(live=live), "--json", "--solver", "highs")
    decisions = [json.loads(house.device.next_on("setpoints").payload) for _ in range(2)]
    assert decisions[1]["status"] == "ok" and "too little history" in " ".join(decisions[1]["warnings"])
    assert pd.Timestamp(decisions[1]["valid_until"]) > pd.Timestamp(decisions[1]["time"])

    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 0, process.err
    last = [
        json.loads(each.payload) for each in house.device.all_heard() if each.topic.endswith("/setpoints")
    ][-1]
    assert (last["status"], last["stores"]) == ("failsafe", FALLBACK)
    assert json.loads(process.out.splitlines()[-1]) == last
