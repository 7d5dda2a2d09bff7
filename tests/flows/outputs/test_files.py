import json

import numpy as np
import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.flows.outputs.files import csv_table, require_writable, to_json, write_folder


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_repeated_hour_has_both_offsets():
    index = pd.date_range("2024-10-27 00:30", periods=2, freq="1h", tz="UTC")
    table = csv_table(pd.DataFrame({"kw": [-1e-13, -1.5]}, index), "Europe/Brussels")
    assert table.to_csv(index=False).splitlines() == [
        "time,kw",
        "2024-10-27T02:30:00+02:00,0.0",
        "2024-10-27T02:30:00+01:00,-1.5",
    ]


def test_a_name_is_no_formula():
    table = csv_table(pd.DataFrame({"=1+1.kw": [-2.0, 1.0], "series": ["@SUM(A1)", "pv"]}), "UTC")
    assert table.to_csv(index=False).splitlines() == ["'=1+1.kw,series", "-2.0,'@SUM(A1)", "1.0,pv"]


def test_json_has_no_nan():
    value = {"a": np.array([1.0, np.nan]), "b": np.inf, "c": np.int64(3), "d": np.bool_(True), "e": pd.NaT}
    assert json.loads(to_json(value)) == {"a": [1.0, None], "b": None, "c": 3, "d": True, "e": None}


def test_a_rerun_removes_its_own_leftovers_and_nothing_else(tmp_path):
    (tmp_path / "mine.csv").write_text("kept")
    write_folder(tmp_path, {"command": "plan"}, {"a.csv": "1", "b.csv": "1"})
    write_folder(tmp_path, {"command": "plan"}, {"a.csv": "2"})
    assert names(tmp_path) == {"mine.csv", "a.csv", "summary.json"}
    write_folder(tmp_path, {"command": "check"}, {})
    assert (tmp_path / "a.csv").read_text() == "2"


def test_a_failed_write_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    def full_disk(*arguments, **options):
        raise OSError(28, "No space left on device")

    write_folder(tmp_path, {"run": 1}, {"a.html": "1", "b.csv": "1", "c.html": "1"})
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(pd.DataFrame, "to_csv", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_folder(tmp_path, {"run": 2}, {"a.html": "2", "b.csv": pd.DataFrame(), "c.html": "2"})
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_checking_a_folder_creates_nothing_and_refuses_a_file(tmp_path):
    require_writable(tmp_path / "a" / "b")
    assert names(tmp_path) == set()
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        require_writable(tmp_path / "file" / "out")
