"""Only the site itself writes its history."""

import errno
import shutil
import tomllib

import pandas as pd
import pyarrow.parquet
import pytest

from morrow import api
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.keeping import not_kept
from morrow.flows.runtime.workspace import WorkspaceError
from morrow.flows.site.definition import load_site
from morrow.flows.site.ownership import hand_over

SITE = """version = 1
name = "shop"
timezone = "UTC"
step = "1h"
[series.load]
file = "load.csv"
unit = "kW"
keep = true
"""
WHAT_IF = "series.load.file=whatif.csv"


def day(number, kw):
    return pd.Series(
        float(kw), pd.date_range(f"2024-05-{number:02}", periods=24, freq="h", tz="UTC"), name="kw"
    )


def export(site, name, values):
    values.to_csv(site.with_name(name), index_label="time")


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Its history has the 1st at 36 kW, and its export the 2nd. The what-if has the 1st at 103 kW."""
    monkeypatch.setenv("MORROW_HOME", str(tmp_path / "workspace"))
    path = tmp_path / "shop" / "site.toml"
    path.parent.mkdir()
    path.write_text(SITE)
    export(path, "load.csv", day(1, 36))
    ingest(load_site(path))
    export(path, "load.csv", day(2, 40))
    export(path, "whatif.csv", day(1, 103))
    return path


def revisions(site):
    return len(list(site.parents[1].rglob("*.parquet")))


def noons(dataset):
    return dataset.frame["load"][12::24].tolist()


def test_a_what_if_sees_its_file_and_the_next_run_does_not(site):
    what_if = ingest(load_site(site, [WHAT_IF]))
    assert noons(what_if) == [103]
    assert "its history is left as it was" in what_if.warnings[0]
    assert noons(ingest(load_site(site))) == [36, 40]


@pytest.mark.parametrize(
    "run",
    [
        lambda path: ingest(load_site(path, ["series.load.unit=W"])),
        lambda path: ingest(load_site(path, ["series.load.unit=EUR/kWh"])),
        lambda path: ingest(load_site(path, ["timezone=Europe/Berlin"])),
        lambda path: ingest(load_site(path).with_overrides({"series.load.stamps": "end"})),
        lambda path: ingest(api.load_site(path, {"series.load.file": "whatif.csv"})),
        lambda path: ingest(api.load_site(path, series={"load": day(1, 103)})),
        lambda path: ingest(load_site(path), read_only=True),
    ],
    ids=["unit", "another kind", "zone", "changed later", "Python", "given", "read only"],
)
def test_no_other_reading_is_kept(site, run):
    assert run(site).frame["load"].count() >= 24
    assert revisions(site) == 1


def test_overrides_of_anything_else_still_keep(site):
    assert ingest(load_site(site, ["plan.level=0.5", "series.load.model=profile"])).warnings == ()
    assert revisions(site) == 2


def test_the_served_overrides_are_the_sites_own(site):
    hand_over(load_site(site, [WHAT_IF]))
    assert "morrow claim" in ingest(load_site(site)).warnings[0]
    assert revisions(site) == 1
    assert ingest(load_site(site, [WHAT_IF])).warnings == ()
    assert revisions(site) == 2


def test_the_advice_to_a_what_if_shows_no_credential(site):
    (note,) = not_kept(load_site(site, ["series.load.file=http://127.0.0.1/a.csv?key=sesame"])).values()
    assert "a.csv?key=***" in note


def test_a_site_from_a_dictionary_keeps_its_history_but_its_what_if_does_not(site, monkeypatch):
    monkeypatch.chdir(site.parent)
    own = api.load_site(tomllib.loads(SITE) | {"name": "notebook"})
    assert noons(ingest(own.with_overrides({"series.load.file": "whatif.csv"}))) == [103]
    assert revisions(site) == 1
    assert (noons(ingest(own)), revisions(site)) == ([40], 2)


def test_a_copy_under_the_same_name_reads_the_history_and_leaves_it(site):
    copy = shutil.copytree(site.parent, site.parent.with_name("copy"))
    dataset = ingest(load_site(copy))
    assert (noons(dataset), revisions(site)) == ([36, 40], 1)
    assert f"belongs to {site}" in dataset.warnings[0]


def test_a_workspace_that_cannot_be_written_gets_a_plain_message(site, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(pyarrow.parquet, "write_table", refuse)
    with pytest.raises(
        WorkspaceError, match=r"cannot write to .*history/load: Read-only file system\. Make it"
    ):
        ingest(load_site(site))
