"""A plan starts from the peaks, loads, temperatures and plugs that were measured."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import morrow
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.state import starting_state
from morrow.flows.nightly.night import nightly

POWER = {"carrier": "power"}
HOURS = pd.date_range("2025-03-01", "2025-03-05 23:00", freq="h", tz="UTC")
BATTERY = {**POWER, "capacity_kwh": 40, "charge_kw": 40, "discharge_kw": 40}


def hourly(usual, **at):
    """`d3h12=150` is the value on the 3rd at 12:00."""
    values = pd.Series(float(usual), HOURS)
    for key, value in at.items():
        day, hour = map(int, key[1:].split("h"))
        values.iloc[24 * (day - 1) + hour] = value
    return values


def site_with(series, grid=(), lead="0h", described=(), **tables):
    cheap = {"add": 0.3, "periods": [{"from": "02:00", "to": "03:00", "value": 0.05}]}
    document = {
        "name": "works",
        "timezone": "UTC",
        "step": "1h",
        "series": {name: {} for name in series} | {"load": {"point": 50}} | dict(described),
        "demand": {"works": {**POWER, "power": "load"}},
        "market": {"grid": {**POWER, "buy": cheap, "peak_charge": 10, **dict(grid)}},
        "plan": {"horizon": "1d", "end": "free", "lead": lead},
    }
    return morrow.load_site(document | tables, series=series)


def nights(site, *days):
    return [nightly(site, day=date(2025, 3, day), solver="highs", track=False).summary for day in days][-1]


def start(site, day, hour=None):
    at = None if hour is None else pd.Timestamp(2025, 3, day, hour, tz="UTC")
    return starting_state(site, ingest(site), date(2025, 3, day), at=at)


def test_a_night_plans_with_the_peak_that_the_measured_load_set():
    site = site_with({"load": hourly(50, d3h12=150)}, storage={"battery": BATTERY})
    summary = nights(site, 3, 4)
    assert 110 <= summary["state"]["grid.peak_kw"]["value"] <= 150
    assert summary["cost"]["nominal"] == approx(337.5)


def test_a_peak_after_the_issue_time_counts_a_night_later_and_outlives_a_missed_night():
    site = site_with({"load": hourly(50, d2h20=150)}, lead="10h")
    assert nights(site, 2, 3)["state"]["grid.peak_kw"]["value"] == approx(50)
    assert start(site, 4).state["grid.peak_kw"] == approx(150)
    assert start(site, 5).state["grid.peak_kw"] == approx(150)


def test_within_a_day_only_the_steps_that_are_over_count():
    site = site_with({"load": hourly(50, d3h12=150)})
    nights(site, 3)
    assert [start(site, 3, hour).state["grid.peak_kw"] for hour in (12, 13)] == approx([50, 150])


def test_a_meter_gives_every_form_of_peak_without_any_plan():
    meter = hourly(5, d1h8=30, d1h9=20, d2h8=12, d4h8=99)
    peaks = [{"charge": 1, "highest": 2, "average": "2h"}]
    found = start(site_with({"meter": meter}, {"measured": "meter", "peaks": peaks}), 4)
    assert (found.state["grid.peak_kw"], found.state["grid.peak_2_kw"]) == approx((30, (25 + 8.5) / 2))
    assert found.sources["grid.peak_kw"] == "measured" and not found.warnings


def test_a_meter_with_gaps_says_so():
    meter = hourly(5, d3h8=30)["2025-03-03":]
    found = start(site_with({"meter": meter}, {"measured": "meter"}), 4)
    assert found.state["grid.peak_kw"] == 30 and "lacks 48 of the 72 steps" in found.warnings[0]


@pytest.mark.parametrize(
    ("run", "done_kwh"),
    [({"energy_kwh": 6, "max_kw": 2}, 1.5), ({"profile_kw": [2, 1, 1], "profile_step": "1h"}, 3)],
)
def test_a_load_s_meter_says_what_its_open_window_has_had(run, done_kwh):
    meter = hourly(0.002, d2h23=2, d3h22=1, d3h23=0.5)
    washer = {**POWER, "from": "20:00", "to": "07:00", "measured": "meter", **run}
    site = site_with({"meter": meter}, deferrable={"washer": washer})
    assert start(site, 4).state["washer.done_kwh"] == approx(done_kwh)
    assert start(site, 4, hour=8).state["washer.done_kwh"] == 0


def test_a_room_and_a_car_start_from_their_sensors(tmp_path):
    sensors = {"Room (°C)": hourly(21, d4h0=18.5), "Wallbox": hourly(1, d3h23=0, d4h0=0, d4h1=0)}
    pd.DataFrame(sensors).rename_axis("time").to_csv(tmp_path / "sensors.csv")
    series = {name: {"file": str(tmp_path / "sensors.csv"), "column": name} for name in sensors}
    site = site_with(
        {},
        described=series,
        thermal={
            "room": {**POWER, "capacity_kwh_per_k": 1, "min_c": 20, "max_c": 24, "measured": "Room (°C)"}
        },
        vehicle={"car": {**POWER, "capacity_kwh": 500, "charge_kw": 7, "plugged": "Wallbox"}},
        market={"grid": {**POWER, "buy": -0.1}},
    )
    plan = morrow.plan(site, "2025-03-04", solver="highs")
    assert (plan.state["room.temperature_c"], plan.state["car.plugged"]) == (18.5, 0)
    assert list(plan.schedule["car.charge_kw"][:3]) == approx([0, 7, 7])
    tested = morrow.backtest(site, "2025-03-04", "2025-03-04", solver="highs", workers=1)
    for flows in tested.flows.values():
        assert np.flatnonzero(flows["car.charge_kw"] == 0).tolist() == [0, 1]
