"""Damaged files of every format give a series or a refusal. MORROW_FUZZ_ROUNDS sets how many of each."""

import json
import os
import random
import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

from morrow.data.errors import InputError
from tests.data.reading import examples

ROUNDS = int(os.environ.get("MORROW_FUZZ_ROUNDS", "12"))
SMALL = Path(__file__).with_name("small")
DAYS = pd.date_range("2001-01-01", periods=30, freq="13D")
SEEDS = {
    **examples.EXAMPLES,
    **{
        name: ((SMALL / name).read_bytes(), each["options"])
        for name, each in json.loads((SMALL / "expected.json").read_text()).items()
    },
    "NEM12 with events": (examples.nem12("V", "400,1,48,A,,\n"), {}),
    "OMIE": (examples.omie("27/10/2024", range(1, 26)), {"column": "Precio"}),
    "EPW": (examples.epw(""), {"column": "GHI"}),
    "PVWatts": (examples.pvwatts(DAYS), examples.UTC),
    "PVGIS": (examples.pvgis_year(DAYS), {"column": "T2m"}),
}
SIGNS = [bytes([sign]) for sign in b";,\"'\n\t-+.:?<>/{}[]09e \xff\0"]
WORDS = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"9" * 30,
    b"nan",
    b"null",
    b"[]",
    b"{}",
    b"Total",
    "²".encode(),
    b"\\ud800",
]


def damaged(content, chance):
    for _ in range(chance.choice([1, 1, 2, 4])):
        at, kind = chance.randrange(len(content) + 1), chance.randrange(5)
        if kind == 0:
            content = content[:at] + chance.choice(SIGNS) + content[at + chance.choice([0, 1, 9]) :]
        elif kind == 1:
            content = content[:at] + content[at + chance.choice([1, 40, 10**6]) :]
        else:
            pattern = [rb'"[^"]*"|[\w.]+', rb"\d+", rb"[^\n']*[\n']|<(\w+)>[^<]*</\1>"][kind - 2]
            if pieces := list(re.finditer(pattern, content)):
                piece, other = chance.choice(pieces), chance.choice(pieces)
                new = chance.choice([chance.choice(WORDS), other[0], piece[0] * 2])
                content = content[: piece.start()] + new + content[piece.end() :]
    return content


@pytest.mark.parametrize("name", SEEDS)
def test_damage_is_read_or_refused(read, name):
    content, options = SEEDS[name]
    content, chance = content if isinstance(content, bytes) else content.encode(), random.Random(name)
    for _ in range(ROUNDS):
        with warnings.catch_warnings(action="error"):
            try:
                assert read(damaged(content, chance), **{"step": "1h", **options}).values.notna().any()
            except InputError as refusal:
                assert re.match(r".*export\.csv: \S", str(refusal))
