import errno
import multiprocessing
import os
import signal

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest

from morrow.data.errors import InputError, MorrowError
from morrow.data.samples import HOUR, Samples, overlay
from morrow.data.store import history
from morrow.data.store.atomic import replacing
from morrow.data.store.history import KeptHistory, Revision


def stored(tmp_path):
    return sorted(path.name for path in (tmp_path / "history" / "x").glob("*.parquet"))


def test_a_week_each_night_adds_up_to_the_whole(load, pv):
    values = pv(12)
    for night in range(7, 13):
        dataset = load(values.iloc[96 * (night - 7) : 96 * night], keep=True)
    np.testing.assert_array_equal(dataset.frame["x"], values)


def test_a_counter_loses_nothing_between_two_exports(load, pv):
    total = (pv(4) / 4).cumsum()
    load(total[:150], keep=True, counter=True, unit="kWh")
    dataset = load(total[170:], keep=True, counter=True, unit="kWh")
    assert dataset.frame["x"].sum() / 4 == pytest.approx(total.iloc[-1])


def test_a_correction_wins_but_a_blank_does_not(load, pv):
    values = pv(2)
    load(values, keep=True)
    corrected = values.copy()
    corrected.iloc[[40, 50]] = 1.0, np.nan
    assert load(corrected, keep=True).frame["x"].iloc[[40, 50]].tolist() == [1.0, values.iloc[50]]


def test_ingesting_again_writes_nothing_and_old_revisions_are_pruned(load, pv, tmp_path):
    for _ in range(2):
        load(pv(2), keep=True)
    assert stored(tmp_path) == ["00000001.parquet"]
    for added in range(1, 10):
        load(pv(2) + added, keep=True)
    assert stored(tmp_path) == [f"{number:08}.parquet" for number in range(3, 11)]


def test_a_new_scale_applies_to_the_whole_history(load, pv):
    load(pv(4)[:192], keep=True)
    np.testing.assert_allclose(load(pv(4)[192:], keep=True, scale=2).frame["x"], 2 * pv(4))


def test_a_refused_export_leaves_the_history_and_degrades_the_run(load, pv, tmp_path):
    keys = {"keep": True, "kind": "pv", "capacity_kw": 100}
    load(pv(3), **keys)
    with pytest.raises(InputError, match="look like W"):
        load(pv(3) * 1000, **keys)
    (tmp_path / "x.csv").write_text("")
    dataset = load(**keys)
    np.testing.assert_array_equal(dataset.frame["x"], pv(3))
    assert "has no rows" in dataset.degraded[0]


def test_other_reading_keys_are_reported_or_refused(load, pv):
    load(pv(2), keep=True)
    assert "another `stamps`" in load(keep=True, stamps="end").warnings[0]
    with pytest.raises(InputError, match="another kind of value"):
        load(keep=True, unit="EUR/MWh")


def test_a_newer_revision_is_refused(load, pv, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(history, "FORMAT", 2)
        load(pv(2), keep=True)
    with pytest.raises(InputError, match="newer Morrow"):
        load(keep=True)


def test_a_damaged_revision_gives_way_to_the_one_before(load, pv, tmp_path):
    values = pv(4)
    load(values[:192], keep=True)
    load(values[192:], keep=True)
    (tmp_path / "history/x/00000002.parquet").write_text("cut")
    degraded, recovered = load(keep=True), load(keep=True)
    assert "00000002.parquet is damaged; using an earlier revision and" in degraded.degraded[0]
    assert recovered.degraded == ()
    for dataset in (degraded, recovered):
        np.testing.assert_array_equal(dataset.frame["x"], values)
    assert (tmp_path / "history/x/00000002.damaged").read_text() == "cut"


def test_with_no_whole_revision_the_export_serves_or_the_error_says_both(load, pv, tmp_path):
    load(pv(2), keep=True)
    (tmp_path / "history/x/00000001.parquet").write_bytes(b"")
    (tmp_path / "x.csv").unlink()
    with pytest.raises(InputError, match=r"does not exist; and the history cannot stand in"):
        load(keep=True)
    assert "using only what the source gives" in load(pv(1), keep=True).degraded[0]


def test_no_changed_byte_changes_a_history_silently(load, pv, tmp_path):
    load(pv(1), keep=True)
    path, random = tmp_path / "history/x/00000001.parquet", np.random.default_rng(0)
    whole, original = path.read_bytes(), KeptHistory(tmp_path / "history", "x").read()
    for position in random.choice(len(whole), 150, replace=False):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x10]) + whole[position + 1 :])
        kept = KeptHistory(tmp_path / "history", "x")
        assert original.same_as(kept.read()) or kept.damaged == [path]


@pytest.mark.parametrize("keys", [{}, {"counter": True, "unit": "kWh"}])
def test_a_line_that_was_cut_never_replaces_a_kept_value(load, tmp_path, keys):
    def last(text):
        (tmp_path / "x.csv").write_text(f"time,value\n2024-05-20T10:00Z,1\n2024-05-20T10:15Z,2\n{text}")
        dataset = load(keep=True, **keys)
        return KeptHistory(tmp_path / "history", "x").read().rows["value"].iloc[-1], dataset.warnings

    assert last("2024-05-20T10:30Z,40") == (40, ())  # a new value is read
    assert last("2024-05-20T10:30Z,40.5\n") == (40.5, ())
    assert last("2024-05-20T10:30Z,40.5") == (40.5, ())
    value, (warning,) = last("2024-05-20T10:30Z,4")
    assert value == 40.5
    assert "may be cut short" in warning


def test_a_history_goes_on_when_series_gain_reading_keys(load, pv, tmp_path):
    """The first release recorded all its keys, also those at their default."""
    load(pv(2), keep=True)
    keys = dict.fromkeys(("column", "timezone", "where", "feed", "bidding_zone", "since_dropped"))
    keys |= {"unit": "kW", "stamps": "start", "counter": False}
    KeptHistory(tmp_path / "history", "x").update(lambda old: Revision(old.rows, old.about | {"keys": keys}))
    (tmp_path / "x.csv").unlink()
    np.testing.assert_array_equal(load(keep=True).frame["x"], pv(2))
    assert load(pv(3), keep=True).warnings == ()


def test_a_full_disk_is_named_and_leaves_no_debris(load, pv, tmp_path, monkeypatch):
    def fill(_table, path, **_):
        path.write_bytes(b"PAR1")
        raise OSError(errno.ENOSPC, "No space left on device")

    load(pv(2), keep=True)
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(pyarrow.parquet, "write_table", fill)
    load(keep=True)  # nothing new, so nothing to write
    with pytest.raises(MorrowError, match=r"history/x cannot be written: No space left"):
        load(pv(3), keep=True)
    with pytest.raises(OSError, match="No space"), replacing(tmp_path / "new/folder/a.parquet") as temporary:
        fill(None, temporary)
    assert sorted(tmp_path.rglob("*")) == before


def test_any_series_name_stays_in_its_own_folder(tmp_path):
    folders = [KeptHistory(tmp_path, name).folder for name in ("../x", "pv", "PV", "a/b", "a_b", "..")]
    assert {folder.parent for folder in folders} == {tmp_path}
    assert len({folder.name.lower() for folder in folders}) == len(folders)


def add_hours(folder, hours):
    for hour in hours:
        new = Samples(np.array([hour * HOUR]), np.array([(hour + 1) * HOUR]), np.array([float(hour)]))
        KeptHistory(folder, "x").update(
            lambda old, new=new: Revision.of(overlay(old.samples, new) if old else new, {})
        )


def die_while_writing(folder):
    def write_half(_table, path, **_):
        path.write_bytes(b"PAR1")
        os.kill(os.getpid(), signal.SIGKILL)

    pyarrow.parquet.write_table = write_half
    add_hours(folder, [1])


def in_processes(*jobs):
    processes = [multiprocessing.get_context("fork").Process(target=job[0], args=job[1:]) for job in jobs]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    return [process.exitcode for process in processes]


def test_overlapping_runs_lose_nothing(tmp_path):
    assert in_processes(*((add_hours, tmp_path, range(first, 30, 3)) for first in range(3))) == [0, 0, 0]
    assert KeptHistory(tmp_path, "x").read().rows["value"].tolist() == list(range(30))


def test_a_killed_run_leaves_the_history_whole_and_unlocked(tmp_path):
    add_hours(tmp_path, [0])
    assert in_processes((die_while_writing, tmp_path)) == [-signal.SIGKILL]
    add_hours(tmp_path, [2])
    rows = KeptHistory(tmp_path, "x").read().rows
    assert rows["value"].tolist() == [0, 2]
    assert rows["start"].iloc[1] == pd.Timestamp("1970-01-01T02:00Z")
    assert not list((tmp_path / "x").glob(".*"))
