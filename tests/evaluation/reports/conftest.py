"""One small synthetic site, all of whose names are markup, and the reports that its commands write."""

import json
import re
from datetime import date
from html import unescape

import numpy as np
import pandas as pd
import pytest
import tomli_w

from morrow.flows.jobs.backtest import backtest
from morrow.flows.jobs.check import check
from morrow.flows.jobs.forecast import forecast
from morrow.flows.jobs.plan import plan
from morrow.flows.jobs.requests import BacktestRequest, CheckRequest, ForecastRequest, PlanRequest
from morrow.flows.site.definition import load_site

NAME = '</title></script><script>window.ran=1</script><img src=x onerror="window.ran=1"> & {{ 7*7 }}'
PV = "pv <b>east</b> &amp; %{x}"
ROOF = '</script><a href="x">roof</a>'
HEAT = "<i>heat</i>"
CURRENCY = "<b>€</b>%{x}"
LONG_DAY = date(2024, 10, 27)  # 100 quarter-hours in Brussels


class Report:
    def __init__(self, outcome):
        self.outcome, self.path = outcome, outcome.out / "report.html"
        self.html = self.path.read_text(encoding="utf-8")

    @property
    def charts(self):
        """Each chart's data, by its title. Of equal titles the first counts."""
        found = re.findall(r'<script type="application/json">(.*?)</script>', self.html)
        return {chart["title"]: chart for chart in map(json.loads, reversed(found))}

    @property
    def text(self):
        body = re.sub(r"<script.*?</script>", "", self.html.partition("<body>")[2], flags=re.S)
        return " ".join(unescape(re.sub(r"<[^>]+>", " ", body)).split())


def write_site(folder):
    time = pd.date_range(
        "2024-09-20", "2024-10-30", freq="15min", tz="Europe/Brussels", inclusive="left", name="time"
    )
    random, hour = np.random.default_rng(1), np.asarray(time.hour + time.minute / 60)
    clearness = random.uniform(0.3, 1, 367)[time.day_of_year] * random.uniform(0.9, 1, len(time))
    columns = {
        "pv": 45 * clearness * np.sin((hour - 7.5) / 12 * np.pi).clip(0),
        "load": random.uniform(8, 14, len(time)),
        "spot": 0.1 + 0.05 * np.cos((hour // 1 - 19) / 6 * np.pi) + random.uniform(0, 0.01, len(time)),
    }
    meters = pd.DataFrame(columns, time).round(3)
    meters.loc["2024-09-25 06:00":"2024-09-25 11:45", "load"] = np.nan
    meters.to_csv(folder / "meters.csv")
    power, read = {"carrier": "electricity"}, {"file": "meters.csv", "unit": "kW"}
    site = {
        "version": 1,
        "name": NAME,
        "timezone": "Europe/Brussels",
        "step": "15min",
        "currency": "EUR",
        "series": {
            PV: {**read, "column": "pv", "kind": "pv", "capacity_kw": 50, "model": "sma"},
            "load": {**read, "column": "load", "kind": "load", "model": "sma"},
            "spot": {**read, "column": "spot", "unit": "EUR/kWh", "kind": "price", "known": "always"},
        },
        "source": {ROOF: {**power, "power": PV, "curtailable": True}},
        "demand": {"shop": {**power, "power": "load"}, "rooms": {"carrier": HEAT, "power": 6}},
        "converter": {"pump": {"input": "electricity", "outputs": {HEAT: 3}, "max_kw": {HEAT: 10}}},
        "storage": {
            "battery": {**power, "capacity_kwh": 40, "charge_kw": 20, "discharge_kw": 20, "initial_kwh": 5}
        },
        "market": {
            "grid": {
                **power,
                "buy": {"series": "spot", "add": 0.1},
                "sell": "spot",
                "buy_kw": 100,
                "sell_kw": 100,
                "settlement": "committed",
                "shortfall": 0.4,
                "surplus": 0,
            }
        },
        "plan": {"method": "interval", "control": "follow", "horizon": "1d", "level": 0.5},
    }
    (folder / "site.toml").write_text(tomli_w.dumps(site), encoding="utf-8")
    return folder / "site.toml"


@pytest.fixture(scope="session")
def names():
    return {"site": NAME, "pv": PV, "roof": ROOF, "heat": HEAT, "currency": CURRENCY}


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    return load_site(write_site(tmp_path_factory.mktemp("site")))


@pytest.fixture
def plan_with(site, tmp_path):
    """The `Report` of a plan for the site with some keys changed."""

    def make(changes, day=LONG_DAY):
        changed = site.with_overrides({"plan.method": "deterministic", **changes})
        return Report(plan(changed, PlanRequest(day=day, least_shortfall=True), out=tmp_path / "plan"))

    return make


@pytest.fixture(scope="session")
def written(site, tmp_path_factory):
    """The `Report` of each command."""
    out = tmp_path_factory.mktemp("reports")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MORROW_HOME", str(out / "workspace"))
        outcomes = {
            "check": check(site, CheckRequest(), out=out / "check"),
            "forecast": forecast(
                site,
                ForecastRequest(
                    first=date(2024, 9, 28), last=LONG_DAY, series=[PV], models=["persistence", "sma"]
                ),
                out=out / "forecast",
            ),
            "plan": plan(site, PlanRequest(day=LONG_DAY), out=out / "plan"),
            "backtest": backtest(
                site,
                BacktestRequest(first=date(2024, 10, 25), last=LONG_DAY, levels=[0.3, 0.8], workers=1),
                out=out / "backtest",
            ),
        }
    return {command: Report(outcome) for command, outcome in outcomes.items()}
