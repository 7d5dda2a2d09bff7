import inspect
import subprocess
import sys
import zipfile
from pathlib import Path
from shutil import copy

import pytest

import morrow
from morrow.flows.jobs import requests

ROOT = Path(__file__).parents[2]
FOLDERS = ("morrow", "data", "forecasting", "optimization", "evaluation", "flows")


def test_the_wheel_holds_one_package_with_all_its_files(tmp_path):
    files = [path.relative_to(ROOT) for folder in FOLDERS for path in (ROOT / folder).rglob("*.*")]
    files = [path for path in files if "__pycache__" not in path.parts]
    for path in (*files, *map(Path, ("pyproject.toml", "README.md", "LICENSE"))):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        copy(ROOT / path, tmp_path / path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    names = zipfile.ZipFile(next((tmp_path / "dist").glob("*.whl"))).namelist()
    expected = {f"morrow/{path.as_posix().removeprefix('morrow/')}" for path in files}
    assert {name for name in names if ".dist-info/" not in name} == expected


@pytest.mark.parametrize("kind", requests.Request.__subclasses__())
def test_a_python_function_takes_every_option_of_its_request(kind):
    taken = inspect.signature(getattr(morrow, kind.job)).parameters
    assert {option.name for option in kind.options()} <= set(taken)
