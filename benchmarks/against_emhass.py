"""Three homes that EMHASS can also express: the two optima, on days whose series are known.

Set EMHASS_PYTHON to the Python of an environment that has `emhass==0.18.7`.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import morrow
from benchmarks.home import home
from benchmarks.measure import Figure
from benchmarks.support.emhass_process import ask_emhass, require_emhass

DAYS = ("2013-01-15", "2013-04-16", "2013-07-16")
MINUTES, EFFICIENCY, PEAK_CHARGE = 60, 0.95, 0.5
AC = {"carrier": "ac"}
BATTERY = {
    "capacity_kwh": 10,
    "min_kwh": 1,
    "initial_kwh": 5,
    "final_kwh": 5,
    "charge_kw": 4,
    "discharge_kw": 4,
    "charge_efficiency": EFFICIENCY,
    "discharge_efficiency": EFFICIENCY,
}
GRID = {**AC, "buy": "buy", "sell": "sell", "buy_kw": 9, "sell_kw": 9}
ROOF = {"power": "pv", "curtailable": True}
# EMHASS limits a battery's discharge on the side of its cells.
COMMON = {
    "set_use_battery": True,
    "set_use_pv": True,
    "compute_curtailment": True,
    "battery_nominal_energy_capacity": 10_000,
    "set_nodischarge_to_grid": False,
    "battery_minimum_state_of_charge": 0.1,
    "battery_maximum_state_of_charge": 1.0,
    "battery_charge_power_max": 4000,
    "battery_discharge_power_max": 4000 / EFFICIENCY,
    "operating_hours_of_each_deferrable_load": [0, 0],
}
# Each plant as Morrow's tables, and as EMHASS's settings.
PLANTS = {
    "a battery that neither charges from the grid nor exports": (
        {
            "storage": {"battery": {**AC, **BATTERY, "grid_charging": False, "grid_export": False}},
            # EMHASS is stricter than `grid_export`: it sells only the PV that exceeds the load.
            "market": {"grid": {**GRID, "sell_kw": "surplus"}},
        },
        {"set_nocharge_from_grid": True, "set_nodischarge_to_grid": True},
    ),
    "PV and a battery on a hybrid inverter": (
        {
            "source": {"roof": {"carrier": "dc", **ROOF}},
            "storage": {"battery": {"carrier": "dc", **BATTERY}},
            "inverter": {"hybrid": {"dc": "dc", "ac": "ac", "max_kw": 4, "efficiency": 0.96}},
        },
        {
            "inverter_is_hybrid": True,
            "inverter_ac_output_max": 4000,
            "inverter_ac_input_max": 4000,
            "inverter_efficiency_dc_ac": 0.96,
            "inverter_efficiency_ac_dc": 0.96,
        },
    ),
    "two deferrable loads, a battery and a peak charge": (
        {
            "deferrable": {
                "boiler": {**AC, "energy_kwh": 12, "max_kw": 3, "min_kw": 3},
                "washer": {**AC, "energy_kwh": 4, "max_kw": 2, "interruptible": False, "from": "15:00"},
            },
            "market": {"grid": {**GRID, "peak_charge": PEAK_CHARGE}},
        },
        {
            "nominal_power_of_deferrable_loads": [3000, 2000],
            "operating_hours_of_each_deferrable_load": [4, 2],
            "start_timesteps_of_each_deferrable_load": [0, 15 * 60 // MINUTES],
            "set_deferrable_load_single_constant": [False, True],
            "capacity_cost_per_kw": PEAK_CHARGE,
        },
    ),
}


def run(quick: bool) -> list[Figure]:
    require_emhass()
    year, days = _year(), DAYS[: 1 if quick else None]
    figures = []
    for name, (tables, config) in PLANTS.items():
        own = np.array([_cost_by_morrow(tables, year, day) for day in days])
        peer = _costs_by_emhass(config, [year.loc[day] for day in days])
        figures += [
            Figure(f"{name}: Morrow", own.sum(), "USD"),
            Figure("  EMHASS", peer.sum(), "USD"),
            Figure(
                "  the largest difference in a day", 100 * np.abs(own - peer).max(), "cents", at_most=0.01
            ),
        ]
    return figures


def _year() -> pd.DataFrame:
    """The home template's series, with its tariff."""
    with tempfile.TemporaryDirectory() as folder:
        site = home(Path(folder))
        year = morrow.measurements(site).resample(f"{MINUTES}min").mean().tz_convert(site.clock.timezone)
    fees = np.where((year.index.hour >= 16) & (year.index.hour < 21), 0.21, 0.11)
    kw = year[["pv", "load"]].clip(lower=0)
    return kw.assign(surplus=kw["pv"] - kw["load"], buy=year["spot"] + fees, sell=year["spot"])


def _cost_by_morrow(tables: dict, year: pd.DataFrame, day: str) -> float:
    document = {
        "timezone": str(year.index.tz),
        "step": f"{MINUTES}min",
        "series": {name: {"known": "always"} for name in year},
        "source": {"roof": {**AC, **ROOF}},
        "demand": {"house": {**AC, "power": "load"}},
        "storage": {"battery": {**AC, **BATTERY}},
        "market": {"grid": GRID},
        "plan": {"horizon": "1d", "end": "free", "mip_gap": 0},
    }
    site = morrow.load_site(document | tables, series=year.loc[day])
    return morrow.plan(site, day, solver="highs").cost["nominal"]


def _costs_by_emhass(config: dict, days: list[pd.DataFrame]) -> np.ndarray:
    """Its own figure is not used: the import that it plans is billed here."""
    case = {"minutes": MINUTES, "config": COMMON | config, "call": {"soc_init": 0.5, "soc_final": 0.5}}
    import_kw = ask_emhass([case | {"series": day.to_dict("list")} for day in days])
    prices = np.where(import_kw > 0, [day["buy"] for day in days], [day["sell"] for day in days])
    peak_cost = config.get("capacity_cost_per_kw", 0) * import_kw.max(axis=1).clip(0)
    return (prices * import_kw).sum(axis=1) * MINUTES / 60 + peak_cost
