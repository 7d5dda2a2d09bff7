import pytest

from morrow.flows.nightly.readiness import warn_of_obstacles
from morrow.flows.site.definition import load_site


@pytest.mark.parametrize(
    ("override", "words"),
    [("series.pv.file=absent.csv", "absent.csv"), ("series.load.model=clearsky", "is not for kind")],
)
def test_a_site_that_cannot_plan_tonight_is_named_with_the_reason(make_site, caplog, override, words):
    warn_of_obstacles(load_site(make_site()))
    assert caplog.text == ""
    warn_of_obstacles(load_site(make_site(), [override]))
    assert "works cannot plan tonight" in caplog.text and words in caplog.text
