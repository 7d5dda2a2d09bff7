"""A battery site's daily plans as bare linear programs, and as PyPSA's rolling horizon."""

import logging
import warnings

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from morrow.flows.site.definition import Site


def bare_program(site: Site, window: pd.DataFrame, energy_kwh: float) -> highspy.HighsLp:
    """Columns: curtailed, charge, discharge, energy, buy, sell. Rows: balance, energy."""
    battery, grid, hours, steps = (
        site.plant.storage["battery"],
        site.plant.market["grid"],
        site.clock.step_hours,
        len(window),
    )
    one, ones = sparse.eye_array(steps), np.ones(steps)
    gain, drain = hours * battery.charge_efficiency, hours / battery.discharge_efficiency
    matrix = sparse.block_array(
        [
            [-one, -one, one, None, one, -one],
            [None, -gain * one, drain * one, one - sparse.eye_array(steps, k=-1), None, None],
        ],
        format="csc",
    )
    spot, wear = window["spot"].to_numpy(), battery.wear_cost * ones
    limits = battery.charge_kw, battery.discharge_kw, battery.capacity_kwh, grid.buy_kw, grid.sell_kw
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = hours * np.concatenate([0 * ones, wear, wear, 0 * ones, spot + grid.buy.add, -spot])
    program.col_lower_ = np.zeros(6 * steps)
    program.col_upper_ = np.concatenate([window["pv"], np.repeat(limits, steps)])
    program.row_lower_ = program.row_upper_ = np.concatenate(
        [window["load"] - window["pv"], energy_kwh * np.eye(steps)[0]]
    )
    program.a_matrix_.start_, program.a_matrix_.index_, program.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    return program


def solve_cold(program: highspy.HighsLp) -> float:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(program)
    highs.run()
    highs.getSolution()
    return highs.getObjectiveValue()


def pypsa_rolling(
    site: Site, series: pd.DataFrame, window_steps: int, day_steps: int, windows: int
) -> list[float]:
    """The optimum of each window, each from the energy that the one before left at midnight."""
    import pypsa

    logging.disable(logging.WARNING)
    battery, grid, hours = site.plant.storage["battery"], site.plant.market["grid"], site.clock.step_hours
    series = series.reset_index(drop=True)
    optima = []
    with warnings.catch_warnings(action="ignore"):
        network = pypsa.Network(snapshots=series.index)
        network.snapshot_weightings = network.snapshot_weightings * hours
        network.add("Bus", ["site", "cells"])
        network.add("Load", "works", bus="site", p_set=series["load"])
        network.add("Generator", "roof", bus="site", p_nom=1, p_max_pu=series["pv"])
        network.add(
            "Generator", "buy", bus="site", p_nom=grid.buy_kw, marginal_cost=series["spot"] + grid.buy.add
        )
        network.add(
            "Generator",
            "sell",
            bus="site",
            p_nom=grid.sell_kw,
            p_min_pu=-1,
            p_max_pu=0,
            marginal_cost=series["spot"],
        )
        network.add(
            "Store", "battery", bus="cells", e_nom=battery.capacity_kwh, e_initial=battery.initial_kwh
        )
        into, out = battery.charge_efficiency, battery.discharge_efficiency
        wear = battery.wear_cost
        network.add(
            "Link",
            "in",
            bus0="site",
            bus1="cells",
            p_nom=battery.charge_kw,
            efficiency=into,
            marginal_cost=wear,
        )
        network.add(
            "Link",
            "out",
            bus0="cells",
            bus1="site",
            p_nom=battery.discharge_kw / out,
            efficiency=out,
            marginal_cost=wear * out,
        )
        # The loop of optimize_with_rolling_horizon, which keeps no window's optimum to compare with.
        for start in range(0, windows * day_steps, day_steps):
            if start:
                network.stores["e_initial"] = network.stores_t.e.loc[start - 1]
            network.optimize(
                series.index[start : start + window_steps], solver_options={"output_flag": False}
            )
            optima.append(network.objective)
    return optima
