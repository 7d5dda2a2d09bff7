"""Capacity tariffs in the forms that grid companies use, worked out by hand. The prices are made up."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.optimization.synthetic import POWER, plan_for, run

NORWAY = {"charge": 30, "average": "1h", "highest": 3}
FLANDERS = {"charge": 4, "average": "15min", "floor_kw": 2.5}
GERMANY = {"charge": 100, "per": "year"}
ON_PEAK = {"charge": 15, "from": "16:00", "to": "21:00", "days": ["mon", "tue", "wed", "thu", "fri"]}


def billed(*peaks, **tables):
    grid = {**POWER, "buy": 0, "sell": 0, "peaks": peaks}
    return {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": grid}, **tables}


def days(*loads_by_hour):
    load = np.zeros((len(loads_by_hour), 24))
    for day, loads in zip(load, loads_by_hour, strict=True):
        day[list(loads)] = list(loads.values())
    return {"load": load.ravel()}


def test_norway_bills_the_mean_of_three_different_days_as_they_come(hourly):
    plan = hourly.plan(billed(NORWAY), days({8: 9, 18: 8}, {8: 3}, {8: 6}, {8: 2}, {8: 12}))
    by_day = plan.problem.cost_by_step(plan.values).reshape(5, -1).sum(axis=1)
    assert by_day == approx([90, 30, 60, 0, 90])  # the means are 3, 4, 6, 6 and 9 kW


@pytest.mark.parametrize("control", ["follow", "replan"])
def test_a_block_s_mean_counts_import_only(control):
    load = {"load": [8, 0, 0, 0, 4, 4, 4, -12, 0, 9]}
    plan = plan_for(billed({"charge": 1, "average": "1h"}), load, step="15min")
    assert (plan.cost["nominal"], run(plan, load, control).cost) == approx((3, 3))


def test_a_day_below_the_third_highest_is_not_shaved(hourly):
    battery = {**POWER, "capacity_kwh": 2, "initial_kwh": 2, "charge_kw": 0, "wear_cost": 0.01}
    tables = billed(NORWAY, storage={"battery": battery})
    state = {"grid.peak_kw": 6}
    assert hourly.plan(tables, days({8: 6}), state=state).cost["nominal"] == approx(0)
    assert hourly.plan(tables, days({8: 11}), state=state).cost["nominal"] == approx(30 * 3 / 3 + 0.02)


def test_the_peaks_so_far_carry_on_from_any_step():
    tables = billed(NORWAY, ON_PEAK | {"highest": 2, "floor_kw": 1})
    load = np.random.default_rng(0).uniform(0, 9, 4 * 48)
    whole = plan_for(tables, {"load": load}, step="30min", day=date(2024, 5, 29))
    for step in (37, 48, 131, 144):
        state = whole.state_at(whole.outlook.index[step])
        rest = whole.carry(state, whole.outlook.index[step], whole.valid_until)
        assert rest == approx(whole.state_at(whole.valid_until))


def test_flanders_bills_its_floor_each_month_and_shaves_no_lower(hourly):
    battery = {**POWER, "capacity_kwh": 9, "initial_kwh": 9, "wear_cost": 0.01}
    plan = hourly.plan(
        billed(FLANDERS, storage={"battery": battery}), days({8: 4}, {}), day=date(2024, 5, 31)
    )
    assert plan.cost["nominal"] == approx(2 * 4 * 2.5 + 0.01 * 1.5)
    assert any("steps are longer" in each for each in plan.warnings) == (hourly.count == 1)


@pytest.mark.parametrize(("first", "cost"), [(date(2024, 5, 31), 100 * 10), (date(2024, 12, 31), 100 * 60)])
def test_germany_s_peak_starts_anew_only_with_the_year(hourly, first, cost):
    plan = hourly.plan(billed(GERMANY), days({8: 50}, {8: 50}), day=first, state={"grid.peak_kw": 40})
    assert plan.cost["nominal"] == approx(cost)


def test_a_time_of_use_demand_charge_counts_its_own_hours_beside_one_for_all(hourly):
    tables = billed({"charge": 5}, ON_PEAK | {"holidays": False})
    # A Thursday that is a holiday, a Friday and a Saturday.
    plan = hourly.plan(tables, days({17: 70}, {15: 80, 20: 30, 21: 60}, {17: 50}), day=date(2024, 8, 15))
    assert plan.cost["nominal"] == approx(5 * 80 + 15 * 30)
    assert plan.state_at(plan.valid_until) == approx({"grid.peak_kw": 80, "grid.peak_2_kw": 30})


def test_a_season_s_charge_has_no_floor_outside_its_months(hourly):
    tables = billed({"charge": 2, "months": [6], "floor_kw": 10})
    assert hourly.plan(tables, days({8: 50}, {8: 4}), day=date(2024, 5, 31)).cost["nominal"] == approx(20)
