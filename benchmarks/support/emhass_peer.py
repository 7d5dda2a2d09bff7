"""Solves cases with EMHASS: JSON in, JSON out. It runs in a Python of its own, which has no Morrow."""

import json
import logging
import sys
from pathlib import Path

import emhass
import pandas as pd
from emhass.optimization import Optimization

ROOT = Path(emhass.__file__).parent


def import_kw(case: dict) -> list[float]:
    """`config` changes EMHASS's defaults, `call` has its controller's arguments, and powers are in kW."""
    step = pd.Timedelta(minutes=case["minutes"])
    config = json.loads((ROOT / "data/config_defaults.json").read_text("utf-8")) | case["config"]
    config |= {"time_zone": "UTC", "optimization_time_step": step, "lp_solver_mip_rel_gap": 1e-6}
    config |= {"delta_forecast_daily": pd.Timedelta(days=1), "num_threads": 1, "lp_solver_timeout": 600}
    steps = len(case["series"]["pv"])
    frame = pd.DataFrame(case["series"], pd.date_range("2013-01-01", periods=steps, freq=step, tz="UTC"))
    paths, log = {"root_path": ROOT, "data_path": ROOT / "data"}, logging.getLogger("emhass")
    optimiser = Optimization(config, config, config, "buy", "sell", "profit", paths, log, num_timesteps=steps)
    result = optimiser.perform_naive_mpc_optim(
        frame, 1000 * frame["pv"], 1000 * frame["load"], steps, **case["call"]
    )
    assert optimiser.optim_status == "Optimal", optimiser.optim_status
    return (result["P_grid"] / 1000).tolist()


if __name__ == "__main__":
    print(json.dumps([import_kw(case) for case in json.load(sys.stdin)]))
