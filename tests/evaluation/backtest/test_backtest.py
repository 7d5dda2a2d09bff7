"""The closed loop on a synthetic site, whose forecasts are given so that the days are quick."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date, time, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.data.settings import SeriesSettings
from morrow.evaluation.backtest import checkpoints, run
from morrow.evaluation.backtest import weeks as module
from morrow.evaluation.backtest.replay import Day, Replayed, observed_during, realise
from morrow.evaluation.backtest.run import backtest
from morrow.forecasting.forecaster import Forecaster
from morrow.optimization.choices import CONTROLS
from morrow.optimization.components.plant import Plant
from morrow.optimization.planner import Planner
from morrow.optimization.settings import PlanSettings
from tests.optimization.audit import audit
from tests.optimization.synthetic import GAS, HEAT, POWER, ZONE

FIRST = date(2024, 3, 30)  # then come a day of 23 hours and a new month
BATTERY = {**POWER, "capacity_kwh": 40, "charge_kw": 15, "discharge_kw": 15, "charge_efficiency": 0.9}
GRID = {**POWER, "buy": {"series": "spot", "add": 0.1}, "sell": "spot", "buy_kw": 60, "sell_kw": 60}
COMMITTED = {**GRID, "settlement": "committed", "shortfall": 0.4, "surplus": 0.0}
SIMPLE = {
    "source": {"roof": {**POWER, "power": "pv", "curtailable": True}},
    "demand": {"works": {**POWER, "power": "load"}},
    "storage": {"battery": BATTERY},
    "market": {"grid": GRID},
}
CHP = {"input": "gas", "outputs": {"power": 0.3, "heat": 0.5}, "max_kw": {"power": 9}, "min_load": 0.4}
TRIP = {"depart": "08:00", "arrive": "17:00", "energy_kwh": [5, 12], "days": ["sun", "mon"]}
RICH = {
    "source": SIMPLE["source"],
    "demand": {**SIMPLE["demand"], "halls": {**HEAT, "power": 16}},
    "storage": {"battery": {**BATTERY, "loss_per_hour": 0.01, "wear_cost": 0.003, "initial_kwh": 9}},
    "vehicle": {"van": {**POWER, "capacity_kwh": 20, "charge_kw": 7, "trips": [TRIP]}},
    "converter": {
        "boiler": {"input": "gas", "outputs": {"heat": 0.9}, "max_kw": {"heat": 30}},
        "chp": {**CHP, "start_cost": 0.1, "min_up": "4h", "min_down": "3h", "ramp_kw_per_hour": 8},
    },
    "market": {"grid": {**COMMITTED, "peak_charge": 0.5}, "gas": {**GAS, "buy": 0.1}},
}


def measurements(lead_hours=0, **settings):
    clock = Clock(ZONE, timedelta(hours=1), timedelta(hours=lead_hours))
    index = clock.days(FIRST - 12 * DAY, FIRST + 11 * DAY)
    hour, random = index.tz_convert(ZONE).hour.to_numpy(), np.random.default_rng(1)
    clear = 40 * np.sin(np.pi * (hour - 6) / 12).clip(0)
    columns = {
        "clear": clear,
        "pv": clear * random.uniform(0.2, 1, len(index)),
        "load": random.uniform(8, 16, len(index)),
        "spot": 0.08 + 0.05 * np.sin(np.pi * hour / 6) + random.normal(0, 0.01, len(index)),
    }
    shares = {"point": 0.6, "lower": 0.2, "upper": 1.0}
    tables = {
        "clear": {"known": "always"},
        "pv": {key: {"series": "clear", "factor": share} for key, share in shares.items()},
        "load": {"point": 12, "lower": 8, "upper": 16},
        "spot": {"known": "always"},
    }
    series = {name: SeriesSettings(**table) for name, table in (tables | settings).items()}
    return Dataset(clock, series, pd.DataFrame(columns, index))


def changed(dataset, name, start, stop, value):
    frame = dataset.frame.copy()
    frame.loc[(frame.index >= start) & (frame.index < stop), name] = value
    return replace(dataset, frame=frame)


def replayed(tables, dataset, days, plan=None, **options):
    settings = PlanSettings(**{"horizon": "24h", "scenarios": 4, **(plan or {})})
    options = {"solver": "highs", "workers": 1, **options}
    return backtest(
        dataset, Plant.model_validate(tables), settings, FIRST, FIRST + (days - 1) * DAY, **options
    )


def by_name(result):
    return {each["name"]: each for each in result.results}


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.days.drop(columns="seconds"), other.days.drop(columns="seconds"))
    assert one.warnings == other.warnings and one.verdict == other.verdict
    for name, flows in one.flows.items():
        pd.testing.assert_frame_equal(flows, other.flows[name], check_exact=True, check_freq=False)


@pytest.mark.parametrize(
    ("tables", "methods", "lead_hours"),
    [(SIMPLE, ["interval", "robust", "aaro", "affine"], 0), (RICH, ["interval"], 0), (RICH, [], 12)],
)
def test_every_run_holds_the_physics_across_midnight_and_pays_the_same_bill(tables, methods, lead_hours):
    dataset = measurements(lead_hours)
    result = replayed(tables, dataset, 3, methods=methods or ["deterministic"], controls=CONTROLS)
    results = by_name(result)
    baseline = min(results[name]["cost"] for name in ("rule", "deterministic-follow"))
    for name, flows in result.flows.items():
        own = results[name]
        assert len(flows) == 71 and own["fallback_days"] == 0
        assert audit(tables, flows, dataset.frame.loc[flows.index]) == approx(own["cost"], abs=1e-5), name
        assert own["gap_closed"] == approx((baseline - own["cost"]) / (baseline - results["perfect"]["cost"]))
        assert own["gap_closed"] <= 1 + 1e-6 and own["unserved_kwh"] == 0
        assert own["shortfall_kwh"] == approx(flows.filter(like="shortfall").to_numpy().sum(), abs=1e-6)
        if tables is SIMPLE and name == "rule":  # which never trades what it stores
            totals = flows.sum()
            assert own["self_consumption"] == approx(1 - totals["grid.sell_kw"] / totals["roof.output_kw"])
            assert own["self_sufficiency"] == approx(1 - totals["grid.buy_kw"] / totals["works.demand_kw"])
    assert tables is RICH or results["aaro-follow"]["within_high"] == 1


@pytest.mark.parametrize(("lead_hours", "published"), [(0, None), (12, None), (0, time(13))])
def test_nothing_that_comes_later_changes_an_earlier_decision(lead_hours, published):
    quick = {"model": "persistence", "quantiles": "empirical"}
    spot = {"kind": "price", "known": "day", "published": published, **quick}
    dataset = measurements(lead_hours, pv={"kind": "pv", **quick}, spot=spot)
    clock, end = dataset.clock, dataset.frame.index[-1]
    moment, midnight = clock.at(FIRST, time(12 if lead_hours else 10)), clock.midnight(FIRST + DAY)
    other = changed(changed(dataset, "pv", moment, end, 1.0), "load", moment, end, 30.0)
    other = changed(other, "spot", midnight + (DAY if lead_hours else timedelta(0)), end, 0.25)
    tables, plan = {**SIMPLE, "market": {"grid": COMMITTED}}, {"horizon": "48h"}
    one, two = (replayed(tables, each, 2, plan).flows for each in (dataset, other))
    for name in one.keys() - {"perfect"}:
        before = one[name].index < moment
        assert one[name][before].equals(two[name][before]) and not one[name].equals(two[name]), name
        committed = one[name].index < midnight + (DAY if lead_hours else timedelta(0))
        positions = (flows[name].loc[committed, ["grid.buy_kw", "grid.sell_kw"]] for flows in (one, two))
        assert next(positions).equals(next(positions)), name


@pytest.mark.parametrize(("lead_hours", "lags"), [(0, [1] * 24), (12, [1] * 12 + [2] * 12)])
def test_the_rule_commits_the_latest_flow_that_it_had_metered(lead_hours, lags):
    tables = {"demand": SIMPLE["demand"], "market": {"grid": COMMITTED}}
    dataset = measurements(lead_hours)
    flows = replayed(tables, dataset, 5, methods=["deterministic"], controls=["follow"]).flows["rule"]
    load = flows["works.demand_kw"].to_numpy()
    assert list(flows["grid.buy_kw"][:24]) == [0] * 24
    assert list(flows["grid.buy_kw"][-24:]) == approx(load[np.arange(-24, 0) - 24 * np.array(lags)])


def test_an_infeasible_day_is_counted_and_the_run_goes_on():
    dataset = measurements(load={"known": "always"})
    noon = dataset.clock.at(FIRST + DAY, time(22))
    dataset = changed(dataset, "load", noon, noon + timedelta(hours=1), 100.0)
    result = replayed(SIMPLE, dataset, 3, methods=["aaro"], controls=["follow"])
    for name, own in by_name(result).items():
        assert own["fallback_days"] == (own["control"] is not None)
        assert 100 - 60 - 15 <= round(own["unserved_kwh"], 6) <= 100 - 60
        audit(SIMPLE, result.flows[name], dataset.frame.loc[result.flows[name].index])
    assert any("aaro-follow fell back on 1 day, first on 2024-03-31" in each for each in result.warnings)


def test_every_run_meets_the_forecast_where_nothing_was_measured():
    dataset = measurements()
    start = dataset.clock.midnight(FIRST + DAY)
    result = replayed(SIMPLE, changed(dataset, "load", start, start + timedelta(hours=30), np.nan), 3)
    assert any("load is missing in 30 steps, first at 2024-03-31 00:00" in each for each in result.warnings)
    for flows in result.flows.values():
        assert list(flows["works.demand_kw"][start:][:30]) == [12] * 30


def test_last_nights_plan_is_scored_as_a_back_test_scores_it():
    dataset, plant = measurements(), Plant.model_validate(SIMPLE)
    outlook = Forecaster(dataset, plant.series_names).issue(FIRST, 2 * DAY)
    plan = Planner(plant, PlanSettings(scenarios=4), dataset.clock, "highs").plan(
        outlook, plant.initial_state()
    )
    result = replayed(SIMPLE, dataset, 1, {"horizon": "48h"})
    assert realise(plan, dataset).flows.equals(result.flows[f"{plan.method}-{plan.control}"])


def test_a_sweep_names_each_level_and_a_site_may_have_no_series():
    tables = {"demand": {"works": {**POWER, "power": 2}}, "market": {"grid": {**POWER, "buy": 0.5}}}
    results = by_name(
        replayed(tables, measurements(), 1, methods=["interval"], controls=["follow"], levels=[0.1, 0.4])
    )
    names = ["interval-follow-0.1", "interval-follow-0.4", "deterministic-follow", "rule", "perfect"]
    assert {name: each["cost"] for name, each in results.items()} == dict.fromkeys(names, 24)


@pytest.fixture(scope="module")
def uninterrupted():
    return replayed(SIMPLE, measurements(4), 8, controls=["follow"], methods=["interval"])


def test_an_interrupted_run_goes_on_where_it_stopped(uninterrupted, tmp_path, monkeypatch):
    def interrupt(done, total):
        assert (done, total) == (7, 8)
        raise KeyboardInterrupt

    options = {"controls": ["follow"], "methods": ["interval"], "checkpoints": tmp_path / "kept"}
    with pytest.raises(KeyboardInterrupt):
        replayed(SIMPLE, measurements(4), 8, progress=interrupt, **options)
    counts, replay = [], module.replay
    monkeypatch.setattr(module, "replay", lambda *each: counts.append(len(each[4])) or replay(*each))
    assert_same(replayed(SIMPLE, measurements(4), 8, **options), uninterrupted)
    assert counts == [1, 1] and not any((tmp_path / "kept").iterdir())


def test_weeks_kept_for_other_data_are_not_used(tmp_path):
    def interrupt(done, total):
        raise KeyboardInterrupt

    tables, dataset = {"demand": SIMPLE["demand"], "market": {"grid": GRID}}, measurements()
    with pytest.raises(KeyboardInterrupt):
        replayed(tables, dataset, 1, checkpoints=tmp_path, progress=interrupt)
    idle = replace(dataset, frame=dataset.frame.assign(load=0.0))
    assert {each["cost"] for each in replayed(tables, idle, 1, checkpoints=tmp_path).results} == {0}


def test_weeks_kept_by_other_code_are_not_used(tmp_path, monkeypatch):
    def interrupt(done, total):
        raise KeyboardInterrupt

    (source := tmp_path / "physics" / "__init__.py").parent.mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(checkpoints, "PACKAGES", (*checkpoints.PACKAGES, "physics"))
    tables, weeks_run, replay = {"demand": SIMPLE["demand"], "market": {"grid": GRID}}, [], module.replay
    monkeypatch.setattr(module, "replay", lambda *each: weeks_run.append(code) or replay(*each))
    for code in ("LOSS = 1", "LOSS = 1", "LOSS = 2"):
        source.write_text(code)
        with pytest.raises(KeyboardInterrupt):
            replayed(
                tables, measurements(), 1, {"control": "follow"}, checkpoints=tmp_path, progress=interrupt
            )
    assert weeks_run == ["LOSS = 1", "LOSS = 2"]


def test_a_week_run_from_a_guessed_state_is_taken_over_once_the_states_meet():
    dataset, plant = measurements(), Plant.model_validate(SIMPLE)
    forecaster = Forecaster(dataset, plant.series_names)
    outlooks = [forecaster.issue(FIRST + k * DAY, DAY) for k in range(4)]
    days = [Day(each, observed_during(dataset, each)) for each in outlooks]
    site = plant, PlanSettings(horizon="24h", control="follow", end="free"), dataset.clock, "highs", days
    empty, full = (Replayed(*[{"battery.energy_kwh": kwh}] * 2) for kwh in (0.0, 40.0))
    guess = module.replay(*site, full)
    mended, plain = module.replay(*site, empty, guess), module.replay(*site, empty)
    assert mended.days[0]["cost"] != guess.days[0]["cost"] and mended.days[-1] is guess.days[-1]
    assert pd.concat(mended.flows).equals(pd.concat(plain.flows)) and mended.state == plain.state


def test_spare_workers_run_ahead_from_guesses_and_change_no_result(uninterrupted, monkeypatch):
    guesses, replay = [], module.replay
    monkeypatch.setattr(module, "replay", lambda *each: guesses.append(each[6]) or replay(*each))
    monkeypatch.setattr(run, "WEEK_DAYS", 2)
    monkeypatch.setattr(run, "worker_pool", lambda _: ThreadPoolExecutor(1))
    options = {"controls": ["follow"], "methods": ["interval"], "workers": 5}
    assert_same(replayed(SIMPLE, measurements(4), 8, **options), uninterrupted)
    assert any(guesses)


def test_two_workers_give_the_results_of_one(uninterrupted):
    options = {"controls": ["follow"], "methods": ["interval"], "workers": 2}
    assert_same(replayed(SIMPLE, measurements(4), 8, **options), uninterrupted)


@pytest.mark.parametrize(
    ("days", "plan", "message"),
    [(0, {}, "swap --from and --to"), (13, {}, "outside the data"), (1, {"horizon": "12h"}, "24h")],
)
def test_a_period_that_cannot_be_replayed_is_refused(days, plan, message):
    with pytest.raises(InputError, match=message):
        replayed(SIMPLE, measurements(), days, plan)
