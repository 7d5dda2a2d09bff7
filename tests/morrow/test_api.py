import json
import subprocess
import sys
from datetime import date

import pandas as pd
import pytest
from sklearn.dummy import DummyRegressor

import morrow

SCRIPT = """
import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import morrow
from forecasting import Mine

def owners():
    import data, flows.mine
    return data.OWNER, flows.mine.OWNER, morrow.load_site("site.toml").name

if __name__ == "__main__":
    site = morrow.load_site("site.toml", {"series.pv.model": "mine"}, regressors={"mine": Mine()})
    test = morrow.backtest(site, "2024-10-24", "2024-10-24", methods=["interval"], workers=2)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        in_worker = pool.submit(owners).result()
    try:
        morrow.plan(site, "2030-01-01")
    except morrow.InputError:
        import data, flows.mine
        print(json.dumps([len(test.results), data.OWNER, flows.mine.OWNER, *in_worker]))
"""


def test_every_public_name_resolves():
    assert all(callable(getattr(morrow, name)) for name in morrow.__all__)
    assert not hasattr(morrow, "plna")


def test_pandas_series_stand_in_for_files(shop):
    from_files = morrow.plan(morrow.load_site(shop.path), date(2024, 10, 24))
    shop.path.with_name("meters.csv").unlink()
    from_pandas = morrow.plan(morrow.load_site(shop.path, series=shop.meters), "2024-10-24")
    pd.testing.assert_frame_equal(from_pandas.schedule, from_files.schedule)


def test_a_wrong_series_is_refused(shop):
    with pytest.raises(morrow.InputError, match="Did you mean load"):
        morrow.load_site(shop.path, series={"loads": shop.meters["load"]})
    with pytest.raises(morrow.InputError, match="DatetimeIndex"):
        morrow.load_site(shop.path, series={"load": pd.Series([1.0, 2.0])})


def test_a_regressor_makes_the_plan_s_forecast(shop):
    def pv_kwh(constant):
        regressors = {"mine": DummyRegressor(strategy="constant", constant=constant)}
        site = morrow.load_site(shop.path, {"series.pv.model": "mine"}, regressors=regressors)
        return morrow.plan(site, "2024-10-29").outlook.series["pv"].point.sum()

    assert pv_kwh(0.1) < pv_kwh(0.6)


def test_only_out_writes_and_a_saved_plan_dispatches_alike(shop, tmp_path, workspace):
    site = morrow.load_site(shop.path)
    plan = morrow.plan(site, "2024-10-24", out=tmp_path / "plan")
    morrow.backtest(site, "2024-10-24", "2024-10-24")
    assert not workspace.exists()

    observed = shop.meters.loc["2024-10-24 00:00":"2024-10-24 12:45", ["pv", "load"]]
    observed.to_csv(tmp_path / "observed.csv")
    in_memory = morrow.dispatch(plan, "2024-10-24T12:00", observed.tz_localize(None))
    from_disk = morrow.dispatch(tmp_path / "plan", "2024-10-24T10:00Z", tmp_path / "observed.csv")
    assert from_disk["setpoints"] == pytest.approx(in_memory["setpoints"], abs=1e-6)
    flows = in_memory["setpoints"]
    assert flows["roof.output_kw"] + flows["roof.curtailed_kw"] == pytest.approx(
        observed["pv"].iloc[-4:].mean()
    )


@pytest.fixture
def crowded(shop):
    """A project whose own packages have the names of Morrow's."""
    folder = shop.path.parent
    (folder / "data").mkdir()
    (folder / "data/__init__.py").write_text("OWNER = 'user'")
    (folder / "flows").mkdir()  # without __init__.py, as in most Prefect projects
    (folder / "flows/mine.py").write_text("OWNER = 'user'")
    (folder / "forecasting.py").write_text("from sklearn.linear_model import Ridge\nclass Mine(Ridge): pass")
    return folder


def python(folder, *arguments, monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    finished = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)


def test_a_script_keeps_its_own_packages_and_so_do_its_workers(crowded, monkeypatch):
    (crowded / "study.py").write_text(SCRIPT)
    assert python(crowded, "study.py", monkeypatch=monkeypatch) == [4, "user", "user", "user", "user", "shop"]


def test_the_module_runs_beside_such_packages(crowded, monkeypatch):
    summary = python(crowded, "-m", "morrow", "check", "site.toml", "--json", monkeypatch=monkeypatch)
    assert summary["name"] == "shop"
