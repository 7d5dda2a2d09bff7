"""Small made-up sites, as the tables of a site file, and plans for them without a forecaster."""

from datetime import date, timedelta

import numpy as np

from morrow.data.clock import Clock
from morrow.data.schema import parse_duration
from morrow.forecasting.distribution import LEVELS
from morrow.forecasting.outlook import Outlook, SeriesForecast
from morrow.optimization.components.plant import Plant
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.planner import Planner
from morrow.optimization.settings import PlanSettings

ZONE = "Europe/Brussels"
MONDAY = date(2024, 6, 3)
POWER = {"carrier": "power"}
HEAT = {"carrier": "heat"}
GAS = {"carrier": "gas", "buy": 0.05}


def band(point, lower, upper, budget=None):
    """A series with given bounds, and scenarios drawn evenly between them."""
    point, lower, upper = (np.array(each, float) for each in np.broadcast_arrays(point, lower, upper))
    scenarios = np.random.default_rng(0).uniform(lower, upper, (12, len(point)))
    return SeriesForecast(point, "given", scenarios=scenarios, bounds=(lower, upper), budget=budget)


def learnt(point, spread, seed=0):
    """A series as a forecaster gives it: uniform within `spread` of the point, and independent in time."""
    point, spread = (np.array(each, float) for each in np.broadcast_arrays(point, spread))
    scenarios = point + spread * np.random.default_rng(seed).uniform(-1, 1, (40, len(point)))
    return SeriesForecast(point, "made-up", point[:, None] + np.outer(spread, 2 * LEVELS - 1), scenarios)


def plan_for(
    tables, series=None, *, step="1h", day=MONDAY, state=None, solver="highs", options=None, **settings
):
    """By default the horizon is as long as the series, the method is deterministic and the end is free."""
    clock, plant = Clock(ZONE, parse_duration(step)), Plant.model_validate(tables)
    forecasts = {
        name: each if isinstance(each, SeriesForecast) else SeriesForecast(np.array(each, float))
        for name, each in (series or {}).items()
    }
    length = next((len(each.point) * clock.step for each in forecasts.values()), timedelta(days=1))
    chosen = PlanSettings(**{"method": "deterministic", "end": "free", "horizon": length, **settings})
    outlook = Outlook(clock.horizon(day, chosen.horizon), clock.issue_time(day), forecasts)
    return Planner(plant, chosen, clock, solver).plan(outlook, plant.read_state(state or {}), **options or {})


def run(plan, series, control="follow"):
    """The whole plan, run against what came."""
    observed = {name: np.array(values, float) for name, values in series.items()}
    return run_plan(plan, control, observed, len(plan.outlook.index))


def corner(forecast, random):
    """Each step at one of its bounds."""
    lower, upper = forecast.interval(0.8)
    return np.where(random.random(len(lower)) < 0.5, lower, upper)


def random_site(seed, steps=8, step_hours=1.0):
    """Tables and series that mix every kind of component. Most such sites have a feasible plan."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return round(float(random.uniform(low, high)), 3)

    def maybe(probability, **keys):
        return keys if random.random() < probability else {}

    def local(step):
        minutes = round(60 * step * step_hours) % 1440
        return f"{minutes // 60:02d}:{minutes % 60:02d}"

    def store(carrier):
        size = between(5, 40)
        return {
            "carrier": carrier,
            "capacity_kwh": size,
            "initial_kwh": between(0, size),
            **maybe(0.8, charge_kw=between(2, 15), discharge_kw=between(2, 15)),
            **maybe(0.7, charge_efficiency=between(0.8, 1), discharge_efficiency=between(0.8, 1)),
            **maybe(0.3, loss_per_hour=between(0, 0.05)),
            **maybe(0.3, wear_cost=between(0, 0.02)),
            **maybe(0.3, min_kwh=between(0, size / 3)),
            **maybe(0.2, final_kwh=between(0, size / 3)),
        }

    def timing():
        away = int(random.integers(steps - 1))
        outage = {"from": f"{MONDAY}T{local(away)}", "to": f"{MONDAY}T{local(away + 1)}"}
        return {
            **maybe(0.5, start_cost=between(0, 1)),
            **maybe(0.4, min_up=f"{3 * step_hours}h"),
            **maybe(0.4, min_down=f"{2 * step_hours}h"),
            **maybe(0.3, ramp_kw_per_hour=between(4, 12) / step_hours),
            **maybe(0.25 * (steps * step_hours < 24), outages=[outage]),
        }

    sun = random.uniform(0, 25, steps) * (random.random(steps) < 0.75)
    price = random.uniform(-0.15 * (random.random() < 0.4), 0.3, steps)
    series = {
        "pv": learnt(sun, 0.4 * sun, seed),
        "load": learnt(random.uniform(4, 14, steps), 3 * (random.random() < 0.6), seed + 1),
        "spot": learnt(price, 0.04 * (random.random() < 0.3), seed + 2),
    }
    grid = {
        **POWER,
        "buy": {"series": "spot", "add": between(0, 0.1)},
        **maybe(0.85, sell="spot"),
        **maybe(0.1, sell=0.2),
        **maybe(0.7, buy_kw=between(25, 60), sell_kw=between(10, 40)),
        **maybe(0.2, peak_charge=between(0, 1)),
        **maybe(
            0.4,
            settlement="committed",
            shortfall={"series": "spot", "add": 0.15},
            surplus={"series": "spot", "add": -0.05},
        ),
    }
    tables = {
        "source": {"roof": {**POWER, "power": "pv", "curtailable": bool(random.random() < 0.7)}},
        "demand": {"works": {**POWER, "power": "load"}},
        "storage": maybe(0.85, battery=store("power")) | maybe(0.15, spare=store("power")),
        "market": {"grid": grid},
        "converter": {},
    }
    if random.random() < 0.25:
        tables["market"]["intraday"] = {**POWER, "buy": 0.25, "sell": 0.02, "buy_kw": 10, "sell_kw": 10}
        limits = {"buy_kw": between(25, 40), "sell_kw": between(10, 30), **maybe(0.5, peak_charge=0.3)}
        tables["connection"] = {"cable": {**POWER, "markets": ["grid", "intraday"], **limits}}
    if random.random() < 0.3:
        trip = {
            "depart": [local(2), local(3)],
            "arrive": [local(4), local(5)],
            "energy_kwh": [between(2, 8), between(8, 14)],
        }
        van = {**POWER, "capacity_kwh": 30, "charge_kw": 7, "initial_kwh": between(0, 20), "trips": [trip]}
        tables["vehicle"] = {"van": van | maybe(0.4, discharge_kw=5, discharge_efficiency=0.9)}
    if random.random() < 0.6:
        series["warmth"] = learnt(random.uniform(3, 20, steps), 2 * (random.random() < 0.5), seed + 3)
        series["cop"] = learnt(random.uniform(2, 4, steps), 0.3 * (random.random() < 0.3), seed + 4)
        points = [(10, 2, 5), (20, between(4, 8), between(9, 11)), (30, 10, 15)]
        curve = [dict(zip(("input", "power", "heat"), point, strict=True)) for point in points]
        pump = {"input": "power", "outputs": {"heat": "cop"}, "max_kw": {"heat": 10}}
        engine = {"outputs": {"power": 0.35, "heat": 0.5}, "max_kw": {"power": 8}, "min_load": 0.4}
        tables["demand"]["halls"] = {**HEAT, "power": "warmth"}
        tables["market"]["gas"] = GAS
        tables["storage"] |= maybe(0.6, buffer=store("heat"))
        tables["converter"] = {
            "boiler": {"input": "gas", "outputs": {"heat": 0.9}, "max_kw": {"heat": 30}},
            **maybe(0.5, pump=pump | maybe(0.3, min_load=0.3, **timing())),
            **maybe(0.7, chp={"input": "gas", **(maybe(0.5, curve=curve) or engine), **timing()}),
        }
    return tables, series
