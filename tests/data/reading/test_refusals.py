import gzip
import random

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import files, read_series, table

UTC = {"timezone": "UTC"}


def hourly(header, cells, stamp="%FT%TZ", separator=","):
    stamps = pd.date_range("2024-02-01", periods=len(cells), freq="h").strftime(stamp)
    return "".join(f"{a}{separator}{b}\n" for a, b in zip(["time", *stamps], [header, *cells], strict=True))


GOOD = hourly("kW", [1, 3, 2, 5])
REFUSALS = {
    "date order": (
        hourly("kW", [1, 3], "%d/%m/%Y %H:%M"),
        UTC,
        "01/02/2024 00:00.*`date_order` to dmy or mdy",
    ),
    "decimal mark": (hourly("kW", ["1,216", "2,100"], separator=";"), {}, "1,216.*line 2.*`decimal`"),
    "mixed decimal marks": (hourly("kW", ["1,5", "2,5", "3.5"], separator=";"), {}, "3.5.*line 4"),
    "no unit": (hourly("value", [1, 2]), {}, "`unit`"),
    "a rating is no unit": (hourly("Roof 10 kW", [1, 2]), {}, "`unit`"),
    "no currency": (hourly("price per MWh", [1, 2]), {}, "`unit`"),
    "mistyped unit": (GOOD, {"unit": "kWhh"}, "kWhh"),
    "no zone": (hourly("kW", [1, 2], "%F %T"), {}, "`timezone`"),
    "two zones": ("# times in UTC and Europe/Zurich\n" + hourly("kW", [1, 2], "%F %T"), {}, "`timezone`"),
    "unknown zone": (GOOD, {"timezone": "Europe/Berlinn"}, "Berlinn"),
    "several columns": (hourly("a_kw,b_kw", ["1,2", "3,4"]), {}, '`column` to one of "a_kw", "b_kw"'),
    "start of two names": (hourly("pv_a,pv_b", ["1,2", "3,4"]), {"column": "pv"}, "fits several"),
    "missing column": (GOOD, {"column": "load"}, 'no column "load".*"kW"'),
    "import in two registers": (
        hourly("what,kW", ["Offtake Night,1", "Injection Night,2", "Offtake Day,3", "Injection Day,4"]),
        {},
        r'like "what=Offtake\*"',
    ),
    "long format": (
        hourly("what,kW", ["pv,1", "pv,2"]) + hourly("what,kW", ["ev,3", "ev,4"]),
        {},
        '"what=pv"',
    ),
    "two sensors": (hourly("entity_id,kW", ["a,1", "b,2", "a,1"]), {}, '"entity_id=a"'),
    "where finds nothing": (hourly("what,kW", ["pv,1", "pv,2"]), {"where": "what=ev"}, '"pv"'),
    "unquoted decimal commas": (hourly("kW", ["1,5", "2,5"]), {}, "line 2 has more cells"),
    "one unquoted comma": (hourly("kW", [1, 2, "2,5", 4]), {}, "line 4 has more cells"),
    "one row with semicolons": (GOOD.replace("Z,3", "Z;3"), {}, "line 3"),
    "damaged stamp": (GOOD.replace("T01:00", "T71:00"), {}, "line 3"),
    "impossible date": (GOOD.replace("02-01T02", "02-30T02"), {}, "2024-02-30.*line 4"),
    "open quote": (hourly("kW,note", ['1,"a', *["2,b"] * 20]), {"column": "kW"}, "quote"),
    "counter as power": (hourly("kW", [500 + n + n // 3 for n in range(48)]), {}, "`counter`"),
    "power as a counter": (hourly("kWh", [1, 3, 2] * 16), {"counter": True}, "remove `counter`"),
    "stray year": (GOOD + "2124-02-01T00:00:00Z,1\n", {"step": "1min"}, "limit of 12,000,000 steps"),
    "too wide": (hourly("kW" + ",x" * 2000, ["1" + ",1" * 2000]), {}, "limit of 2,000 columns"),
    "empty": ("", {}, "no rows"),
    "only a header": ("time,kW\n", {}, "no rows"),
    "no values": (hourly("kW", ["-", "-"]), {"column": "kW"}, "no values"),
    "a web page": ("<!DOCTYPE html><p>Log in</p>", {}, "web page"),
    "binary": (random.Random(0).randbytes(5000), {}, "not text"),
    "cut gzip": (gzip.compress(GOOD.encode())[:-9], {}, "incomplete"),
    "cut Parquet": (b"PAR1 and no more", {}, "Parquet"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_the_message_names_the_file_and_the_cause(read, name):
    content, options, message = REFUSALS[name]
    with pytest.raises(InputError, match=message) as refusal:
        read(content, **options)
    assert "export.csv" in str(refusal.value)


def test_options_settle_what_is_refused_without_them(read):
    content = hourly("value", ["1,216", "2,100"], "%d/%m/%Y %H:%M", ";")
    reading = read(content, date_order="mdy", decimal=".", unit="W", timezone="UTC+01:00")
    assert reading.values.to_dict() == {
        pd.Timestamp("2024-01-01T23:00Z"): pytest.approx(1.216),
        pd.Timestamp("2024-01-02T00:00Z"): pytest.approx(2.1),
    }


def test_an_option_that_contradicts_the_file_is_noted(read):
    assert "states kW, but is read in W" in read(GOOD, unit="W").notes[0]


def test_the_size_limit_holds_for_what_is_unpacked(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 10_000)
    for content in (b"0" * 10_001, gzip.compress(b"0" * 1_000_000)):
        with pytest.raises(InputError, match="larger than the limit"):
            read(content)


def test_the_row_limit(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_STEPS", 100)
    with pytest.raises(InputError, match="limit of 100 rows"):
        read(hourly("kW", [1] * 500))


@pytest.mark.parametrize(("name", "message"), [("no.csv", "not exist"), ("*.csv", "no file"), ("", "folder")])
def test_paths_that_lead_to_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_series(tmp_path / name)


def test_random_damage_is_read_or_refused_but_never_crashes(read):
    chance, outcomes = random.Random(1), set()
    for _ in range(150):
        content = bytearray(
            hourly("kW;note", ["1,5;a", "2;b", "3;c", "4,25;d"], "%d.%m.%Y;%H:%M", ";").encode()
        )
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(content))
            content[at : at + chance.choice([0, 1, 1, 9])] = chance.choice(b';,"\n\t-.:09e \xff').to_bytes()
        try:
            outcomes.add(len(read(bytes(content), step="1h", **UTC).values) > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
