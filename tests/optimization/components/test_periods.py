"""Values and limits that follow the clock, worked out by hand."""

from datetime import date

import pytest
from pytest import approx

import morrow
from tests.optimization.synthetic import GAS, HEAT, POWER


def house(power=1, **grid):
    return {"demand": {"house": {**POWER, "power": power}}, "market": {"grid": {**POWER, "buy": 0, **grid}}}


def timed(usual, other, start, stop, **keys):
    return {"add": usual, "periods": [{"from": start, "to": stop, "value": other, **keys}]}


def test_a_price_that_changes_within_a_step_is_weighted_by_time(hourly):
    tables = house(timed(1, 4, "05:00", "07:00"), buy=timed(0.35, 0.1, "00:30", "05:30"))
    assert hourly.plan(tables).cost["nominal"] == approx(8.875)


def test_a_power_is_weighted_too_and_the_last_period_wins_piece_by_piece(hourly):
    power = timed(0, 6, "00:10", "00:50")
    power["periods"].append({"from": "00:20", "to": "00:25", "value": 18})
    assert hourly.means(hourly.plan(house(power), horizon="1h").schedule["house.demand_kw"]) == approx([5])


def test_a_period_s_days_are_those_on_which_it_begins(hourly):
    tables = house(buy=timed(0.3, 0.1, "22:00", "06:00", days=["fri"]))
    cost = hourly.plan(tables, day=date(2025, 3, 7), horizon="2d").cost
    assert (cost["first_day"]["nominal"], cost["nominal"]) == approx((6.8, 12.8))


@pytest.mark.parametrize(
    ("keys", "days"),
    [
        ({"first": "2024-05-01"}, 2),
        ({"last": "2024-04-30"}, 1),
        ({"first": "2024-05-01", "last": "2024-05-01"}, 1),
        ({"holidays": True}, 1),  # Labour Day, in Belgium
        ({"holidays": False}, 2),
    ],
)
def test_a_period_of_dates_or_holidays_lasts_all_day(hourly, keys, days):
    tables = house(buy={"periods": [{"value": 1, **keys}]})
    assert hourly.plan(tables, day=date(2024, 4, 30), horizon="3d").cost["nominal"] == approx(24 * days)


def test_a_saved_plan_keeps_the_site_s_own_holidays(tmp_path):
    tables = house(buy={"periods": [{"value": 1, "holidays": True}]})
    site = morrow.load_site({"timezone": "Europe/Berlin", "step": "1h", "holidays": "DE-BY", **tables})
    morrow.plan(site, "2025-01-06", out=tmp_path, solver="highs")  # Epiphany is a holiday in Bavaria only
    assert morrow.load_plan(tmp_path).prices["grid.buy"].sum() == 24


def test_a_standing_charge_is_per_day_however_long(hourly):
    tables = house(0, standing_charge={"add": 2, "periods": [{"first": "2024-10-28", "value": 3}]})
    cost = hourly.plan(tables, day=date(2024, 10, 27), horizon="36h").cost
    assert (cost["first_day"]["nominal"], cost["nominal"]) == approx((2, 3.5))


@pytest.mark.parametrize("meter", ["market", "connection"])
def test_a_battery_is_filled_for_an_outage_and_the_stricter_limit_holds(hourly, meter):
    tables = house(2, buy="spot") | {"storage": {"battery": {**POWER, "capacity_kwh": 20}}}
    tables["connection"] = {"cable": {**POWER, "markets": ["grid"]}}
    next(iter(tables[meter].values()))["buy_kw"] = timed(50, 0, "01:50", "03:00")
    plan = hourly.plan(tables, {"spot": [3, 2, 1, 0]})
    assert hourly.means(plan.schedule["grid.buy_kw"]) == approx(
        {1: [6, 0, 0, 2], 4: [2, 4, 0, 2]}[hourly.count]
    )


@pytest.mark.parametrize("settlement", [{}, {"settlement": "committed", "shortfall": 9, "surplus": 0}])
def test_an_export_limit_follows_a_series(hourly, settlement):
    tables = house(0, buy=2, sell=1, sell_kw="cap", **settlement)
    tables["source"] = {"roof": {**POWER, "power": 10, "curtailable": True}}
    plan = hourly.plan(tables, {"cap": [4, 20, -1]})
    assert hourly.means(plan.schedule["grid.sell_kw"]) == approx([4, 10, 0])


def test_a_converter_s_limit_follows_the_clock(hourly):
    pump = {"input": "power", "outputs": {"heat": 3}, "max_kw": {"heat": timed(9, 3, "01:00", "02:00")}}
    tables = {
        "demand": {"halls": {**HEAT, "power": 9}},
        "converter": {"pump": pump, "boiler": {"input": "gas", "outputs": {"heat": 1}}},
        "market": {"grid": {**POWER, "buy": 0.01}, "gas": GAS},
    }
    assert hourly.means(hourly.plan(tables, horizon="3h").schedule["boiler.heat_kw"]) == approx([0, 6, 0])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (house(buy_kw={"periods": [{"from": "10:00", "to": "12:00", "value": 0}]}), "Give add"),
        (house(buy_kw={"ad": 3}), r"grid.buy_kw.ad: unknown key. Did you mean add"),
        (house(buy_kw=-1), "market.grid.buy_kw: should be greater than or equal to 0"),
        (house(buy_kw="cap"), "market.grid.buy_kw: there is no series 'cap'"),
        (house(timed(1, 2, "10:00", "12:00", first="2025-02-01", last="2025-01-01")), "is after last"),
        (house(timed(1, 2, "10:00", "12:00", holidays=True)), "UTC has no country"),
        (house(peaks=[{"charge": 1, "average": "20min"}]), "multiple of the step, 15min"),
    ],
)
def test_what_cannot_be_meant_is_refused(tables, message):
    with pytest.raises(morrow.InputError, match=message):
        morrow.load_site({"timezone": "UTC", **tables})
