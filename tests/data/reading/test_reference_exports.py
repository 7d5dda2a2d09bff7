"""Real exports, and small synthetic files for each kind of fault, against totals from a separate parser."""

import json
from pathlib import Path

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import read_series
from morrow.data.settings import ReadOptions

SMALL = Path(__file__).with_name("small")
EXPECTED = json.loads((SMALL / "expected.json").read_text())


def test_every_reference_export_gives_its_independent_total(shared, subtests):
    for name, expected in json.loads((shared / "formats" / "expected.json").read_text()).items():
        with subtests.test(name):
            check(shared / "formats" / name, expected, refusal="separators")


@pytest.mark.parametrize("name", EXPECTED)
def test_each_kind_of_fault(name):
    check(SMALL / name, EXPECTED[name], refusal="`where`")


def check(path, expected, refusal):
    options = ReadOptions(**expected["options"])
    if "must_refuse" in expected:
        with pytest.raises(InputError, match=refusal):
            read_series(path, options)
        return
    summary = read_series(path, options).summary()
    for key in expected.keys() & {"first", "last"}:
        assert pd.Timestamp(summary[key]) == pd.Timestamp(expected[key])
    key = "kwh" if "kwh" in expected else "mean_per_kwh"
    assert summary[key] == pytest.approx(expected[key], rel=expected.get("tolerance", 1e-4))
