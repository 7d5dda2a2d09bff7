"""Morrow beside RSOME, PyPSA and bare HiGHS, after checking that both sides reach the same optimum."""

from datetime import date
from importlib.util import find_spec

import numpy as np
import pandas as pd

from benchmarks.measure import Figure, Skipped, reference_site, timed
from benchmarks.support.battery_peers import bare_program, pypsa_rolling, solve_cold
from benchmarks.support.planning import outlooks, timed_plan
from morrow.data.clock import each_day
from morrow.flows.site.definition import Site, load_site
from morrow.forecasting.outlook import Outlook
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan

PYPSA_WINDOWS = 30  # its time for a window is steady, and a year of them takes minutes


def run(quick: bool) -> list[Figure]:
    if not (find_spec("rsome") and find_spec("pypsa")):
        raise Skipped('needs the peers: pip install ".[peers]"')
    return [*against_rsome("1h"), *([] if quick else against_rsome("15min")), *daily_plans(quick)]


def against_rsome(step: str) -> list[Figure]:
    from benchmarks.support.rsome_district import worst_case_cost

    site = load_site(reference_site("district"), [f"step={step}"])
    (outlook,) = outlooks(site, [date(2024, 5, 22)])
    plan, seconds = timed_plan(site, outlook, repeats=3)
    cost, peer_seconds = timed(worst_case_cost, site, outlook)
    np.testing.assert_allclose(plan.cost["high"], cost, rtol=1e-6)
    return [
        Figure(f"district, 72 h at {step}: RSOME's full counterpart", peer_seconds, "s"),
        Figure(f"district, 72 h at {step}: Morrow", seconds, "s"),
        Figure("  times faster", peer_seconds / seconds, "×", at_least=1000 if step == "15min" else None),
    ]


def daily_plans(quick: bool) -> list[Figure]:
    given = [
        "series.pv.known=always",
        "series.load.known=always",
        "series.spot.known=always",
        "plan.end=free",
    ]
    site = load_site(reference_site("aargau"), given)
    known = outlooks(site, each_day(date(2019, 1, 2), date(2019, 2, 1) if quick else date(2019, 12, 29)))
    _plan_each_day(site, known[:1])  # imports and the compiled model, as on PyPSA's side below
    plans, seconds = min((timed(_plan_each_day, site, known) for _ in range(3)), key=lambda run: run[1])
    windows = [pd.DataFrame(outlook.points) for outlook in known]
    optima = [plan.objective for plan in plans]

    energies = (plan.state["battery.energy_kwh"] for plan in plans)
    programs = [bare_program(site, *each) for each in zip(windows, energies, strict=True)]
    bare, bare_seconds = min(
        (timed(lambda: list(map(solve_cold, programs))) for _ in range(3)), key=lambda run: run[1]
    )
    np.testing.assert_allclose(optima, bare, rtol=1e-5, atol=1e-4)

    count, day_steps = 5 if quick else PYPSA_WINDOWS, len(windows[0]) // 2
    series = pd.concat([window.iloc[:day_steps] for window in windows[: count + 1]])
    pypsa_rolling(site, series, 2 * day_steps, day_steps, 1)
    peer, peer_seconds = timed(pypsa_rolling, site, series, 2 * day_steps, day_steps, count)
    np.testing.assert_allclose(optima[:count], peer, rtol=1e-4)
    per_plan = seconds / len(plans)
    return [
        Figure(f"Aargau, {len(plans)} daily 48 h plans: Morrow, each", 1e3 * per_plan, "ms"),
        Figure(f"  PyPSA, each of the first {count}", 1e3 * peer_seconds / count, "ms"),
        Figure("  times faster than PyPSA", peer_seconds / count / per_plan, "×", at_least=30),
        Figure("  bare HiGHS on ready-built programs, each", 1e3 * bare_seconds / len(plans), "ms"),
        Figure("  times the bare programs' time", seconds / bare_seconds, "×", at_most=2),
    ]


def _plan_each_day(site: Site, known: list[Outlook]) -> list[Plan]:
    planner, state, plans = (
        Planner(site.plant, site.plan, site.clock, "highs"),
        site.plant.initial_state(),
        [],
    )
    for outlook in known:
        plans.append(plan := planner.plan(outlook, state))
        state = plan.state_at(outlook.index[plan.inputs.first_day_steps])
    return plans
