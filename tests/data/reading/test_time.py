import os

import numpy as np
import pandas as pd
import pytest

from morrow.data.reading import read_series

BERLIN = {"timezone": "Europe/Berlin"}
AUTUMN, SPRING = "27.10.2024", "31.03.2024"


def day(date, text):
    """A file from pairs like "02:00=3"."""
    return "Zeit;kW\n" + "".join(f"{date} {pair.replace('=', ';')}\n" for pair in text.split())


@pytest.mark.parametrize(
    ("content", "stamps"),
    [
        (day(AUTUMN, "01:30=1 02:00=2 02:30=3 02:00=4 02:30=5 03:00=6"), "start"),
        (day(AUTUMN, "01:30=1 02:00=2 02:00=4 02:30=3 02:30=5 03:00=6"), "start"),
        (day(AUTUMN, "03:00=6 02:30=5 02:00=4 02:30=3 02:00=2 01:30=1"), "start"),
        (day(AUTUMN, "01:30=1 2A:00=2 2A:30=3 2B:00=4 2B:30=5 03:00=6"), "start"),
        (day(AUTUMN, "02:00=1 02:30=2 02:00=3 02:30=4 03:00=5 03:30=6"), "end"),
        (day(AUTUMN, "02:00=1 02:30=2 03:00=3 02:30=4 03:00=5 03:30=6"), "end"),
    ],
)
def test_the_repeated_hour_however_it_is_written(read, content, stamps):
    values = read(content, stamps=stamps, **BERLIN).values
    assert values.tolist() == [1, 2, 3, 4, 5, 6]
    assert values.index[0] == pd.Timestamp("2024-10-26T23:30Z")


@pytest.mark.parametrize(
    ("content", "stamps"),
    [
        (day(SPRING, "01:00=1 01:30=2 03:00=3 03:30=4"), "start"),
        (day(SPRING, "01:00=1 01:30=2 02:00= 02:30=- 03:00=3 03:30=4"), "start"),
        (day(SPRING, "01:30=1 03:00=2 03:30=3 04:00=4"), "end"),
        (day(SPRING, "01:30=1 02:00=2 03:30=3 04:00=4"), "end"),
    ],
)
def test_the_skipped_hour_however_it_is_written(read, content, stamps):
    reading = read(content, stamps=stamps, **BERLIN)
    assert (reading.values.tolist(), reading.notes) == ([1, 2, 3, 4], ())
    assert reading.values.index[0] == pd.Timestamp("2024-03-31T00:00Z")


def test_values_in_the_skipped_hour_suggest_a_fixed_offset(read):
    reading = read(day(SPRING, "00:00=1 01:00=2 02:00=3 03:00=4"), **BERLIN)
    assert reading.values.tolist() == [1, 2, 4]
    assert "fixed offset such as UTC+1" in reading.notes[0]


def test_a_repeated_hour_given_once_leaves_a_gap(read):
    values = read(day(AUTUMN, "00:00=1 01:00=2 02:00=3 03:00=4 04:00=5"), **BERLIN).values
    assert values.fillna(0).tolist() == [1, 2, 3, 0, 4, 5]


@pytest.mark.parametrize(("first", "hours"), [("2024-10-26", (24, 25, 24)), ("2024-03-30", (24, 23, 24))])
def test_hours_numbered_from_one(read, first, hours):
    days = pd.date_range(first, periods=3).strftime("%F")
    labels = [f"{date},{hour + 1}" for date, count in zip(days, hours, strict=True) for hour in range(count)]
    prices = [n * 7 % 11 for n in range(len(labels))]
    content = "Date,Hour,EUR/kWh\n" + "".join(f"{a},{b}\n" for a, b in zip(labels, prices, strict=True))
    values = read(content, **BERLIN).values
    assert values.tolist() == prices
    assert values.index[0] == pd.Timestamp(first, tz="Europe/Berlin")


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_midnight_may_close_its_day(read, midnight):
    content = day("20.05.2024", f"23:30=1 23:45=2 {midnight}=3") + "21.05.2024 00:15;4\n"
    assert read(content, stamps="end", **BERLIN).values.tolist() == [1, 2, 3, 4]


def test_days_that_follow_each_other_settle_the_date_order(read):
    stamps = pd.date_range("2024-02-01", periods=72, freq="h", tz="UTC")
    for pattern in ("%d/%m/%Y", "%m/%d/%Y", "%y/%m/%d"):
        content = "time,kW\n" + "".join(f"{stamp:{pattern} %H:%M},1\n" for stamp in stamps)
        assert read(content, timezone="UTC").values.index.equals(stamps)


def test_energy_survives_a_change_of_step_and_resampling(read):
    stamps = pd.date_range("2025-09-30", periods=24, freq="h", tz="UTC").append(
        pd.date_range("2025-10-01", periods=96, freq="15min", tz="UTC")
    )
    energy = pd.Series(np.random.default_rng(0).integers(1, 90, 120), stamps, name="kWh")
    for step in (None, "5min", "40min", "1h", "1d"):
        assert read(energy.to_csv(), step=step).summary()["kwh"] == pytest.approx(energy.sum())
    assert read(energy.to_csv()).values.iloc[[3, 96]].tolist() == [energy.iloc[0], 4 * energy.iloc[24]]


def test_a_missing_row_is_a_gap_and_not_a_longer_step(read):
    reading = read(day("20.05.2024", "00:00=1 01:00=2 03:00=4 04:00=5").replace("kW", "kWh"), **BERLIN)
    assert reading.values.fillna(0).tolist() == [1, 2, 0, 4, 5]
    assert reading.notes == ("1 step missing in 1 gap, the first at 2024-05-20T02:00:00+02:00",)


def test_jitter_leaves_no_gaps(read):
    values = read(
        day("20.05.2024", "09:59:58=6 10:05:03=6 10:10:01=6 10:14:57=6 10:20:02=6"), **BERLIN
    ).values
    assert values.tolist() == pytest.approx([6] * 5)
    assert values.index[0] == pd.Timestamp("2024-05-20T08:00Z")


def test_irregular_power_holds_until_the_next_row(read):
    content = day("20.05.2024", "10:00=4 10:07=0 10:30=8 10:41=8 10:45=2 11:00=1")
    assert read(content, step="1h", **BERLIN).values.iloc[0] == pytest.approx((4 * 7 + 8 * 15 + 2 * 15) / 60)


def test_daily_totals_keep_their_local_days(read):
    content = "Tag;kWh\n" + "".join(f"{n}.10.2024;{kwh}\n" for n, kwh in [(26, 48), (27, 50), (28, 24)])
    reading = read(content, **BERLIN)
    assert reading.values.tolist() == pytest.approx([2, 2, 1])
    assert reading.summary()["kwh"] == pytest.approx(122)


@pytest.mark.parametrize(
    ("readings", "power"),
    [
        ([100, 101, 103, 106], [1, 2, 3]),
        ([100, 101, "", "", 107, 108], [1, 2, 2, 2, 1]),
        ([100, 102, 1, 3, 5], [2, 1, 2, 2]),
        ([9000, 9002, 500, 502], [2, np.nan, 2]),
        ([100, 102, 0, 0, 108, 110], [2, 2, 2, 2, 2]),
        ([100, 102, 99999, 106, 108], [2, 2, 2, 2]),
        ([100, 104, 103.9, 106, 108], [4, 1, 1, 2]),
        ([100, 102, 104, 70000, 70002], [2, 2, np.nan, 2]),
        ([0, 2, 5, 6, 0, 3, 6, 7], [2, 3, 1, 0, 3, 3, 1]),
    ],
    ids=["plain", "gap", "reset", "new meter", "dropout", "spike", "small drop", "jump", "daily reset"],
)
def test_counters(read, readings, power):
    content = "time,kWh\n" + "".join(f"2024-05-20T{hour:02}:00Z,{kwh}\n" for hour, kwh in enumerate(readings))
    reading = read(content, counter=True)
    assert reading.values.tolist() == pytest.approx(
        power, nan_ok=True, abs=0.051 if 103.9 in readings else 1e-9
    )
    assert bool(reading.notes) == (len(readings) > 4 or 500 in readings)


def test_the_newest_of_overlapping_exports_wins(tmp_path):
    for name, first, values in [("b", 0, [1, 1, 1]), ("a", 1, [2, None, 2]), ("c", 1, [3, None, 3])]:
        stamps = pd.date_range(f"2024-05-20T0{first}:00Z", periods=3, freq="h")
        pd.Series(values, stamps, name="kW").to_csv(tmp_path / f"{name}.csv")
    os.utime(tmp_path / "c.csv", (0, 0))
    (tmp_path / "failed.csv").touch()
    reading = read_series(tmp_path / "*.csv")
    assert reading.values.tolist() == [1, 2, 1, 2]
    assert "failed.csv" in reading.notes[0]


def test_one_export_settles_the_date_order_of_another(tmp_path):
    for number in (12, 13):
        (tmp_path / f"{number}.csv").write_text(
            f"UTC,kW\n{number}/05/2024 00:00,1\n{number}/05/2024 12:00,2\n"
        )
    assert read_series(tmp_path / "*.csv").values.index[0] == pd.Timestamp("2024-05-12T00:00Z")


def test_hours_and_their_quarters_in_two_columns(read):
    rows = (f"2024-05-20,{n // 4 + 1},{n % 4 + 1},{n % 7}\n" for n in range(96))
    values = read("Date,Hour,Quarter,kW\n" + "".join(rows), **BERLIN).values
    assert (values.tolist(), values.index[0]) == (
        [n % 7 for n in range(96)],
        pd.Timestamp("2024-05-19T22:00Z"),
    )


def test_the_repeated_hour_may_be_numbered_2a(read):
    labels = [f"20241027;{hour}" for hour in (1, 2, "2A", *range(3, 25))] + [
        f"20241028;{n}" for n in range(1, 25)
    ]
    content = "Data;Godzina;kW\n" + "".join(f"{label};{n % 7}\n" for n, label in enumerate(labels))
    assert read(content, **BERLIN).values.tolist() == [n % 7 for n in range(49)]
