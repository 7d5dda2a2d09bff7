"""The hourly results of PVWatts: a typical year in local standard time, from its calculator or its API."""

from dataclasses import replace
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from morrow.data.reading.formats import delimited, records
from morrow.data.reading.formats.cells import cell_text
from morrow.data.reading.formats.content import Content
from morrow.data.reading.problems import NoData
from morrow.data.reading.table import Column, RawTable

_OUTPUT = "AC System Output"
_UNITS = {"ac": "W", "dc": "W", "poa": "W/m2", "dn": "W/m2", "df": "W/m2", "tamb": "degC", "tcell": "degC"}
_HOURS = 8760


def recognises(content: Content) -> bool:
    if records.recognises(content):
        return content.head.startswith("{") and '"station_info"' in content.head
    return _OUTPUT in content.head and "Month" in content.head


def tables(content: Content) -> list[RawTable]:
    if records.recognises(content):
        return [_from_api(records.json_value(content))]
    return [
        replace(table, format=f"PVWatts, as {table.format}", implied={"column": _OUTPUT})
        for table in delimited.tables(content)
    ]


def _from_api(reply: Any) -> RawTable:
    outputs, station = (
        reply.get(key) if isinstance(reply, dict) else None for key in ("outputs", "station_info")
    )
    given = outputs.items() if isinstance(outputs, dict) else ()
    columns = [
        Column.named(name, pa.array(map(cell_text, values), pa.string()), _UNITS[name])
        for name, values in given
        if name in _UNITS and isinstance(values, list) and len(values) == _HOURS
    ]
    if not columns:
        raise NoData("has no hourly values: ask PVWatts with timeframe=hourly")
    hours = pa.array(pd.date_range("2001-01-01", periods=_HOURS, freq="h", unit="s")).cast(pa.string())
    ahead = station.get("tz") if isinstance(station, dict) else None
    return RawTable(
        (Column.named("start", hours), *columns),
        np.arange(1, _HOURS + 1),
        "PVWatts, as JSON",
        zone=timezone(timedelta(hours=ahead)) if isinstance(ahead, int | float) and abs(ahead) < 15 else None,
        implied={"column": "ac"},
        is_typical_year=True,
    )
