"""Random series, written in random dialects, come back as they were."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y/%m/%d", "%d-%b-%y", "%b %d, %Y", "%d.%m.%y"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%H:%M:%S.000"]
KW_PER_UNIT = {"W": 1e-3, "kW": 1, "MW": 1e3, "Wh": 1e-3, "kWh": 1, "MWh": 1e3}
# Each starts two days before its zone's clock changes, if it does.
PERIODS = [
    ("Europe/Berlin", "2024-10-25"),
    ("Europe/London", "2024-03-29"),
    ("America/New_York", "2023-11-03"),
    ("America/Santiago", "2024-04-05"),
    ("Australia/Sydney", "2024-10-04"),
    ("Asia/Kolkata", "2024-02-27"),
]


def write(random):
    """A file, its reading keys, and the kW that it holds."""

    def pick(*choices):
        return choices[random.integers(len(choices))]

    zone, first = pick(*PERIODS)
    step = pd.Timedelta(minutes=pick(15, 30, 60))
    starts = pd.date_range(first, periods=pd.Timedelta(days=4) // step, freq=step, tz=zone)
    unit, numbers = pick(*KW_PER_UNIT), random.uniform(-500, 3000, len(starts)).round(pick(0, 1, 2, 3))
    numbers[random.integers(1, len(starts) - 1, 4)] = np.nan
    kw = numbers * KW_PER_UNIT[unit] / (step / pd.Timedelta(hours=1) if unit.endswith("h") else 1)

    options = {"column": "Power", "timezone": zone}
    date, time, layout = pick(*DATES), pick(*TIMES), pick("one", "two", "offset", "range", "pair", "end")
    ends, both = starts + step, f"{date} {time}"
    stamps = {
        "one": {"Time": starts.strftime(both)},
        "two": {"Date": starts.strftime(date), "Time": starts.strftime(time)},
        "offset": {"Time": starts.strftime("%FT%T%z")},
        "range": {"Period": starts.strftime(both) + " - " + ends.strftime(both)},
        "pair": {"From": starts.strftime(both), "To": ends.strftime(both)},
        "end": {"Time": ends.strftime(both)},
    }[layout]
    if layout == "end":
        options["stamps"] = "end"

    decimal, thousands = pick((".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'"))
    marks, missing = str.maketrans({".": decimal, ",": thousands}), pick("", "-", "NaN", "n/a")
    cells = [missing if np.isnan(number) else f"{number:,.10g}".translate(marks) for number in numbers]
    name, unit_row = pick((f"Power ({unit})", None), (f"Power [{unit}]", None), ("Power", unit))
    columns = [*stamps.items(), (name, cells), ("Qualité", ["mesuré"] * len(cells))][:: pick(1, -1)]
    header = [[label for label, _ in columns]]
    if unit_row:
        header.append([unit_row if label == name else "" for label, _ in columns])
    body = list(zip(*(values for _, values in columns), strict=True))[:: pick(1, -1)]

    text = io.StringIO()
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(
        text, delimiter=pick(",", ";", "\t"), lineterminator=pick("\n", "\r\n"), quoting=quoting
    )
    writer.writerows(
        [*pick([], [["Export of plant 7"], []], [["Created", "2025-01-13"], []]), *header, *body]
    )
    content = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return pick(content, gzip.compress(content)), options, pd.Series(kw, starts.tz_convert("UTC"))


@pytest.mark.parametrize("seed", range(120))
def test_a_random_dialect_reads_back(read, seed):
    content, options, expected = write(np.random.default_rng(seed))
    values = read(content, **options).values
    assert values.index.equals(expected.index)
    np.testing.assert_allclose(values, expected, rtol=1e-9)
