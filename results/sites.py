"""The reference sites, as the tables of a site file. docs/public-data.md has their sources."""

from pathlib import Path
from typing import Any

POWER = {"carrier": "electricity"}
WORKING_DAYS = ["mon", "tue", "wed", "thu", "fri"]
LOSSES = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95, "wear_cost": 0.002}
VAN = {**POWER, "capacity_kwh": 90, "charge_kw": 22, "initial_kwh": 60}


def year_of(name: str) -> int:
    return 2024 if name.startswith("belgium") else 2019


def site(name: str, data: Path) -> dict[str, Any]:
    """`aargau`, `belgium`, either with `-committed`, or `depot`."""
    tables: dict[str, Any] = _battery_site(data, in_belgium=name.startswith("belgium")) | {"name": name}
    grid = tables["market"]["grid"]
    if name.endswith("-committed"):
        grid |= {"settlement": "committed", "shortfall": _spot_plus(0.17), "surplus": _spot_plus(-0.05)}
    if name == "depot":
        grid |= {"buy_kw": 150, "sell_kw": 100, "peak_charge": 12}
        tables["series"]["spot"]["published"] = "13:00"
        by_day = {"depart": "07:00", "arrive": "16:00", "energy_kwh": 55, "days": WORKING_DAYS}
        at_night = {"depart": "20:00", "arrive": "23:30", "energy_kwh": 45}
        tables |= {
            "step": "30min",
            "storage": {"battery": _battery(100)},
            "vehicle": {"day_van": VAN | {"trips": [by_day]}, "night_van": VAN | {"trips": [at_night]}},
        }
    return tables


def _battery_site(data: Path, in_belgium: bool) -> dict[str, Any]:
    meters = {"file": str(data / ("belgium-2024.csv" if in_belgium else "aargau-2019.csv")), "unit": "kW"}
    prices = str(data / ("prices-be-2024.csv" if in_belgium else "prices-de-2019.csv"))
    series: dict[str, dict[str, Any]] = {
        "pv": meters | {"column": "pv_kw", "kind": "pv", "capacity_kw": 200 if in_belgium else 160},
        "load": meters | {"column": "load_kw", "kind": "load", "scale": 1.5},
        "spot": {"file": prices, "unit": "EUR/MWh", "kind": "price", "known": "day"},
    }
    if in_belgium:
        series["provider"] = meters | {"column": "forecast_kw", "known": "day"}
        series["pv"]["inputs"] = ["provider"]
    return {
        "timezone": "Europe/Brussels" if in_belgium else "Europe/Zurich",
        "series": series,
        "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
        "demand": {"works": {**POWER, "power": "load"}},
        "storage": {"battery": _battery(150)},
        "market": {"grid": {**POWER, "buy": _spot_plus(0.12), "sell": "spot", "buy_kw": 400, "sell_kw": 400}},
    }


def _battery(capacity_kwh: float) -> dict[str, Any]:
    power_kw = capacity_kwh / 2
    return {**POWER, **LOSSES, "capacity_kwh": capacity_kwh, "charge_kw": power_kw, "discharge_kw": power_kw}


def _spot_plus(eur_per_kwh: float) -> dict[str, Any]:
    return {"series": "spot", "add": eur_per_kwh}
