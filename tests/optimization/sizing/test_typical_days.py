"""Sizing from a site's own measurements."""

import numpy as np
import pytest

from morrow import InfeasibleError, InputError

HOUR = np.arange(24)
SUNNY = 1.0 * ((HOUR >= 10) & (HOUR < 14))
EVENING = 1.0 * ((HOUR >= 18) & (HOUR < 22))
BATTERY = {"carrier": "power", "capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5, "initial_kwh": 10}


def works(**tables):
    return {
        "demand": {"works": {"carrier": "power", "power": "load"}},
        "market": {"grid": {"carrier": "power", "buy": 0.3, "sell": 0.0}},
        **tables,
    }


def battery(unit_cost=100, **keys):
    return {
        "storage": {"battery": BATTERY | keys},
        "candidate": {"battery": {"max_size": 500, "unit_cost": unit_cost}},
    }


PV = {"source": {"roof": {"carrier": "power", "power": "pv"}}}


@pytest.mark.parametrize(
    ("keys", "unit_cost", "size_kwh"),
    [
        ({}, 100, 40),
        ({}, 1100, 0),  # a kWh saves 365 × 0.3 = 109.5 a year
        ({"discharge_efficiency": 0.8}, 100, 50),
        ({"min_kwh": 2}, 100, 50),
        ({"discharge_kw": 1}, 100, 100),
    ],
)
def test_a_battery_is_as_large_as_the_evening_needs(sized, keys, unit_cost, size_kwh):
    series = {"pv": np.tile(30 * SUNNY, 3), "load": np.tile(10 * EVENING, 3)}
    sizing = sized(works(**PV, **battery(unit_cost, **keys)), series)
    assert sizing.nominal.units["battery"] == pytest.approx(size_kwh)
    assert sizing.existing.annual_cost == pytest.approx(365 * 40 * 0.3)
    assert sizing.nominal.operating_cost == pytest.approx(0 if size_kwh else 365 * 40 * 0.3, abs=1e-4)
    assert sizing.verdict.startswith(f"Build battery ({size_kwh}.0 kWh)" if size_kwh else "Build nothing")
    assert any("Only 3 whole days" in each for each in sizing.warnings)


def test_a_store_carries_energy_over_midnight_but_not_to_another_day(sized):
    morning = 10.0 * (HOUR < 4)
    same_day = {"pv": 30 * SUNNY, "load": morning}
    assert sized(works(**PV, **battery()), same_day).nominal.units["battery"] == pytest.approx(40)
    next_day = {"pv": np.append(30 * SUNNY, 0 * HOUR), "load": np.append(0 * HOUR, morning)}
    assert sized(works(**PV, **battery()), next_day).nominal.units["battery"] == 0


def test_a_second_roof_is_sized_from_the_series_of_the_first(sized):
    roofs = {name: {"carrier": "power", "power": "pv", "curtailable": True} for name in ("old", "new")}
    tables = works(source=roofs, candidate={"new": {"max_size": 500, "unit_cost": 1000}})
    tables["series"] = {"pv": {"capacity_kw": 20}, "load": {}}
    sizing = sized(tables, {"pv": 10 * SUNNY, "load": 45 * SUNNY})
    assert sizing.nominal.units["new"] == pytest.approx(70)  # 35 kW more, at half of the capacity


def test_a_battery_shaves_a_monthly_peak(sized):
    tables = works(**battery(discharge_kw=10))
    tables["market"]["grid"] |= {"buy": 0.0, "peak_charge": 10}
    design = sized(tables, {"load": 240.0 * (HOUR == 12)}).nominal
    assert design.units["battery"] == pytest.approx(230)
    assert design.operating_cost == pytest.approx(12 * 10 * 10)


def test_start_costs_grow_with_the_unit(sized):
    engine = {
        "input": "gas",
        "outputs": {"power": 0.5},
        "max_kw": {"power": 10},
        "min_load": 0.5,
        "start_cost": 1,
    }
    tables = works(converter={"engine": engine}, candidate={"engine": {"max_size": 100, "unit_cost": 100}})
    tables["market"] = {"gas": {"carrier": "gas", "buy": 0.05}}
    design = sized(tables, {"load": 30 * (SUNNY + EVENING)}).nominal
    assert design.units["engine"] == pytest.approx(30)
    assert design.operating_cost == pytest.approx(365 * (240 * 0.1 + 2 * 3))


@pytest.mark.parametrize(("night_kw", "sizes_kw"), [(60, [100, 0]), (20, [60, 40])])
def test_a_first_guess_without_switches_stands_only_if_it_holds(sized, monkeypatch, night_kw, sizes_kw):
    """One engine is cheapest, but cannot turn down to 20 kW. The second is made as small as it may be."""
    monkeypatch.setattr("morrow.optimization.sizing.year.MANY_SWITCHES", 0)
    engine = {"input": "gas", "outputs": {"power": 0.5}, "max_kw": {"power": 10}, "min_load": 0.5}
    offer = {"min_size": 40, "max_size": 100, "unit_cost": 100, "fixed_cost": 500, "count": 2}
    tables = works(converter={"engine": engine}, candidate={"engine": offer})
    tables["market"] = {"gas": {"carrier": "gas", "buy": 0.05}}
    design = sized(tables, {"load": np.where(SUNNY, 100, night_kw)}).nominal
    assert list(design.units.values()) == pytest.approx(sizes_kw)
    assert design.gap < 1e-6


def test_a_vehicle_takes_its_trips(sized):
    trip = {"depart": "07:00", "arrive": "17:00", "energy_kwh": [10, 30], "days": ["mon", "tue"]}
    van = {"carrier": "power", "capacity_kwh": 50, "charge_kw": 11, "trips": [trip]}
    sizing = sized(works(vehicle={"van": van}, **battery()), {"load": np.zeros(24 * 14)}, typical_days=2)
    assert sizing.nominal.operating_cost == pytest.approx(365 * 2 / 7 * 20 * 0.3)


def test_typical_days_keep_the_yearly_total_and_the_peak(sized):
    random = np.random.default_rng(0)
    load = np.repeat(random.uniform(20, 60, 365), 24) * random.uniform(0.8, 1.2, 8760)
    load[4000] = 90
    sizing = sized(works(**battery()), {"load": load}, typical_days=5)
    periods = sizing.periods
    assert periods.hours.sum() == pytest.approx(8760)
    assert periods.series["works.power"].max() == 90
    assert sizing.existing.annual_cost == pytest.approx(0.3 * load.sum(), rel=1e-4)
    assert sum(not each.extreme for each in periods.periods) == 5


def test_days_with_gaps_are_left_out_and_dates_choose_the_rest(sized):
    load = np.concatenate([kw * EVENING for kw in (10, 20, 30, 40)])
    load[30:40] = np.nan
    sizing = sized(works(**battery()), {"load": load}, to="2023-01-03")
    assert [each.name for each in sizing.periods.periods] == ["2023-01-01", "2023-01-03"]
    with pytest.raises(InputError, match="no whole day of load"):
        sized(works(**battery()), {"load": load}, **{"from": "2024-01-01"})


def test_longer_steps_say_which_peak_they_hide(sized):
    sizing = sized(works(**battery()), {"load": 100.0 * (HOUR == 12)}, step="2h")
    assert any("peaks at 100 kW" in each and "50 kW" in each for each in sizing.warnings)


def test_what_is_missing_is_what_a_store_cannot_spread(sized):
    tables = works(**battery())
    tables["market"]["grid"]["buy_kw"] = 10
    tables["candidate"]["battery"]["max_size"] = 20
    with pytest.raises(InfeasibleError, match="power is 15 kW short at 2023-01-01 "):
        sized(tables, {"load": 30 * EVENING})


def test_a_store_cannot_be_sized_from_load_cases(sized):
    with pytest.raises(InputError, match="battery moves energy from hour to hour"):
        sized(works(**battery()), cases={"all": {"hours": 8760, "values": {"load": 1}}})
