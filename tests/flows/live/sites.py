"""A small synthetic house, and a plant that is written apart from Morrow's model."""

import numpy as np
import pandas as pd
import tomli_w

ZONE = "Europe/Zurich"
POWER = {"carrier": "electricity"}
CAPACITY_KWH, POWER_KW, EFFICIENCY, FEE, PEAK_CHARGE = 10.0, 4.0, 0.95, 0.15, 3.0
BATTERY = {
    **POWER,
    "capacity_kwh": CAPACITY_KWH,
    "charge_kw": POWER_KW,
    "discharge_kw": POWER_KW,
    "charge_efficiency": EFFICIENCY,
    "discharge_efficiency": EFFICIENCY,
    "initial_kwh": 5.0,
}


def local(text):
    return pd.Timestamp(text, tz=ZONE).tz_convert("UTC").as_unit("us")


def history(start, stop, step="h"):
    """PV and load in kW, and a price per kWh."""
    index = pd.date_range(start, stop, freq=step, inclusive="left", name="time", unit="us")
    hour, random = index.tz_convert(ZONE).hour.to_numpy(), np.random.default_rng(1)
    cloud = random.uniform(0.2, 1, len(index))[(index - index[0]).days] * random.uniform(0.8, 1, len(index))
    columns = {
        "pv": 8 * cloud * np.sin(np.pi * (hour - 6) / 12).clip(0),
        "load": (1 + 2 * np.exp(-((hour - 19) ** 2) / 6)) * random.uniform(0.7, 1.3, len(index)),
        "spot": 0.12 - 0.09 * np.cos(2 * np.pi * (hour - 3) / 24) + random.uniform(0, 0.03, len(index)),
    }
    return pd.DataFrame(columns, index).round(4)


def from_files(folder, frame, measured_until=None):
    """The series of a `history`. The prices go on after the measurements."""
    folder.mkdir(exist_ok=True)
    frame[frame.index < (measured_until or frame.index[-1] + pd.Timedelta(1, "s"))].to_csv(
        folder / "meters.csv"
    )
    frame["spot"].to_csv(folder / "prices.csv")
    meter = {"file": "meters.csv", "unit": "kW", "model": "persistence", "quantiles": "empirical"}
    price = {"file": "prices.csv", "unit": "EUR/kWh", "kind": "price", "known": "day", "model": "persistence"}
    return {
        "pv": {**meter, "column": "pv", "kind": "pv", "capacity_kw": 8},
        "load": {**meter, "column": "load", "kind": "load"},
        "spot": price,
    }


def write_site(folder, series, **tables):
    """The battery is measured if there is a series `level`."""
    prices = (
        {"buy": {"series": "spot", "add": FEE}, "sell": 0.02}
        if "spot" in series
        else {"buy": 0.3, "sell": 0.02}
    )
    document = {
        "version": 1,
        "name": "house",
        "timezone": ZONE,
        "step": "1h",
        "series": series,
        "source": {"roof": {**POWER, "power": "pv"}} if "pv" in series else {},
        "demand": {"rooms": {**POWER, "power": "load"}},
        "storage": {"battery": BATTERY | ({"measured": "level"} if "level" in series else {})},
        "market": {"grid": {**POWER, **prices, **tables.pop("grid", {})}},
    }
    (folder / "site.toml").write_text(tomli_w.dumps(document | tables))
    return folder / "site.toml"


class Plant:
    """An inverter that holds a mode for an hour, and the bill."""

    def __init__(self):
        self.energy_kwh, self.energy_cost, self.peak_kw = BATTERY["initial_kwh"], 0.0, 0.0

    def run(self, store, hour):
        assert 0 <= store["charge_kw"] <= POWER_KW + 1e-6 and 0 <= store["discharge_kw"] <= POWER_KW + 1e-6
        balancing_kw = store.get("grid_kw", 0) + hour.pv - hour.load
        wanted_kw = {"hold": 0, "charge": np.inf, "discharge": -np.inf}.get(store["mode"], balancing_kw)
        most_in_kw = min(store["charge_kw"], (CAPACITY_KWH - self.energy_kwh) / EFFICIENCY)
        net_kw = np.clip(wanted_kw, -min(store["discharge_kw"], self.energy_kwh * EFFICIENCY), most_in_kw)
        self.energy_kwh += net_kw * EFFICIENCY if net_kw > 0 else net_kw / EFFICIENCY
        import_kw = hour.load - hour.pv + net_kw
        self.energy_cost += import_kw * (hour.spot + FEE if import_kw > 0 else 0.02)
        self.peak_kw = max(self.peak_kw, import_kw)
