"""The Aargau battery in a closed loop, under Morrow and under EMHASS's predictive control.

Both decide in every hour, know all prices, and see the present hour's mean. EMHASS plans 24 h ahead: on its
`naive` forecast, which repeats the last day, on its `mlforecaster`, and on Morrow's point forecast.
"""

from datetime import date

import numpy as np
import pandas as pd

import morrow
from benchmarks.measure import Figure, reference_site
from benchmarks.support.emhass_process import ask_emhass, require_emhass
from morrow.data.clock import DAY, each_day
from morrow.flows.jobs.ingest import ingest
from morrow.forecasting.forecaster import Forecaster

FIRST, AHEAD = date(2019, 4, 1), 24
EFFICIENCY, FEE, WEAR = 0.95, 0.12, 0.002
CONFIG = {
    "set_use_battery": True,
    "set_use_pv": True,
    "compute_curtailment": True,
    "set_nodischarge_to_grid": False,
    "battery_nominal_energy_capacity": 150_000,
    "battery_minimum_state_of_charge": 0.0,
    "battery_maximum_state_of_charge": 1.0,
    "battery_charge_power_max": 75_000,
    "battery_discharge_power_max": 75_000 / EFFICIENCY,
    "weight_battery_charge": WEAR,
    "weight_battery_discharge": WEAR,
    "maximum_power_from_grid": 400_000,
    "maximum_power_to_grid": 400_000,
    "operating_hours_of_each_deferrable_load": [0, 0],
}


def run(quick: bool) -> list[Figure]:
    require_emhass()
    site = morrow.load_site(reference_site("aargau"), {"step": "1h", "series.spot.known": "always"})
    days = each_day(FIRST, FIRST + (1 if quick else 29) * DAY)
    dataset = ingest(site)
    forecaster = Forecaster(dataset, ["pv", "load"])
    naive, informed = [], []
    for day in days:
        outlook = forecaster.issue(day, 2 * DAY)
        came, before = (dataset.frame.reindex(outlook.index - back * DAY) for back in (0, 1))
        for hour in range(len(site.clock.days(day, day))):
            naive.append(_window(came, hour, {name: before[name].to_numpy() for name in ("pv", "load")}))
            informed.append(_window(came, hour, outlook.points))
    learnt = _learnt(dataset.frame, site.clock.midnight(FIRST), naive)
    forecasts = {"its naive forecast": naive, "its mlforecaster": learnt, "Morrow's point forecast": informed}
    turns = ask_emhass([{"minutes": 60, "config": CONFIG, "windows": each} for each in forecasts.values()])
    import_kw, battery_kw, _ = np.moveaxis(turns, -1, 0)
    spot = np.array([each["sell"][0] for each in naive])
    peer_eur = (import_kw * (spot + FEE * (import_kw > 0)) + WEAR * np.abs(battery_kw)).sum(axis=1)
    own = morrow.backtest(site, days[0], days[-1], solver="highs", workers=1).results
    return [
        *(
            Figure(f"aargau, {len(days)} days: EMHASS on {name}", eur, "EUR")
            for name, eur in zip(forecasts, peer_eur, strict=True)
        ),
        *(Figure(f"  {each['name']}", each["cost"], "EUR") for each in own),
    ]


def _window(came: pd.DataFrame, hour: int, forecast: dict[str, np.ndarray]) -> dict[str, list[float]]:
    ahead = slice(hour, hour + AHEAD)
    spot = came["spot"].to_numpy()[ahead]
    powers_kw = {name: [came[name].iloc[hour], *forecast[name][ahead][1:]] for name in ("pv", "load")}
    return {**powers_kw, "buy": (spot + FEE).tolist(), "sell": spot.tolist()}


def _learnt(frame: pd.DataFrame, start: pd.Timestamp, windows: list[dict]) -> list[dict]:
    """The windows, with PV and load forecast anew in every hour."""
    history = frame[["pv", "load"]].dropna().asfreq("1h").interpolate()
    case = {"start": str(history.index[0]), "first": history.index.get_loc(start), "hours": len(windows)}
    cases = [case | {"values": history[name].tolist(), "ahead": AHEAD - 1} for name in history]
    return [
        window | {"pv": [window["pv"][0], *pv], "load": [window["load"][0], *load]}
        for window, pv, load in zip(windows, *ask_emhass(cases, "emhass_forecasts.py"), strict=True)
    ]
