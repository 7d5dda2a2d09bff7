"""The generated reference is that of today's code, and links outside the site lead somewhere."""

import re

import pytest

from docs.tools.examples import DOCS
from docs.tools.reference import FOLDER, reference_files


def test_the_reference_is_up_to_date():
    stale = [name for name, text in reference_files().items() if (FOLDER / name).read_text("utf-8") != text]
    assert not stale, "run `make reference`"


@pytest.mark.parametrize("name", ["README.md", "CONTRIBUTING.md"])
def test_links_lead_to_files_that_exist(name):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", (DOCS.parent / name).read_text("utf-8"))
    assert targets and [each for each in targets if not (DOCS.parent / each).exists()] == []
