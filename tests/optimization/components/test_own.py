"""A component that is written outside the project."""

import json
import sys
import tomllib

import pytest
from pytest import approx

import morrow
from morrow.optimization.choices import CONTROLS, METHODS

SOURCE = '''
import morrow
from morrow import Role


class IceBank(morrow.Component):
    """Freezes with power, and melts to give cold."""

    carrier: str
    capacity_kwh: float
    freeze_kw: float
    cop: morrow.Value

    def equations(self, unit):
        freeze = unit.decision("freeze_kw", Role.LOAD, self.freeze_kw)
        melt = unit.decision("melt_kw", Role.CONVERSION)
        added = unit.step_hours * (unit.times(self.cop, freeze) - melt)
        unit.state("ice_kwh", lambda before: before + added, self.capacity_kwh)
        unit.supplies("power", -freeze)
        unit.supplies(self.carrier, melt)
        unit.report("freeze_kw", freeze)

    def initial_state(self):
        return {"ice_kwh": 0.0}
'''
# The hall needs 12 kWh of cold at noon. From the chiller that costs 2, and as ice from the night 0.4.
SITE = """
version = 1
timezone = "UTC"
step = "1h"
plan = { horizon = "1d", end = "free" }
ice.bank = { carrier = "cold", capacity_kwh = 24, freeze_kw = 8, cop = 3 }
demand.hall = { carrier = "cold", power = { periods = [{ from = "12:00", to = "13:00", value = 12 }] } }
converter.chiller = { input = "power", outputs = { cold = 3 } }
market.grid.carrier = "power"
market.grid.buy = { add = 0.5, periods = [{ from = "01:00", to = "02:00", value = 0.1 }] }
"""


@pytest.fixture(scope="module")
def ice_bank():
    """As a class in a script or a notebook is: no other process can import it."""
    script = {"__name__": "__main__"}
    exec(SOURCE, script)
    return script["IceBank"]


def site_with(kind, **tables):
    return morrow.load_site(tomllib.loads(SITE) | tables, components={"ice": kind})


@pytest.mark.parametrize("method", METHODS)
def test_every_method_plans_it(ice_bank, method):
    plan = morrow.plan(site_with(ice_bank), "2025-03-03", method=method, solver="highs")
    assert plan.cost["nominal"] == approx(0.4) and plan.schedule["bank.ice_kwh"].max() == approx(12)


def test_both_controls_run_it_in_worker_processes(ice_bank):
    tested = morrow.backtest(site_with(ice_bank), "2025-03-03", "2025-03-04", controls=CONTROLS, workers=2)
    costs = {each["name"]: each["cost"] for each in tested.results}
    assert costs.pop("rule") == approx(4) and list(costs.values()) == approx([0.8] * len(costs))


def test_its_saved_plan_is_dispatched(ice_bank, tmp_path):
    morrow.plan(site_with(ice_bank), "2025-03-03", solver="highs", out=tmp_path)
    (tmp_path / "observed.csv").write_text("time,bank.ice_kwh\n2025-03-03T00:00Z,3\n")
    found = morrow.dispatch(tmp_path, "2025-03-03T01:00", tmp_path / "observed.csv")
    assert found["setpoints"]["bank.freeze_kw"] == approx(3)


def test_it_is_sized(ice_bank):
    size = {"from": "2025-03-03", "to": "2025-03-03", "interest_rate": 0}
    site = site_with(ice_bank, candidate={"bank": {"max_size": 100, "unit_cost": 10}}, size=size)
    sizing = morrow.size(site, solver="highs")
    assert sizing.nominal.units["bank"] == approx(12)
    assert tomllib.loads(sizing.site_files["design.toml"])["ice"]["bank"]["freeze_kw"] == approx(4)


def test_a_size_that_is_not_in_proportion_is_refused(ice_bank):
    class Leaky(ice_bank):
        def equations(self, unit):
            super().equations(unit)
            unit.require("leak", unit.decision("leak_kw", morrow.Role.LOAD) * self.capacity_kwh <= 1)

    size = {"from": "2025-03-03", "to": "2025-03-03"}
    with pytest.raises(morrow.InputError, match="proportional_keys"):
        morrow.size(site_with(Leaky, candidate={"bank": {"max_size": 100, "unit_cost": 10}}, size=size))


def test_an_installed_package_offers_it_to_the_command_line(morrow, tmp_path, monkeypatch):
    (tmp_path / "site.toml").write_text(SITE)
    plan = ("plan", tmp_path, "--day", "2025-03-03", "--no-track", "--json", "--out", tmp_path / "plan")
    assert "ice: unknown key" in morrow(*plan).err

    (tmp_path / "packages/icy-1.dist-info").mkdir(parents=True)
    (tmp_path / "packages/icy.py").write_text(SOURCE)
    (tmp_path / "packages/icy-1.dist-info/METADATA").write_text("Name: icy\nVersion: 1\n")
    (tmp_path / "packages/icy-1.dist-info/entry_points.txt").write_text(
        "[morrow.components]\nice = icy:IceBank\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "packages")
    assert morrow(*plan).json["cost"]["nominal"] == approx(0.4)
    del sys.modules["icy"]


def test_a_plan_imports_nothing_that_it_names(ice_bank, tmp_path):
    stored = morrow.plan(site_with(ice_bank), "2025-03-03", solver="highs").to_dict()
    stored["plant"]["own components"] = {"ice": "this:Other"}
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    with pytest.raises(morrow.InputError, match="of the class this:Other, which is not loaded"):
        morrow.load_plan(tmp_path)
    assert "this" not in sys.modules


def test_its_keys_are_checked_like_any_other(ice_bank):
    with pytest.raises(morrow.InputError, match=r"ice\.bank\.kop: unknown key\. Did you mean cop"):
        site_with(ice_bank).with_overrides({"ice.bank.kop": 2})
    with pytest.raises(morrow.InputError, match="cannot have this name"):
        morrow.load_site({"timezone": "UTC"}, components={"storage": ice_bank})
    with pytest.raises(morrow.InputError, match=r"subclass of morrow\.Component"):
        site_with(dict)
