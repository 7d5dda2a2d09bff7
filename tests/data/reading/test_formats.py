import json

import numpy as np
import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import documents
from tests.data.reading import examples
from tests.data.reading.examples import EXAMPLES, KW, STARTS, entsoe, entsoe_series, mscons, nem12, omie

YEAR = pd.date_range("2001-01-01", periods=8760, freq="h")


@pytest.mark.parametrize("name", EXAMPLES)
def test_format(read, name):
    content, options = EXAMPLES[name]
    values = read(content, **options).values
    assert values.tolist() == pytest.approx(KW)
    assert values.index.equals(STARTS)


@pytest.mark.parametrize(("curve", "second"), [("A01", np.nan), ("A03", 1000)])
def test_a_point_that_entsoe_leaves_out(read, curve, second):
    values = read(entsoe(entsoe_series({1: 1, 3: 2}, curve=curve))).values
    assert values.tolist() == pytest.approx([1000, second, 2000], nan_ok=True)


def test_an_unusable_quantity_of_mscons_is_missing(read):
    values = read(mscons(examples.mscons_register("1.29.0", ["220:1", "20:0", "220:2"]))).values
    assert values.tolist() == pytest.approx([4, np.nan, 8], nan_ok=True)


@pytest.mark.parametrize("head", ["100,NEM12,202405220100,A,B\n", ""])
@pytest.mark.parametrize("separator", ",;")
def test_nem12_is_on_the_markets_clock_and_knows_null_data(read, head, separator):
    content = head + nem12("V", "400,1,46,A,,\n400,47,48,N,,\n") + "900\n"
    reading = read(content.replace(",", separator), timezone="Australia/Sydney")
    assert reading.values.index[0] == pd.Timestamp("2024-05-20T14:00Z")
    assert reading.values.tolist() == pytest.approx([*(np.arange(1, 47) / 500), np.nan, np.nan], nan_ok=True)


def test_the_meters_of_nem12_are_told_apart_and_can_be_added(read):
    content = nem12() + nem12(meter="NEM1354321")
    with pytest.raises(InputError, match=r"E1 \(import\) 6001234567"):
        read(content, column="E1")
    assert read(content, column="E1 6001234567 + NEM1354321").summary()["kwh"] == pytest.approx(2 * 1.176)


@pytest.mark.parametrize(
    ("day", "periods", "minutes"),
    [
        ("27/10/2024", range(1, 26), 60),
        ("31/03/2024", range(1, 24), 60),
        ("05/10/2025", [f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)], 15),
        ("26/10/2025", [f"H{hour}Q{quarter}" for hour in range(1, 26) for quarter in range(1, 5)], 15),
    ],
)
def test_omie_counts_through_the_day_of_madrid(read, day, periods, minutes):
    values = read(omie(day, periods), column="español").values
    first = pd.to_datetime(day, dayfirst=True).tz_localize("Europe/Madrid")
    assert values.index.equals(
        pd.date_range(first, periods=len(periods), freq=f"{minutes}min").tz_convert("UTC")
    )
    assert values.tolist() == pytest.approx((np.arange(1, len(periods) + 1) + 0.5) / 1000)


def test_omie_marks_thousands_with_a_point(read):
    assert read(omie("20/05/2024", range(1, 25)), column="Energía").values.iloc[0] == 24_623_000


def test_omies_price_file(read):
    content = "MARGINALPDBC;\n" + "".join(f"2024;05;20;{n};9;{n}.125;\n" for n in range(1, 25)) + "*\n"
    values = read(content, column="ES").values
    assert (values.index[0], values.iloc[0]) == (pd.Timestamp("2024-05-19T22:00Z"), pytest.approx(1.125e-3))


def test_pvwatts_is_a_year_in_standard_time(read):
    reading = read(examples.pvwatts(YEAR), timezone="America/Denver", year=2023)
    assert reading.values.index.equals(pd.date_range("2023-01-01T07:00Z", periods=8760, freq="h"))
    assert reading.values.tolist() == pytest.approx(YEAR.hour / 1000)
    assert (reading.notes, "stated total" in reading.understood) == ((), True)


def test_pvwatts_api_states_its_zone(read):
    reply = {"station_info": {"tz": -7}, "outputs": {"ac": YEAR.hour.tolist(), "ac_annual": 1}}
    values = read(json.dumps(reply), year=2023).values
    assert (values.index[0], values.sum()) == (pd.Timestamp("2023-01-01T07:00Z"), pytest.approx(365 * 0.276))


def test_pvgis_months_from_many_years_make_one(read):
    reading = read(examples.pvgis_year(YEAR), column="G(h)")
    year = reading.keys["year"]
    assert (reading.unit, reading.values.tolist()) == ("W/m2", YEAR.hour.tolist())
    assert reading.values.index[0] == pd.Timestamp(f"{year}-01-01T00:00Z")
    assert reading.notes == (f"this typical year is placed in {year}; set `year` for another",)


@pytest.mark.parametrize(
    ("comment", "first"),
    [("", "2018-12-31T23:00Z"), ("Irradiance Time Offset (h):-0.8", "2019-01-01T00:00Z")],
)
def test_epw_is_in_its_stated_zone_unless_pvgis_wrote_it(read, comment, first):
    values = read(examples.epw(comment), column="GHI").values
    assert (values.index[0], values.dropna().tolist()) == (pd.Timestamp(first), list(range(1, 24)))


def test_numbered_details_above_a_table_without_dates(read):
    head = "Latitude,Longitude,DNI Units,GHI Units\n40.5,-108.5,x,w/m2\nYear,Month,Day,Hour,Minute,GHI\n"
    reading = read(head + "".join(f"2023,1,1,{hour},0,{hour}\n" for hour in range(9)), timezone="UTC")
    assert (reading.unit, reading.values.tolist()) == ("W/m2", list(range(9)))


@pytest.mark.parametrize("stamp", ["%d.%m. %H:%M", "%m/%d %H:%M", "%b %d, %I:%M %p"])
def test_stamps_without_a_year(read, stamp):
    content = "Time;W\n" + "".join(f"{time:{stamp}};{time.hour}\n" for time in YEAR[1392:1464])
    values = read(content, timezone="UTC", year=2024).values
    assert values.index[0] == pd.Timestamp("2024-02-28T00:00Z")
    assert values.isna().tolist() == [False] * 24 + [True] * 24 + [False] * 48


LAUGHS = '<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]><a>&b;</a>'
REFUSALS = {
    "entities": (LAUGHS, "entities"),
    "an outside entity": ('<!DOCTYPE a [<!ENTITY x SYSTEM "absent.txt">]><a>&x;</a>', "entities"),
    "deep XML": ("<a>" * 100_000, "limit of 64 levels"),
    "deep JSON": ("[" * 100_000, "limit of 64 levels"),
    "only comments": ("// " * 5000 + "\n" + " \n" * 3000, "no rows|no table"),
    "cut XML": (entsoe(entsoe_series({1: 1}))[:-9], "incomplete XML"),
    "cut JSON": ('{"values": [{"time": "2024-05-20T10:00Z", "kW": 1', "incomplete JSON"),
    "a service's error": ('{"error": "Invalid key"}', "Invalid key"),
    "only nulls": ('[{"time": "2024-05-20T10:00Z", "kW": null}]', "no column of numbers"),
    "an acknowledgement": (
        "<Acknowledgement_MarketDocument><Reason><text>No matching data</text></Reason>"
        "</Acknowledgement_MarketDocument>",
        "No matching data",
    ),
    "a point past its period": (entsoe(entsoe_series({4: 1})), "position 4"),
    "an endless period": (
        entsoe(entsoe_series({1: 1}, resolution="PT1M")).replace("<end>2024", "<end>2124"),
        "limit",
    ),
    "two directions": (examples.green_button(), "received.*delivered"),
    "cut MSCONS": (EXAMPLES["MSCONS, with decimal commas"][0].partition("UNT")[0], "incomplete MSCONS"),
    "a short day of NEM12": (nem12().replace(",47,", ","), "line 2 does not have the 48 values"),
    "a long day of NEM12": (nem12().replace(",47,", ",47,47,"), "line 2 does not have the 48 values"),
    "NEM13": ("100,NEM13,202405220100,A,B\n900\n", "ask for the NEM12"),
    "cut xls": (EXAMPLES["xls"][0][:700], "not a readable xls"),
    "an endless ods": (
        examples.ods(
            '<table:table-row table:number-rows-repeated="999999999"><table:table-cell office:value="1" '
            'office:value-type="float" table:number-columns-repeated="9999"/></table:table-row>'
        ),
        "limit|not a readable ods",
    ),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusal(read, name):
    content, message = REFUSALS[name]
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("name", ["JSON, records", "Green Button", "HTML", "MSCONS, with decimal commas"])
def test_documents_have_a_limit_of_size(read, monkeypatch, name):
    monkeypatch.setattr(documents, "MAX_DOCUMENT_BYTES", 100)
    with pytest.raises(InputError, match="larger than the limit"):
        read(EXAMPLES[name][0])


def test_brackets_in_text_are_not_depth():
    assert documents.parse_json(json.dumps(['\\"' + "[" * 99]).encode()) == ['\\"' + "[" * 99]
