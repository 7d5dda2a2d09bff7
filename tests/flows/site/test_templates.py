import pytest

from morrow.flows.site.templates import template_names


@pytest.mark.parametrize("name", template_names())
def test_each_template_is_commented_and_passes_its_check(morrow, tmp_path, name):
    assert morrow("init", tmp_path, "--template", name).status == 0
    assert (tmp_path / "site.toml").read_text("utf-8").startswith("# ")
    assert morrow("check", tmp_path, "--json").json["components"]


def test_an_unknown_template_lists_the_known_ones(morrow, tmp_path):
    finished = morrow("init", tmp_path, "--template", "../battery")
    assert finished.status == 2
    assert "Choose from: battery" in finished.err
