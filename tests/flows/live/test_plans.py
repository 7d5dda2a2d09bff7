"""Which plan the loop runs, what it remembers, and decisions as if at another time."""

import json
from datetime import date

import pandas as pd
from pytest import approx

from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.intraday import plan_of_day
from morrow.flows.nightly.night import nightly
from morrow.flows.site.definition import load_site
from tests.flows.live.conftest import NOON
from tests.flows.live.sites import POWER, from_files, history, local, write_site

SOUND = {"pv": 3, "load": 1, "level": 50}
COMMITTED = {"settlement": "committed", "shortfall": 0.6, "surplus": 0.0}


def test_the_nights_positions_stand_when_a_car_arrives(house):
    house.series["plugged"] = {"link": "house", "topic": "plugged"}
    trip = {"depart": "18:00", "arrive": "22:00", "energy_kwh": 20}
    car = {**POWER, "capacity_kwh": 50, "charge_kw": 11, "plugged": "plugged", "trips": [trip]}
    tables = {"grid": COMMITTED, "vehicle": {"car": car}, "plan": {"method": "deterministic"}}
    house.report(retain=True, level=50, plugged="off")
    site = load_site(house.write(**tables))
    nightly(site, day=date(2024, 6, 12), solver="highs", track=False)
    committed = plan_of_day(site, NOON).schedule

    away = house.start(SOUND, **tables)
    assert (away["plan"]["cause"], away["setpoints"]["car.charge_kw"]) == ("published", 0)
    back = [house.after(60, **SOUND, plugged="on") for _ in range(5)]
    assert back[0]["plan"]["cause"] == "car arrived"
    assert back[-1]["setpoints"]["car.energy_kwh"] >= 20 - 1e-6
    for decision in (away, *back):
        for name in ("grid.buy_kw", "grid.sell_kw"):
            assert decision["setpoints"][name] == approx(
                committed[name][pd.Timestamp(decision["time"])], abs=1e-6
            )


def test_prices_that_arrive_bring_a_new_plan(house):
    house.series["spot"] |= {"link": "house", "topic": "prices", "field": "price", "time_field": "start"}
    house.frame["spot"][: local("2024-06-11 23:00")].to_csv(house.folder / "prices.csv")
    assert "absent" in " ".join(house.start(SOUND | {"prices": "[]"})["warnings"])
    hours = pd.date_range(local("2024-06-12"), periods=24, freq="h")
    prices = [{"start": str(hour), "price": -1 if hour == NOON else 0.1} for hour in hours]
    decision = house.after(1, prices=prices)
    assert decision["plan"]["cause"] == "new values of spot arrived"
    assert decision["setpoints"]["battery.charge_kw"] == approx(4)


def test_a_restart_knows_the_peak_and_the_finished_load(house):
    washer = {**POWER, "energy_kwh": 2, "max_kw": 2, "from": "12:00", "to": "17:00"}
    tables = {"grid": {"peaks": [{"charge": 5}]}, "deferrable": {"washer": washer}}
    busy = {"pv": 0, "load": 12, "level": 0}
    decisions = [
        house.start({"pv": 8, "load": 0, "level": 100}, **tables),
        house.after(60, **busy),
        house.after(60, **busy),
    ]
    assert sum(each["setpoints"]["washer.demand_kw"] for each in decisions[:2]) == approx(2)
    house.running.close()

    house.clock.wait_until(house.clock.now() + pd.Timedelta(minutes=5))
    assert house.start(SOUND, **tables)["setpoints"]["washer.demand_kw"] == 0
    state = house.loop.record.note("pilot")["state"]
    assert state["washer.done_kwh"] == approx(2)
    assert max(value for key, value in state.items() if key.startswith("grid.")) >= 12


def test_readings_become_the_history_as_means_over_time(house):
    house.start(SOUND)
    house.after(45, **SOUND | {"load": 5})
    house.after(15, **SOUND | {"load": 9})
    house.running.close()
    load = ingest(load_site(house.write())).frame["load"]
    assert (load[NOON], load.last_valid_index()) == (approx(0.75 * 1 + 0.25 * 5), NOON)


def test_shadow_mode_counts_a_store_only_once(house):
    """The real battery stays full, since nothing is sent. The saving must not spend it again in each step."""
    dark = {"pv": 0, "load": 4, "level": 100}
    house.start(dark, live={})
    for _ in range(10):
        house.after(60, **dark)
    steps = house.loop.record.steps(date(2024, 6, 12))
    net_kwh = sum(
        step["actual"]["battery.discharge_kw"] - step["actual"]["battery.charge_kw"] for step in steps
    )
    assert len(steps) == 10 and 5 < net_kwh <= 9.5 + 1e-6


def test_a_decision_at_another_time_sees_nothing_later(recorded, morrow):
    def decide(at):
        return morrow("run", recorded, "--once", "--at", at, "--json", "--solver", "highs").json

    before = decide("2024-06-12T12:10")
    assert (before["status"], before["time"]) == ("ok", "2024-06-12T12:10:00+02:00")
    frame = history(local("2024-06-02"), local("2024-06-16"))
    frame.loc[NOON:, ["pv", "load"]] *= 0.3
    frame.loc[local("2024-06-13") :, "spot"] = 1.0
    from_files(recorded.parent, frame)
    assert decide("2024-06-12T12:10") == before
    assert [decide(f"2024-06-16T0{hour}:30")["status"] for hour in (1, 2, 6)] == [
        "ok",
        "degraded",
        "failsafe",
    ]


def test_commissioning_sends_one_decision_and_no_failsafe(house, morrow):
    del house.series["level"]
    decision = morrow(
        "run", house.write(), "--once", "--at", "2024-06-10T08:00", "--json", "--solver", "highs"
    ).json
    assert [json.loads(each.payload) for each in house.device.all_heard()] == [decision]
    assert (decision["status"], decision["valid_until"]) == ("ok", "2024-06-10T08:02:00+02:00")


def test_a_simulation_costs_what_the_back_test_does(recorded, morrow):
    period = ["--from", "2024-06-14", "--to", "2024-06-15", "--set", "plan.sees=past", "--workers", 1]
    cost = morrow("backtest", recorded, *period, "--solver", "highs", "--no-track", "--json").json["results"][
        0
    ]["cost"]
    played = morrow(
        "run", recorded, "--simulate", "--days", 2, "--speed", "inf", "--solver", "highs", "--json"
    )
    assert [json.loads(line)["status"] for line in played.out.splitlines()] == ["ok"] * 48
    assert f"a cost of {cost:.2f} EUR" in played.err


def test_a_plan_by_hand_starts_at_its_step_and_keeps_the_positions(tmp_path, morrow):
    series = from_files(tmp_path, history(local("2024-06-02"), local("2024-06-16")))
    path = write_site(tmp_path, series, grid=COMMITTED, plan={"method": "deterministic"})
    night = nightly(load_site(path), day=date(2024, 6, 12), solver="highs", track=False).result.schedule
    flags = ["--state", "battery.energy_kwh=0", "--solver", "highs", "--no-track", "--out", tmp_path / "out"]
    assert morrow("plan", path, "--at", "2024-06-12T12:40", *flags).status == 0
    schedule = pd.read_csv(tmp_path / "out" / "schedule.csv")
    assert (schedule["time"][0], len(schedule)) == ("2024-06-12T12:00:00+02:00", 36)
    for name in ("grid.buy_kw", "grid.sell_kw"):
        assert schedule[name][:12].tolist() == approx(night[name][12:24].tolist(), abs=1e-6)
    assert morrow("plan", path, "--at", "2024-06-12T12:40", "--day", "2024-06-13", *flags).status == 2
