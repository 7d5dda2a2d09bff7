"""PVGIS's hourly series and typical years, as CSV or JSON. Stamps are in UTC, and names imply the units."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo

from morrow.data.reading.formats import delimited, records
from morrow.data.reading.formats.content import Content
from morrow.data.reading.table import RawTable

_UNITS = {
    r"P": "W",
    r"(G[bdr]?|IR)\([hin]\)": "W/m2",
    r"T2m": "degC",
    r"RH": "%",
    r"WS10m": "m/s",
    r"WD10m|H_sun": "deg",
    r"SP": "Pa",
}


def recognises(content: Content) -> bool:
    has_names = re.search(r"\bT2m\b|\bG[bd]?\([hi]\)", content.head)
    return bool(has_names and re.search(r'(?m)(^|")\d{8}:\d{4}\b', content.head))


def tables(content: Content) -> list[RawTable]:
    if records.recognises(content):
        value = records.json_value(content)
        outputs = value.get("outputs") if isinstance(value, dict) else None
        series = outputs.get("hourly") or outputs.get("tmy_hourly") if isinstance(outputs, dict) else value
        found = records.tables_in_value(series, "JSON")
    else:
        found = delimited.tables(content)
    return [_described(table) for table in found]


def _described(table: RawTable) -> RawTable:
    columns = tuple(
        replace(
            each, unit=next((unit for name, unit in _UNITS.items() if re.fullmatch(name, each.name)), None)
        )
        for each in table.columns
    )
    names = [each.name for each in columns]
    return replace(
        table,
        columns=columns,
        format=f"PVGIS, as {table.format}",
        zone=ZoneInfo("UTC"),
        implied={"column": "P"} if "P" in names else {},
        is_typical_year="time(UTC)" in names,
    )
