"""A name belongs to one site file."""

import json
import shlex
import shutil

import pytest

from morrow.flows.outputs.publishing import plans_folder
from morrow.flows.site.definition import load_site
from morrow.flows.site.ownership import claim, other_owner, served_overrides


@pytest.fixture
def twins(make_site):
    return make_site("works", "north"), make_site("works", "south")


def test_a_second_file_plans_by_hand_but_publishes_only_once_it_has_claimed(morrow, twins, today, alarms):
    north, south = twins
    night = ("--day", today, "--no-track")
    assert morrow("nightly", north, *night).status == 0
    published = (plans_folder("works") / "latest").resolve()

    refused = morrow("nightly", south, *night)
    assert (refused.status, str(north) in refused.err, len(alarms)) == (2, True, 1)
    assert morrow("serve", south).status == 2
    assert morrow("plan", south, *night).status == 0
    assert (plans_folder("works") / "latest").resolve() == published
    statuses = json.loads(morrow("status", north, south, "--json").out)["sites"]
    assert [site["covered"] for site in statuses] == [True, False]

    assert morrow(*shlex.split(refused.err.split("`")[-2])[1:]).status == 0
    assert [morrow("nightly", site, *night).status for site in (south, north)] == [0, 2]


@pytest.mark.parametrize(
    "leave", [lambda path: path.unlink(), lambda path: path.write_text('name = "other"')]
)
def test_a_name_that_its_file_has_left_is_free(twins, leave, caplog):
    north, south = map(load_site, twins)
    claim(north)
    north.path.write_text("half an edit")
    assert other_owner(south) == north.path
    leave(north.path)
    claim(south)
    assert (other_owner(south), other_owner(north)) == (None, south.path)
    assert "passes from" in caplog.text


def test_a_project_copied_with_its_workspace_keeps_its_names(twins, tmp_path, tmp_path_factory, monkeypatch):
    claim(load_site(twins[0]))
    copy = shutil.copytree(tmp_path, tmp_path_factory.mktemp("copy"), dirs_exist_ok=True)
    monkeypatch.setenv("MORROW_HOME", str(copy / "workspace"))
    assert other_owner(load_site(copy / "north")) is None
    assert other_owner(load_site(copy / "south")) == copy / "north" / "site.toml"


def test_only_claim_and_serve_make_overrides_the_sites_own(morrow, twins):
    what_if = load_site(twins[0], ["series.load.scale=2"])
    claim(what_if)
    assert served_overrides(what_if) == ()
    morrow("claim", twins[0], "--set", "series.load.scale=2")
    assert served_overrides(load_site(twins[0])) == ("series.load.scale=2",)
    assert morrow("claim", twins[0], "--set", 'series.pv.file="https://ann:pw@127.0.0.1/pv.csv"').status == 2
