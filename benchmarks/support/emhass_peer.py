"""Solves cases with EMHASS: JSON in, JSON out. It runs in a Python of its own, which has no Morrow."""

import json
import logging
import sys
import time
from pathlib import Path

import emhass
import pandas as pd
from emhass.optimization import Optimization

ROOT = Path(emhass.__file__).parent


def optimiser_for(case: dict, steps: int) -> Optimization:
    """`config` changes EMHASS's defaults."""
    step = pd.Timedelta(minutes=case["minutes"])
    config = json.loads((ROOT / "data/config_defaults.json").read_text("utf-8")) | case["config"]
    config |= {"time_zone": "UTC", "optimization_time_step": step, "lp_solver_mip_rel_gap": 1e-6}
    config |= {"delta_forecast_daily": pd.Timedelta(days=1), "num_threads": 1, "lp_solver_timeout": 600}
    paths, log = {"root_path": ROOT, "data_path": ROOT / "data"}, logging.getLogger("emhass")
    return Optimization(config, config, config, "buy", "sell", "profit", paths, log, num_timesteps=steps)


def planned(optimiser: Optimization, minutes: int, series: dict, call: dict) -> pd.DataFrame:
    """`call` has its controller's arguments, and the series' powers are in kW."""
    steps = len(series["pv"])
    frame = pd.DataFrame(series, pd.date_range("2013-01-01", periods=steps, freq=f"{minutes}min", tz="UTC"))
    result = optimiser.perform_naive_mpc_optim(frame, 1000 * frame["pv"], 1000 * frame["load"], steps, **call)
    assert optimiser.optim_status == "Optimal", optimiser.optim_status
    return result


def import_kw(case: dict) -> list[float]:
    optimiser = optimiser_for(case, len(case["series"]["pv"]))
    return (planned(optimiser, case["minutes"], case["series"], case["call"])["P_grid"] / 1000).tolist()


def closed_loop(case: dict) -> list[list[float]]:
    """For each of the `windows`, planned in turn: the import and the battery's kW, and the seconds taken."""
    optimiser, state_of_charge, turns = optimiser_for(case, len(case["windows"][0]["pv"])), 0.0, []
    for series in case["windows"]:
        call = {"soc_init": state_of_charge, "soc_final": 0.0}
        started = time.perf_counter()
        now = planned(optimiser, case["minutes"], series, call).iloc[0]
        state_of_charge = min(max(float(now["SOC_opt"]), 0.0), 1.0)
        turns.append([now["P_grid"] / 1000, now["P_batt"] / 1000, time.perf_counter() - started])
    return turns


if __name__ == "__main__":
    cases = json.load(sys.stdin)
    print(json.dumps([closed_loop(case) if "windows" in case else import_kw(case) for case in cases]))
