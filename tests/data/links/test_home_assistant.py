"""Against a real Home Assistant, which `make test-home-assistant` installs and starts."""

import json
import tomllib
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from morrow.data.links.contract import Surroundings
from morrow.data.links.kinds import open_link
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings
from morrow.flows.jobs.ingest import ingest
from morrow.flows.live.loop import AnotherLoop
from morrow.flows.live.service import live_loop
from morrow.flows.site.definition import load_site
from tests.data.links import servers
from tests.flows.live.sites import history

METERS = {
    "import": "sensor.grid_import",
    "export": "sensor.grid_export",
    "pv": "sensor.roof_yield",
    "charge": "sensor.cellar_battery_charged",
    "discharge": "sensor.cellar_battery_discharged",
}
LEVEL = "sensor.cellar_battery_level"
SEND = {
    "battery.charge_kw": {"entity": "input_number.charge_limit", "scale": 1000},
    "battery.mode": {
        "entity": "input_select.inverter_mode",
        "options": {"self-consumption": "Auto", "hold": "Hold", "charge": "Charge", "discharge": "Discharge"},
    },
}


class House:
    """Two weeks of a house with an 8 kWh battery, in the statistics and on the energy dashboard."""

    def __init__(self, url, token):
        self.url, self.token = url, token
        self.api = httpx.Client(
            base_url=f"{url}/api", headers={"Authorization": f"Bearer {token}"}, trust_env=False
        )
        hour = pd.Timestamp.now("UTC").floor("h")
        self.kw = kw = history(hour - pd.Timedelta(days=14), hour)
        levels = [0.0]
        for surplus in (kw.pv - kw.load).clip(-3, 3):
            levels.append(np.clip(levels[-1] + (0.95 * surplus if surplus > 0 else surplus / 0.95), 0, 8))
        kw["charge"], kw["discharge"] = np.diff(levels).clip(0) / 0.95, (-np.diff(levels)).clip(0) * 0.95
        net = kw.load - kw.pv + kw.charge - kw.discharge
        kw["import"], kw["export"] = net.clip(lower=0), (-net).clip(lower=0)

    def set(self, entity, state, **attributes):
        self.api.post(f"/states/{entity}", json={"state": state, "attributes": attributes}).raise_for_status()

    def get(self, entity):
        return self.api.get(f"/states/{entity}").json()

    def furnish(self, command):
        for name, entity in METERS.items():
            unit, factor = ("Wh", 1000) if name == "pv" else ("kWh", 1)
            sums = factor * self.kw[name].cumsum()
            about = {"has_mean": False, "has_sum": True, "name": None, "source": "recorder"}
            rows = [
                {"start": start.isoformat(), "sum": total, "state": 500 + total}
                for start, total in sums.items()
            ]
            command(
                "recorder/import_statistics",
                metadata=about | {"statistic_id": entity, "unit_of_measurement": unit},
                stats=rows,
            )
            self.set(entity, rows[-1]["state"], unit_of_measurement=unit, device_class="energy")
        servers.eventually(lambda: len(command("recorder/list_statistic_ids")) >= len(METERS))
        self.set(LEVEL, 50, unit_of_measurement="%", device_class="battery")
        self.set("sensor.phone_battery", 80, unit_of_measurement="%", device_class="battery")
        hours = pd.date_range(pd.Timestamp.now("Europe/Zurich").normalize(), periods=48, freq="h")
        prices = [{"start": hour.isoformat(), "value": 0.2 + hour.hour / 100} for hour in hours]
        self.set(
            "sensor.tariff",
            0.2,
            unit_of_measurement="CHF/kWh",
            raw_today=prices[:24],
            raw_tomorrow=prices[24:],
        )
        buying = {"stat_energy_from": METERS["import"], "entity_energy_price": "sensor.tariff"}
        buying |= {"stat_cost": None, "number_energy_price": None}
        selling = {"stat_energy_to": METERS["export"], "number_energy_price": 0.07}
        selling |= {"stat_compensation": None, "entity_energy_price": None}
        sources = [
            {"type": "grid", "flow_from": [buying], "flow_to": [selling], "cost_adjustment_day": 0},
            {"type": "solar", "stat_energy_from": METERS["pv"]},
            {"type": "battery", "stat_energy_from": METERS["discharge"], "stat_energy_to": METERS["charge"]},
        ]
        command("energy/save_prefs", energy_sources=sources)


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home-assistant")
    with servers.home_assistant(folder) as (url, token), pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME_ASSISTANT_TOKEN", token)
        settings = LinkSettings(kind="home-assistant", url=url, token_env="HOME_ASSISTANT_TOKEN")
        made = House(url, token)
        with open_link("home", settings, {}, Surroundings(folder, "UTC")) as link, link.commands() as command:
            made.furnish(command)
        yield made


@pytest.fixture
def path(house, tmp_path, morrow):
    finished = morrow("init", tmp_path / "house", "--home-assistant", house.url)
    assert finished.status == 0, finished.err
    return tmp_path / "house" / "site.toml"


@contextmanager
def in_control(path):
    with live_loop(load_site(path).with_overrides({"live.mode": "control", "live.send": SEND})) as loop:
        loop.prepare()
        yield loop


def test_the_dashboard_becomes_a_site(house, path):
    assert house.token not in path.read_text()
    document = tomllib.loads(path.read_text())
    assert (document["timezone"], document["currency"], document["market"]["grid"]["sell"]) == (
        "Europe/Zurich",
        "CHF",
        0.07,
    )
    battery = document["storage"]["battery"]
    assert (battery["capacity_kwh"], battery["charge_kw"]) == approx((8, 3), abs=0.11)
    assert document["series"][battery["measured"]]["entity"] == LEVEL

    frame = ingest(load_site(path)).frame
    hourly = frame[["load", "pv"]].resample("h").mean().reindex(house.kw.index[1:])
    assert hourly.to_numpy() == approx(house.kw[["load", "pv"]].iloc[1:].to_numpy(), abs=1e-6)
    prices = frame["buy_price"].dropna().tz_convert("Europe/Zurich")
    assert len(prices) == 192 and prices.to_numpy() == approx(0.2 + prices.index.hour / 100)


def test_check_shows_each_state(path, morrow):
    reading = morrow("check", path, "--json", "--no-track").json["links"]["home"]["series"]["battery_level"]
    assert (reading["value"], reading["unit"]) == (50, "%") and reading["age_seconds"] < 600


def test_a_value_that_is_repeated_is_fresh(house, tmp_path):
    house.set("sensor.roof_power", 5000)
    first = pd.Timestamp(house.get("sensor.roof_power")["last_reported"])
    house.set("sensor.roof_power", 5000)
    settings = LinkSettings(kind="home-assistant", url=house.url, token_env="HOME_ASSISTANT_TOKEN")
    series = {"pv": SeriesSettings(link="home", entity="sensor.roof_power", kind="pv")}
    later = first + pd.Timedelta(hours=1)
    with open_link("home", settings, series, Surroundings(tmp_path, "UTC", lambda: later)) as link:
        assert first.value < 1000 * link.present("pv", first).moments[-1] < later.value


def test_a_wrong_token_is_named_but_not_shown(house, tmp_path, morrow, monkeypatch):
    monkeypatch.setenv("HOME_ASSISTANT_TOKEN", "mistaken-token")
    finished = morrow("init", tmp_path, "--home-assistant", house.url)
    assert finished.status and "refuses the token" in finished.err and "mistaken-token" not in finished.err


def test_only_control_mode_sets_entities(house, path, morrow, monkeypatch, tmp_path):
    assert morrow("run", path, "--once", "--json").json["status"] == "ok"
    assert "state" not in house.get("sensor.morrow_house")

    with in_control(path) as loop:
        decision = loop.decide()
        battery = decision["stores"]["battery"]
        assert decision["status"] == house.get("sensor.morrow_house")["state"] == "ok", json.dumps(decision)
        assert (
            house.get("input_select.inverter_mode")["state"]
            == SEND["battery.mode"]["options"][battery["mode"]]
        )
        assert float(house.get("input_number.charge_limit")["state"]) == approx(
            1000 * battery["charge_kw"], abs=100
        )
        assert float(house.get("sensor.morrow_house_grid_buy_kw")["state"]) == approx(
            decision["setpoints"]["grid.buy_kw"]
        )

        with monkeypatch.context() as elsewhere:
            elsewhere.setenv("MORROW_HOME", str(tmp_path / "elsewhere"))
            with pytest.raises(AnotherLoop), in_control(path):
                pass

        house.set("input_number.charge_limit", "unavailable")
        assert "input_number.charge_limit is unavailable." in loop.decide()["warnings"]
        house.set("input_number.charge_limit", 0)
        assert loop.decide()["status"] == "ok"

        house.set(LEVEL, "unavailable")
        assert loop.decide()["status"] == "degraded"
        house.set(LEVEL, 50, unit_of_measurement="%", device_class="battery")
        assert loop.decide()["status"] == "ok"

        house.api.post(
            "/services/input_select/select_first", json={"entity_id": "input_select.inverter_mode"}
        )
        loop.hand_back()
    assert house.get("sensor.morrow_house")["state"] == "failsafe"
    assert house.get("input_select.inverter_mode")["state"] == "Auto"
    assert house.get("sensor.morrow_house_grid_buy_kw")["state"] == "unavailable"
