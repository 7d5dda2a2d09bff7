import shutil

import pytest

from docs.tools.examples import DOCS
from docs.tools.terminals import Terminals


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """Terminals in a folder that holds only the tutorials' exports."""
    monkeypatch.chdir(shutil.copytree(DOCS / "tutorials" / "exports", tmp_path / "reader"))
    with Terminals() as terminals:
        yield terminals
