"""Loads that may run at any time in a window, worked out by hand."""

from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

import morrow
from morrow.optimization.choices import CONTROLS
from morrow.optimization.control.simulation import run_plan
from tests.optimization.synthetic import MONDAY, POWER, plan_for, run

SPOT = {"spot": [0, 0.4, 0.1, 0.9, 0.2, 0.35, 0]}
FREE = {"energy_kwh": 5, "max_kw": 2}
UNBROKEN = FREE | {"interruptible": False, "energy_kwh": 4}
PAUSING = {"profile_kw": [3, 0, 0, 1], "profile_step": "1h"}


def washing(start="01:00", stop="06:00", **keys):
    washer = {**POWER, "from": start, "to": stop, **keys}
    return {"deferrable": {"washer": washer}, "market": {"grid": {**POWER, "buy": "spot"}}}


@pytest.mark.parametrize(
    ("keys", "planned_kw", "alone_kw"),
    [
        (FREE, [0, 0, 2, 0, 2, 1, 0], [0, 2, 2, 1, 0, 0, 0]),
        (FREE | {"min_kw": 2}, [0, 0, 2, 0, 2, 1, 0], [0, 2, 2, 1, 0, 0, 0]),
        (UNBROKEN, [0, 2, 2, 0, 0, 0, 0], [0, 2, 2, 0, 0, 0, 0]),
        (UNBROKEN | {"min_kw": 0.1}, [0, 0, 2, 0.1, 1.9, 0, 0], [0, 2, 2, 0, 0, 0, 0]),
        (PAUSING, [0, 0, 3, 0, 0, 1, 0], [0, 3, 0, 0, 1, 0, 0]),
        (FREE | {"days": ["tue"]}, [0] * 7, [0] * 7),
    ],
)
def test_a_plan_takes_the_cheapest_hours_and_the_rule_starts_at_once(hourly, keys, planned_kw, alone_kw):
    plan = hourly.plan(washing(**keys), SPOT)
    assert hourly.means(plan.schedule["washer.demand_kw"]) == approx(planned_kw) and not plan.warnings
    assert hourly.means(hourly.by_rule(plan)["washer.demand_kw"]) == approx(alone_kw)


def test_a_least_power_holds_in_every_step_where_whole_steps_add_up():
    plan = plan_for(washing(**FREE, min_kw=1.5), SPOT)
    assert list(plan.schedule["washer.demand_kw"]) == approx([0, 0, 2, 0, 1.5, 1.5, 0])


def test_a_profile_keeps_its_energy_in_longer_steps(hourly):
    plan = hourly.plan(washing(profile_kw=[2, 2, 0, 4, 1, 1], stop="03:00"), {"spot": [0, 0.1, 0.2]})
    assert hourly.means(plan.schedule["washer.demand_kw"]) == approx([0, 2, 0.5])


def test_what_is_done_is_not_done_again(hourly):
    plan = hourly.plan(washing("22:00", **FREE), SPOT, state={"washer.done_kwh": 2})
    assert hourly.means(plan.schedule["washer.demand_kw"]) == approx([2, 0, 1, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("keys", "rest_kw"), [(UNBROKEN, [2, 0, 0]), (UNBROKEN | {"min_kw": 1}, [1, 1, 0]), (PAUSING, [0, 0, 1])]
)
def test_a_run_that_began_before_midnight_goes_on_whatever_it_costs(hourly, keys, rest_kw):
    tables = washing("23:00", "05:00", **keys)
    spot = np.where(np.arange(48) == 23, -9, 0.1)
    evening = hourly.plan(tables, {"spot": spot}, state={"washer.done_kwh": 4})
    state = evening.state_at(evening.outlook.index[24 * hourly.count])
    night = hourly.plan(tables, {"spot": [9, 5, 1, 0, 0]}, day=MONDAY + timedelta(days=1), state=state)
    assert hourly.means(night.schedule["washer.demand_kw"]) == approx([*rest_kw, 0, 0])


@pytest.mark.parametrize("keys", [FREE, UNBROKEN, UNBROKEN | {"min_kw": 1}, PAUSING])
def test_its_state_carries_on_from_any_step(keys):
    plan = plan_for(washing(**keys), SPOT, step="1h")
    for step, moment in enumerate(plan.outlook.index):
        rest = run_plan(plan, "replan", {}, 7, plan.state_at(moment), step)
        assert list(rest.flows["washer.demand_kw"]) == approx(list(plan.schedule["washer.demand_kw"][step:]))


@pytest.mark.parametrize("keys", [FREE | {"energy_kwh": 4}, UNBROKEN])
def test_a_window_that_outlasts_the_horizon_is_left_with_no_more_than_fits(hourly, keys):
    plan = hourly.plan(washing(stop="04:00", **keys), {"spot": [1, 1, 1]})
    assert plan.state_at(plan.valid_until)["washer.done_kwh"] == approx(2)


@pytest.mark.parametrize("day", [date(2024, 3, 31), date(2024, 10, 27)])
@pytest.mark.parametrize("control", CONTROLS)
def test_a_window_closes_once_when_the_clocks_change(day, control):
    plan = plan_for(washing("00:00", "03:00", energy_kwh=2, max_kw=1), {"spot": [1] * 8}, day=day)
    assert run(plan, {}, control).flows["washer.demand_kw"].sum() == approx(2) and not plan.warnings


def test_what_the_grid_cannot_give_is_named(hourly):
    tables = washing(**FREE)
    tables["market"]["grid"]["buy_kw"] = 0.6
    assert "washer is 2 kWh short" in hourly.plan(tables, SPOT).warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({**FREE, "stop": "03:20"}, "washer: cannot fit: .* only 2.25 h .* gives 4.5 kWh of energy_kwh = 5"),
        ({**PAUSING, "stop": "04:00"}, "cannot fit: profile_kw lasts 4 h, and its window has only 3 h"),
        ({"energy_kwh": 5}, "needs either energy_kwh and max_kw, or profile_kw"),
        ({**FREE, **PAUSING}, "remove energy_kwh"),
        ({**FREE, "min_kw": 3}, "min_kw = 3 exceeds max_kw = 2"),
    ],
)
def test_what_cannot_fit_is_refused_with_the_reason(keys, message):
    with pytest.raises(morrow.InputError, match=message):
        morrow.load_site({"timezone": "UTC", "series": {"spot": {"point": 1}}, **washing(**keys)})
