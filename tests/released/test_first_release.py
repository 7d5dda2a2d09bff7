"""What commit 90432b1 released still works. It wrote the files here, which are never written again.

Only the plan's report is left out, for its size, and the workspace's path is made relative.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import morrow as api
from morrow.flows.nightly import journal
from morrow.flows.site.definition import SiteKeys
from morrow.optimization.components.plant import Plant
from tests.released import interface

HERE = Path(__file__).parent
RELEASED = {kind: set(names) for kind, names in json.loads((HERE / "interface.json").read_text()).items()}
PLAN = HERE / "workspace/sites/shop/plans/2024-10-24"


@pytest.fixture
def site(tmp_path, workspace):
    shutil.copytree(HERE / "workspace", workspace)
    shutil.copy(HERE / "meters.csv", tmp_path)
    return Path(shutil.copy(HERE / "site.toml", tmp_path))


def test_the_commands_keep_their_flags():
    assert RELEASED["flags"] - interface.flags() == set()


def test_the_site_file_keeps_its_keys():
    assert RELEASED["site_keys"] - interface.site_keys(SiteKeys) - interface.site_keys(Plant) == set()


def test_python_keeps_its_names_and_their_places():
    assert RELEASED["python_names"] - interface.python_names() == set()


def test_the_outputs_keep_their_files_columns_and_keys(site, tmp_path):
    assert RELEASED["outputs"] - interface.outputs(site, tmp_path / "out") == set()


def test_its_plan_opens_whole():
    plan, written = api.load_plan(PLAN), pd.read_csv(PLAN / "schedule.csv").drop(columns="time")
    assert plan.schedule[written.columns].to_numpy() == pytest.approx(written.to_numpy(), abs=1e-6)
    assert plan.cost == json.loads((PLAN / "summary.json").read_text())["cost"]


def test_its_plan_gives_the_same_set_points():
    expected = json.loads((HERE / "dispatched.json").read_text())["setpoints"]
    found = api.dispatch(PLAN, "2024-10-24T00:30", HERE / "observed.csv")["setpoints"]
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)


def test_its_history_outlives_the_export(site):
    meters = pd.read_csv(HERE / "meters.csv")
    meters.tail(24).to_csv(site.with_name("meters.csv"), index=False)
    assert api.measurements(api.load_site(site))["pv"].tolist() == pytest.approx(meters["pv"].tolist())


def test_the_next_night_goes_on_from_its_journal_and_plan(site, morrow):
    assert journal.nights("shop").last()["status"] == "ok"
    summary = morrow("nightly", site, "--day", "2024-10-25", "--no-track", "--json").json
    last = pd.read_csv(PLAN / "schedule.csv").iloc[-1]
    assert summary["state"]["van.energy_kwh"] == {
        "value": pytest.approx(last["van.energy_kwh"]),
        "source": "published",
    }
