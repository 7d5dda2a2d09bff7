"""Small files in the shapes of real exports. Each holds 1.5, 2.5 and 0.5 kW from 10:00 UTC on 20 May 2024."""

import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from morrow.data.errors import InputError

BERLIN = {"timezone": "Europe/Berlin"}
TIDY = "time,power_kw\n2024-05-20T10:00Z,1.5\n2024-05-20T10:15Z,2.5\n2024-05-20T10:30Z,0.5\n"


def rows(template, values=("1.5", "2.5", "0.5")):
    starts = pd.date_range("2024-05-20 12:00", periods=3, freq="15min", tz="Europe/Berlin")
    return "".join(
        template.format(
            t=t, end=t + pd.Timedelta("15min"), utc=t.tz_convert("UTC"), v=v, c=v.replace(".", ",")
        )
        + "\n"
        for t, v in zip(starts, values, strict=True)
    )


LAYOUTS = {
    "no header": (rows("{utc:%FT%TZ},{v}"), {"unit": "kW"}),
    "ragged title": ("Plant report\nFrom,2024-05-01\nTo,2024-05-31\n\n" + TIDY, {}),
    "details right above": ("Exported,2024-06-01 08:00\nSerial,12345\n" + TIDY, {}),
    "wider details": ("ID;Kind;From;To\n123;Curve;01/05/2024;31/05/2024\n" + TIDY.replace(",", ";"), {}),
    "ends a minute early": (
        "DATE,START TIME,END TIME,USAGE,UNITS\n"
        + rows("{t:%F,%H:%M},{v},kW", ("12:14,1.5", "12:29,2.5", "12:44,0.5")),
        BERLIN,
    ),
    "rows quoted whole": ('"time;kW"\n' + rows('"{utc:%FT%TZ};{c}"'), {}),
    "French time": ("Date;Heure;Compteur T1 kW\n" + rows("{t:%d/%m/%Y;%Hh%M};{c}"), BERLIN),
    "year last": ("time,kW\n" + rows("{t:%a %b %d %T %Z %Y},{v}"), {}),
    "the local one of two": ("time,local_time,kW\n" + rows("{utc:%F %T},{t:%F %T},{v}"), BERLIN),
    "the other one of two": ("local_time,time,kW\n" + rows("{t:%F %T},{utc:%F %T},{v}"), {"timezone": "UTC"}),
    "comments and a total": (f"# meter 7\n{TIDY}# end\nTotal,4.5\n", {}),
    "repeated header": (TIDY.replace("2024-05-20T10:30Z", "time,power_kw\n2024-05-20T10:30Z"), {}),
    "commented header": ("# " + TIDY, {}),
    "break in a name": ('time,"Power\n(kW)"\n' + rows("{utc:%FT%TZ},{v}"), {}),
    "break in a note": ("time,note,kW\n" + rows('{utc:%FT%TZ},"two\nlines",{v}'), {}),
    "row of units": ("time;Power\n;[kW]\n" + rows("{utc:%FT%TZ};{c}"), {}),
    "unit above": ("Einheit: kW\n\nZeit;Wert\n" + rows("{t:%d.%m.%Y %H:%M};{c}"), BERLIN),
    "unit column": ("time,value,unit\n" + rows("{utc:%FT%TZ},{v}", ("1500,W", "2.5,kW", "500,W")), {}),
    "unit in cells": ("time,power\n" + rows("{utc:%FT%TZ},{v}", ("1.5 kW", "2.5kW", "500 W")), {}),
    "groups": (",East,,West,\ntime,kW,V,kW,V\n" + rows("{utc:%FT%TZ},9,230,{v},231"), {"column": "West kW"}),
    "spaces": ("date time kW\n" + rows("{t:%F}   {t:%H:%M}  {v}"), BERLIN),
    "index column": (",time,kW\n" + rows("7,{utc:%FT%TZ},{v}"), {"column": "kW"}),
    "zone in the name": ("timestamp_utc,kW\n" + rows("{utc:%F %T},{v}"), {}),
    "zone above": ("Time zone: Europe/Berlin\n\ntime,kW\n" + rows("{t:%F %T},{v}"), {}),
    "zone column": ("Datum;Zone;von;bis;kW\n" + rows("{t:%d.%m.%Y;%Z;%H:%M};{end:%H:%M};{c}"), {}),
    "local and UTC": ("HourDK;HourUTC;kW\n" + rows("{t:%F %H:%M};{utc:%F %H:%M};{c}"), {}),
    "UTC beside the given zone": ("HourDK;HourUTC;kW\n" + rows("{t:%F %H:%M};{utc:%F %H:%M};{c}"), BERLIN),
    "end before start": ("to,from,kW\n" + rows("{end:%FT%T%z},{t:%FT%T%z},{v}"), {}),
    "time of export": ("exported,time,kW\n" + rows("2024-06-01T08:00Z,{utc:%FT%TZ},{v}"), {}),
    "range": ("MTU (CET/CEST),kW\n" + rows("{t:%d.%m.%Y %H:%M} - {end:%d.%m.%Y %H:%M},{v}"), {}),
    "tight range": ("Tag;Zeit;kW\n" + rows("{t:%d.%m.%y};{t:%H:%M}-{end:%H:%M};{c}"), BERLIN),
    "ISO interval": ("period,kW\n" + rows("{utc:%FT%H:%MZ}/{utc:%F}T{end:%H:%M%z},{v}"), {}),
    "date in the first row only": ("Date,Time,kW\n2024-05-20" + rows(",{t:%H:%M},{v}"), BERLIN),
    "five columns": ("Year,Month,Day,Hour,Minute,kW\n" + rows("{t:%Y,%m,%d,%H,%M},{v}"), BERLIN),
    "hour and minute": ("Date,Hour,Minute,kW\n" + rows("{t:%F,%H,%M},{v}"), BERLIN),
    "month name": ("time;kW\n" + rows("{t:%a, %d %b %Y %I:%M %p};{v}"), BERLIN),
    "German month": ("Zeit;kW\n" + rows("20. Mai 2024 {t:%H:%M} Uhr;{c}"), BERLIN),
    "compact": ("time,kW\n" + rows("{t:%Y%m%d:%H%M},{v}"), BERLIN),
    "digits only": ("time,kW\n" + rows("{t:%Y%m%d%H%M},{v}"), BERLIN),
    "compact date and a time": ("date,time,kW\n" + rows("{t:%Y%m%d,%H:%M},{v}"), BERLIN),
    "epoch": ("ts,kW\n1716199200000,1.5\n1716200100000,2.5\n1716201000000,0.5\n", {}),
    "serial": ("Datum;kW\n45432,5;1,5\n45432,5104167;2,5\n45432,5208333;0,5\n", BERLIN),
    "Excel text": ("time;kW\n" + rows('="{t:%F %H:%M}";"=""{c}"""'), BERLIN),
    "stamps at the end": ("time,Wh\n" + rows("{end:%FT%T%z},{v}", ("375", "625", "125")), {"stamps": "end"}),
    "long": (
        "time,what,kW\n" + rows("{utc:%FT%TZ},pv east,{v}\n{utc:%FT%TZ},load,9"),
        {"where": "what=PV*"},
    ),
    "UTF-16 without a mark": (TIDY.encode("utf-16-le"), {}),
    "Windows": (
        "Zeit;Zähler (kW)\r\n".encode("cp1252") + rows("{utc:%FT%TZ};{c}\r").encode(),
        {"column": "Zähler"},
    ),
    "given encoding": (
        ("时间,功率(kW)\n" + rows("{t:%Y年%m月%d日 %H:%M},{v}")).encode("gbk"),
        {"column": "功率", "encoding": "gbk", **BERLIN},
    ),
    "gzip": (gzip.compress(TIDY.encode()), {}),
}


def assert_is_the_series(reading):
    assert reading.values.tolist() == pytest.approx([1.5, 2.5, 0.5])
    assert reading.values.index.equals(pd.date_range("2024-05-20T10:00Z", periods=3, freq="15min"))


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    content, options = LAYOUTS[name]
    assert_is_the_series(read(content, **options))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


STAMPED = [["Time", "kW"], *([datetime(2024, 5, 20, 12, 15 * n), v] for n, v in enumerate([1.5, "2,5", 0.5]))]


def test_a_workbook_is_read_from_the_sheet_that_has_data(read):
    assert_is_the_series(read(workbook(About=[["Made by hand"]], Data=[["Title"], [], *STAMPED]), **BERLIN))


def test_a_workbook_with_two_tables_needs_the_sheet(read):
    split = [
        ["Day", "Time", "kW"],
        *([date(2024, 5, 20), time(12, 15 * n), v] for n, v in enumerate([1.5, 2.5, 0.5])),
    ]
    content = workbook(East=STAMPED, West=split)
    with pytest.raises(InputError, match=r'`sheet` to one of "East", "West"'):
        read(content, **BERLIN)
    assert_is_the_series(read(content, sheet="west", **BERLIN))


def test_parquet_with_the_time_as_its_index(read):
    index = pd.date_range("2024-05-20 12:00", periods=3, freq="15min", tz="Europe/Berlin")
    assert_is_the_series(read(pd.DataFrame({"power_w": [1500, 2500, 500]}, index).to_parquet()))


def test_a_zip_of_one_file(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("export.csv", TIDY)
    assert_is_the_series(read(content.getvalue()))


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Preis [€/MWh]", 1e-3),
        ("price_eur_per_mwh", 1e-3),
        ("Price (ct/kWh)", 1e-2),
        ("Price p/kWh", 1e-2),
        ("SpotPrice_DKK_MWh", 1e-3),
        ("Price (EUR / kWh)", 1),
        ("Ertrag in Wh", 4e-3),
        ("energyKWh", 4),
        ("Roof 10 kW [MW]", 1e3),
        ("PV（W）", 1e-3),
    ],
)
def test_units_in_names(read, header, factor):
    assert read(TIDY.replace("power_kw", header)).values.iloc[0] == pytest.approx(1.5 * factor)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("1.459,75", "-", "3,5"), [1459.75, None, 3.5]),
        (("1,459.75", "n/a", "1e3"), [1459.75, None, 1000]),
        (("1 459,75", "−2", "3,5-"), [1459.75, -2, -3.5]),
        (("1'459.75", "(2.5)", "+3"), [1459.75, -2.5, 3]),
        (("1,216", "0,500", "2"), [1.216, 0.5, 2]),
        (("1,216", "1,216,000", "2"), [1216, 1216000, 2]),
        (("€ 1,5", "#DIV/0!", "-9999"), [1.5, None, None]),
    ],
)
def test_numbers(read, cells, values):
    reading = read("time;kW\n" + rows("{utc:%FT%TZ};{v}", cells))
    assert reading.values.tolist() == pytest.approx(pd.Series(values, dtype=float).tolist(), nan_ok=True)


def test_another_column_settles_the_decimal_mark(read):
    content = "time;a_kw;b_kw\n" + rows("{utc:%FT%TZ};1,216;{v}")
    assert read(content, column="a").values.iloc[0] == 1216


def test_a_row_for_each_day(read):
    names = ",".join(f"{hour:02}:00" for hour in range(1, 25))
    days = [
        f"2024-05-{day},kWh,{','.join(str((day + hour) % 5) for hour in range(24))},99" for day in (20, 21)
    ]
    content = "\n".join([f"Date,Unit,{names},Total", *days])
    reading = read(content, **BERLIN)
    assert "their days run to 24:00" in reading.notes[0]
    assert "a total of 99 in line 2, but the values add up to 46" in reading.notes[1]
    values = reading.values
    assert values.tolist() == [(day + hour) % 5 for day in (20, 21) for hour in range(24)]
    assert values.index[0] == pd.Timestamp("2024-05-19T22:00Z")
