import json

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import read_series
from morrow.data.settings import ReadOptions


def test_every_reference_export_gives_its_independent_total(shared, subtests):
    for name, expected in json.loads((shared / "formats" / "expected.json").read_text()).items():
        with subtests.test(name):
            check(shared / "formats" / name, expected)


def check(path, expected):
    options = ReadOptions(**expected["options"])
    if "must_refuse" in expected:
        with pytest.raises(InputError, match="separators"):
            read_series(path, options)
        return
    summary = read_series(path, options).summary()
    for key in expected.keys() & {"first", "last"}:
        assert pd.Timestamp(summary[key]) == pd.Timestamp(expected[key])
    key = "kwh" if "kwh" in expected else "mean_per_kwh"
    assert summary[key] == pytest.approx(expected[key], rel=expected.get("tolerance", 1e-4))
