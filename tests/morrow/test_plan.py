import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from morrow.flows.jobs.plan import plan as plan_job
from morrow.flows.jobs.requests import PlanRequest
from morrow.flows.outputs.publishing import publish
from morrow.flows.site.definition import load_site

DAY = ("--day", "2024-10-24")
MEASURED = ("--set", "storage.battery.measured=soc")
ENERGY = "battery.energy_kwh"


def local(text):
    return pd.Timestamp(text, tz="Europe/Brussels")


def published(shop, day, *overrides):
    site = load_site(shop.path, overrides)
    return publish(site.name, day, lambda folder: plan_job(site, PlanRequest(day=day), folder)).result


def test_the_schedule_balances_and_its_bill_is_the_summary_s(plan, shop, tmp_path):
    summary = plan(*DAY).json
    assert summary == json.loads((tmp_path / "plan/summary.json").read_text())
    assert (summary["format"], summary["day"], summary["degraded"]) == (1, "2024-10-24", False)
    assert summary["files"] == ["forecast.csv", "plan.json", "report.html", "schedule.csv"]
    kw = pd.read_csv(tmp_path / "plan/schedule.csv")
    supplied = kw["roof.output_kw"] + kw["battery.discharge_kw"] + kw["grid.buy_kw"]
    taken = kw["shop.demand_kw"] + kw["battery.charge_kw"] + kw["grid.sell_kw"]
    np.testing.assert_allclose(supplied, taken, atol=1e-6)
    spot = shop.meters.loc["2024-10-24", "spot"].resample("1h").mean().to_numpy()
    assert summary["cost"]["nominal"] == pytest.approx(
        (spot + 0.1) @ kw["grid.buy_kw"] - spot @ kw["grid.sell_kw"]
    )


@pytest.mark.parametrize("lead", ["0h", "12h"])
@pytest.mark.parametrize("method", ["deterministic", "aaro"])
def test_nothing_after_the_issue_time_changes_a_forecast_or_a_plan(plan, shop, tmp_path, lead, method):
    issued = local("2024-10-24") - pd.Timedelta(lead)
    meters = shop.meters.copy()
    meters.loc[issued - pd.Timedelta("1h") : issued - pd.Timedelta("1s"), "load"] = np.nan  # a gap to fill

    def outputs(meters):
        shop.rewrite(meters)
        settings = (f"plan.lead={lead}", "plan.horizon=2d", "series.pv.model=auto")
        summary = plan(*DAY, *MEASURED, "--method", method, *(f"--set={each}" for each in settings)).json
        files = [(tmp_path / "plan" / name).read_text() for name in ("forecast.csv", "schedule.csv")]
        return summary["cost"], summary["state"], summary["data_until"], files

    before = outputs(meters)
    changed = meters.copy()
    changed.loc[issued:, ["pv", "load"]] *= 0.4
    changed.loc[changed.index > issued, "soc"] = 99.0
    changed.loc[local("2024-10-25") :, "spot"] *= 3
    assert outputs(changed) == before
    changed.loc[local("2024-10-22") : issued, "pv"] *= 0.4
    assert outputs(changed) != before


@pytest.mark.parametrize(
    ("first", "day", "steps", "offsets"),
    [
        ("2024-03-20", "2024-03-31", 92, ("+01:00", "+02:00")),
        ("2024-10-15", "2024-10-27", 100, ("+02:00", "+01:00")),
    ],
)
def test_a_clock_change_is_planned_and_read_back(morrow, plan, shop, tmp_path, first, day, steps, offsets):
    shop.measure(first, pd.Timestamp(day) + pd.Timedelta(days=2))
    assert plan("--day", day, "--set", "step=15min").status == 0
    written, back = tmp_path / "plan/schedule.csv", tmp_path / "back.csv"
    schedule = pd.read_csv(written)
    assert len(schedule) == steps
    assert tuple(schedule["time"].iloc[[0, -1]]) == (
        f"{day}T00:00:00{offsets[0]}",
        f"{day}T23:45:00{offsets[1]}",
    )
    read = morrow("read", written, "--column", "grid.buy_kw", "--timezone", "Europe/Brussels", "--out", back)
    assert read.status == 0
    assert pd.read_csv(back).to_numpy().tolist() == schedule[["time", "grid.buy_kw"]].to_numpy().tolist()
    forecast = tmp_path / "plan/forecast.csv"
    read = morrow("read", forecast, "--column", "point", "--where", "series=pv", "--unit", "kW", "--json")
    assert (read.json["steps"], read.json["missing"]) == (steps, 0)


def test_the_default_day_follows_the_measurements_not_the_prices(plan, shop):
    shop.meters.loc[local("2024-10-23 22:00") :, ["pv", "load"]] = np.nan
    shop.rewrite(shop.meters)
    finished = plan()
    assert finished.json["day"] == "2024-10-24"
    assert "which is past" in finished.err


def test_the_starting_state_has_its_precedence(plan, shop):
    def start(*options):
        state = plan(*DAY, *options).json["state"][ENERGY]
        return state["source"], pytest.approx(state["value"])

    assert start() == ("initial", 5)
    yesterday = published(shop, date(2024, 10, 23), "storage.battery.final_kwh=33")
    published(shop, date(2024, 10, 24))  # the same day's plan is not its own start
    assert start() == ("published", yesterday.schedule[ENERGY].iloc[-1])
    percent = shop.meters.loc[local("2024-10-24"), "soc"]
    assert start(*MEASURED) == ("measured", 40 * percent / 100)
    assert start(*MEASURED, "--state", f"{ENERGY}=12.5") == ("given", 12.5)


@pytest.mark.parametrize(
    ("last_read", "kwh", "expected", "warning"),
    [
        ("2024-10-23 23:00", 17, {"source": "measured", "value": 17}, None),
        ("2024-10-23 23:00", 40.5, {"source": "measured", "value": 40}, None),
        ("2024-10-23 23:00", 85, {"source": "initial", "value": 5}, "cannot hold"),
        ("2024-10-23 12:00", 17, {"source": "initial", "value": 5}, "last read at 2024-10-23 12:00"),
    ],
)
def test_a_reading_counts_if_it_is_fresh_and_possible(plan, shop, last_read, kwh, expected, warning):
    shop.meters.loc[local(last_read) :, "soc"] = np.nan
    shop.meters.loc[local(last_read), "soc"] = kwh
    shop.rewrite(shop.meters)
    summary = plan(*DAY, *MEASURED, "--set", "series.soc.unit=kWh").json
    assert summary["state"][ENERGY] == expected
    assert warning is None or any(warning in each for each in summary["warnings"])


def test_with_a_lead_the_running_plan_carries_the_reading_to_midnight(plan, shop):
    # To get from 5 to 29 kWh, the running plan must charge at 1 kW all day.
    slow = ["storage.battery.charge_kw=1", "storage.battery.final_kwh=29", "plan.lead=12h"]
    running = published(shop, date(2024, 10, 23), *slow)
    assert running.schedule["battery.charge_kw"].to_numpy() == pytest.approx(1)
    shop.meters.loc[local("2024-10-23 12:00"), "soc"] = 25
    shop.rewrite(shop.meters)
    state = plan(*DAY, *MEASURED, "--set", "plan.lead=12h").json["state"][ENERGY]
    assert state == {"source": "measured", "value": pytest.approx(10 + 12)}


def test_a_rerun_leaves_no_file_of_another_method(plan, tmp_path):
    assert "schedule-best-case.csv" in plan(*DAY, "--method", "interval").json["files"]
    assert plan(*DAY).status == 0
    assert not (tmp_path / "plan/schedule-best-case.csv").exists()


def test_dispatch_needs_only_the_plan_s_folder(morrow, plan, shop, tmp_path):
    assert plan(*DAY).status == 0
    shop.path.unlink()
    shop.path.with_name("meters.csv").unlink()
    forecast = pd.read_csv(tmp_path / "plan/forecast.csv").pivot(
        index="time", columns="series", values="point"
    )
    forecast.iloc[:13].to_csv(observed := tmp_path / "observed.csv")
    answer = morrow("dispatch", tmp_path / "plan", "--at", "2024-10-24T12:20", "--observed", observed).json
    planned = pd.read_csv(tmp_path / "plan/schedule.csv", index_col="time").loc[answer["time"]]
    assert answer["time"] == "2024-10-24T12:00:00+02:00"
    assert not answer["clipped"]
    for flow in ("battery.charge_kw", "battery.discharge_kw", "grid.buy_kw", "grid.sell_kw"):
        assert answer["setpoints"][flow] == pytest.approx(planned[flow], abs=1e-5)


@pytest.mark.parametrize(
    ("at", "content", "expected"),
    [
        ("2024-10-28T12:00", "time,pv,load\n2024-10-28T12:00+01:00,1,2\n", "2024-10-27"),
        ("2024-10-27T02:30", "time,pv,load\n2024-10-27T02:00+01:00,1,2\n", "Add its offset"),
        ("noon", "time,pv,load\n2024-10-27T12:00+01:00,1,2\n", "is not a time"),
        ("2024-10-27T12:00", "time,solar,load\n2024-10-27T12:00+01:00,1,2\n", "pv"),
    ],
)
def test_dispatch_refuses(morrow, plan, tmp_path, at, content, expected):
    assert plan("--day", "2024-10-27").status == 0
    (observed := tmp_path / "observed.csv").write_text(content)
    finished = morrow("dispatch", tmp_path / "plan", "--at", at, "--observed", observed)
    assert (finished.status, finished.out) == (2, "")
    assert expected in finished.err


def test_dispatch_before_any_measurement_uses_the_forecast_and_says_so(morrow, plan, tmp_path):
    assert plan(*DAY).status == 0
    (observed := tmp_path / "observed.csv").write_text("time,pv,load\n")
    answer = morrow("dispatch", tmp_path / "plan", "--at", "2024-10-24T00:00", "--observed", observed).json
    planned = pd.read_csv(tmp_path / "plan/schedule.csv").iloc[0]
    assert answer["setpoints"]["shop.demand_kw"] == pytest.approx(planned["shop.demand_kw"])
    assert any("load is not observed" in warning for warning in answer["warnings"])


def test_verify_and_export(plan, tmp_path):
    summary = plan(*DAY, "--method", "aaro", "--verify", "10", "--export", tmp_path / "new/model.mps").json
    assert summary["verify"]["samples"] == 10
    assert summary["verify"]["worst_violation"] < 1e-6
    assert summary["verify"]["cost"]["max"] <= summary["cost"]["high"] + 1e-6
    assert "ENDATA" in (tmp_path / "new/model.mps").read_text()


def test_the_district_s_worst_case(morrow, shared):
    summary = morrow(
        "plan", shared / "sites/district.toml", "--day", "2024-05-22", "--no-track", "--json"
    ).json
    assert summary["cost"]["high"] == pytest.approx(309.720486, abs=1e-5)
