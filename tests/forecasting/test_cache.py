"""The cache changes how long a forecast takes, and nothing else."""

import pickle
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

import morrow
from morrow.data.clock import DAY
from morrow.data.dataset import Place
from morrow.forecasting import cache
from morrow.forecasting.cache import Cache
from morrow.forecasting.forecaster import Forecaster
from morrow.forecasting.walk_forward import WalkForward
from tests.forecasting.synthetic import day, edited, site

NAMES = ["pv", "load"]


def night(dataset, number, path=None, names=NAMES):
    known = dataset.known_at(dataset.clock.issue_time(day(number)))
    return Forecaster(replace(known, cache=path), names).issue(day(number), DAY).to_dict()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "site" / "forecasts.sqlite"


@pytest.mark.parametrize("lead_hours", [0, 12])
def test_a_second_night_forecasts_only_its_own_day_and_as_a_cold_one_does(path, monkeypatch, lead_hours):
    dataset = site(40, lead_hours=lead_hours, pv={"inputs": ["provider"]})
    cold = night(dataset, 35)
    night(dataset, 34, path)
    days, predict = set(), WalkForward._predict
    monkeypatch.setattr(WalkForward, "_predict", lambda *given: days.add(given[2]) or predict(*given))
    assert night(dataset, 35, path) == cold and days == {day(35)}


def test_a_later_night_reads_few_entries_and_learns_from_a_gap_that_was_filled_since(path, monkeypatch):
    dataset = site(60, lead_hours=12)
    night(edited(dataset, "load", day(48), day(49), float("nan")), 50, path)
    assert night(dataset, 52, path) == (cold := night(dataset, 52)) != night(dataset, 51, path)
    reads, read = [], Cache._read
    monkeypatch.setattr(Cache, "_read", lambda *given: reads.append(given) or read(*given))
    assert night(dataset, 52, path) == cold and len(reads) < 60


def test_a_warm_night_imports_no_learning_library(path, tmp_path):
    dataset = replace(site(60, place=Place(52, 13)), cache=path)
    Forecaster(dataset, NAMES).issue(day(55), DAY)
    (tmp_path / "dataset").write_bytes(pickle.dumps((dataset, day(56))))
    script = f"""
import datetime, pickle, sys
from morrow.forecasting.forecaster import Forecaster
dataset, day = pickle.load(open("dataset", "rb"))
Forecaster(dataset, {NAMES}).issue(day, datetime.timedelta(1))
print({{"sklearn", "scipy", "pvlib", "holidays"}} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip() == "set()"


@pytest.mark.parametrize(
    "other",
    [
        lambda dataset: edited(dataset, "pv", day(3), day(3), 5.0),
        lambda dataset: edited(dataset, "provider", day(9), day(9), 5.0),
        lambda dataset: site(20, pv={"inputs": ["provider"], "capacity_kw": 70}),
        lambda dataset: replace(dataset, place=Place(52, 13)),
        lambda dataset: replace(dataset, frame=dataset.frame[48:]),
    ],
    ids=["a corrected day", "a corrected input", "a setting", "the place", "a later start"],
)
def test_nothing_stale_is_used(path, other):
    dataset = site(20, pv={"inputs": ["provider"]})
    before = night(dataset, 15, path, ["pv"])
    copied = shutil.copy(path, path.with_name("copied"))
    assert night(other(dataset), 16, copied, ["pv"]) == night(other(dataset), 16, None, ["pv"])
    assert night(other(dataset), 15, path, ["pv"]) == night(other(dataset), 15, None, ["pv"]) != before


def test_a_damaged_or_unwritable_cache_costs_only_time(path, caplog):
    dataset = site(12)
    cold = night(dataset, 10, path)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE entries SET content = substr(content, 1, 60)")
    assert night(dataset, 10, path) == cold
    other = path.with_name("other.sqlite")
    other.write_bytes(b"not a database" * 500)
    assert night(dataset, 10, other) == cold and not other.exists()
    assert night(dataset, 10, path / "below a file") == cold and "is not used" in caplog.text


def test_two_runs_share_a_file_that_stays_bounded(path, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 200_000)
    one, other = Cache(path), Cache(path)
    for number in range(100):
        writer, reader = (one, other) if number % 2 else (other, one)
        writer.get("x", number, bytes, lambda: bytes(10_000))
        writer.save()
        assert reader.get("x", number, bytes, pytest.fail) == bytes(10_000)
    assert one.get("x", 0, bytes, lambda: "again") == "again"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA wal_checkpoint")
    assert path.stat().st_size < 300_000


def test_python_keeps_a_cache_only_when_asked(tmp_path, workspace):
    site(5).frame[["load"]].to_csv(tmp_path / "load.csv")
    file = tmp_path / "site.toml"
    file.write_text(
        'version = 1\ntimezone = "UTC"\nseries.load = { file = "load.csv", unit = "kW", kind = "load" }'
    )
    morrow.forecast(morrow.load_site(file), day(3), day(3))
    assert not workspace.exists()
    morrow.forecast(morrow.load_site(file, cache=True), day(3), day(3))
    assert len(list(workspace.glob("sites/*/forecasts.sqlite"))) == 1


def test_other_code_does_not_read_an_entry(path, monkeypatch):
    kept = Cache(path)
    kept.get("x", 0, bytes, lambda: "old")
    monkeypatch.setattr(cache, "_code", lambda: b"changed")
    assert kept.get("x", 0, bytes, lambda: "new") == "new"
