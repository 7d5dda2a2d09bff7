"""Synthetic files. Unless said otherwise, each holds 1.5, 2.5 and 0.5 kW from 10:00 UTC on 20 May 2024."""

import io
import json
import zipfile
from pathlib import Path

import pandas as pd

KW = [1.5, 2.5, 0.5]
STARTS = pd.date_range("2024-05-20T10:00Z", periods=3, freq="15min")
ISO = [f"{start:%FT%TZ}" for start in STARTS]
UNIX = [int(start.timestamp()) for start in STARTS]
PAIRS = list(zip(ISO, KW, strict=True))
UTC = {"timezone": "UTC"}


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text)
    return content.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    header = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{name}</text:p></table:table-cell>'
        for name in ("Time", "kW")
    )
    content = (
        f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="Data">'
        f"<table:table-row>{header}</table:table-row>{rows}"
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def entsoe(*series):
    return f'<GL_MarketDocument xmlns="urn:iec62325.351">{"".join(series)}</GL_MarketDocument>'


def entsoe_series(values, about="", resolution="PT15M", start="10:00", end="10:45", curve="A01"):
    """`values` are in MW, by position."""
    points = "".join(
        f"<Point><position>{n}</position><quantity>{x}</quantity></Point>" for n, x in values.items()
    )
    return (
        f"<TimeSeries>{about}<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>2024-05-20T{start}Z</start>"
        f"<end>2024-05-20T{end}Z</end></timeInterval><resolution>{resolution}</resolution>{points}</Period>"
        "</TimeSeries>"
    )


def green_button():
    """The ReadingTypes come first and in another order than the readings, so only the links tell."""

    def entry(content, **links):
        written = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
        return f"<entry>{written}<content>{content}</content></entry>"

    def block(values):
        return "<espi:IntervalBlock>{}</espi:IntervalBlock>".format(
            "".join(
                f"<espi:IntervalReading><espi:timePeriod><espi:duration>900</espi:duration><espi:start>{start}"
                f"</espi:start></espi:timePeriod><espi:value>{value}</espi:value></espi:IntervalReading>"
                for start, value in zip(UNIX, values, strict=True)
            )
        )

    kinds = (
        entry(
            f"<espi:ReadingType><espi:flowDirection>{flow}</espi:flowDirection><espi:powerOfTenMultiplier>{power}"
            "</espi:powerOfTenMultiplier><espi:uom>72</espi:uom></espi:ReadingType>",
            self=f"ReadingType/{flow}",
        )
        for flow, power in ((1, -1), (19, 0))
    )
    readings = (
        entry("<espi:MeterReading/>", self=f"MeterReading/{flow}", related=f"ReadingType/{flow}")
        + entry(block(values), up=f"MeterReading/{flow}/IntervalBlock")
        for flow, values in ((19, [9, 9, 9]), (1, [3750, 6250, 1250]))
    )
    return f'<feed xmlns:espi="http://naesb.org/espi">{"".join(kinds)}{"".join(readings)}</feed>'


def mscons(body, service="UNA:+.? '"):
    return (
        f"{service}UNB+UNOC:3+1+2+240521:0100+1'UNH+1+MSCONS:D:04B:UN:2.2'LOC+172+DE01'{body}UNT+9+1'UNZ+1+1'"
    )


def mscons_register(code, values, unit=""):
    local = [f"{time:%Y%m%d%H%M}?+02" for time in pd.date_range("2024-05-20 12:00", periods=4, freq="15min")]
    quantities = (
        f"QTY+{x}{unit}'DTM+163:{local[n]}:303'DTM+164:{local[n + 1]}:303'" for n, x in enumerate(values)
    )
    return f"LIN+1'PIA+5+1-1?:{code}:SRW'{''.join(quantities)}"


def nem12(flag="A", events="", meter="6001234567"):
    """A day from 14:00 UTC, with n Wh in its nth half hour."""
    values = ",".join(map(str, range(1, 49)))
    return f"200,{meter},E1,E1,E1,N1,7,Wh,30,\n300,20240521,{values},{flag},,,20240522010000,\n{events}"


def omie(day, periods, title="OMIE - Mercado de electricidad"):
    """The nth period costs n.5 EUR/MWh."""
    prices = "".join(f"  {n},5;" for n in range(1, len(periods) + 1))
    return (
        f"{title};Fecha Emisión :01/01/2024 - 13:25;;{day};Precio del mercado diario (EUR/MWh);;;;\n\n"
        f";{';'.join(map(str, periods))};\nPrecio marginal en el sistema español (EUR/MWh);{prices}\n"
        f"Energía total (MWh);{'24.623;' * len(periods)}\n;;;;"
    ).encode("latin-1")


def pvwatts(hours):
    """Each hour has as many watts as its number in the day."""
    rows = "".join(f'"{t.month}","{t.day}","{t.hour}","800","{t.hour}"\n' for t in hours)
    return (
        '"PVWatts Hourly PV Performance Data"\n"DC System Size (kW)","8"\n"","Jan","0"\n\n'
        f'"Month","Day","Hour","Beam Irradiance (W/m2)","AC System Output (W)"\n{rows}'
        f'"Totals"," "," ","0","{sum(hours.hour)}"\n'
    )


def pvgis_year(hours):
    """Each month is from another year, and each hour has as many W/m2 as its number in the day."""
    years = [2016, 2009, 2020, 2007, 2011, 2005, 2019, 2008, 2013, 2006, 2018, 2010]
    months = "".join(f"{month},{year}\n" for month, year in enumerate(years, 1))
    rows = "".join(f"{years[t.month - 1]}{t:%m%d:%H%M},9.5,{t.hour}.0\n" for t in hours)
    return (
        f"Latitude (decimal degrees): 45.000\nmonth,year\n{months}time(UTC),T2m,G(h)\n{rows}\n"
        "T2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2024\n"
    )


def epw(comment):
    """One day in UTC+1, whose nth hour has n W/m2, except that the last is missing."""
    rows = (
        f"2019,1,1,{n},0,?,2.0,1,90,99870,0,0,280,{n if n < 24 else 9999}{',0' * 21}\n" for n in range(1, 25)
    )
    return f"LOCATION,a,-,b,c,0,45.0,8.0,1,250\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data\n{''.join(rows)}"


_JSON = {
    "records": ([{"at": t, "power": {"solar_kw": x, "volt": 230}} for t, x in PAIRS], {"column": "solar"}),
    "a unit in each record": (
        {
            "data": [
                {"end_timestamp": (t + 900) * 1000, "start_timestamp": t * 1000, "mean": x, "unit": "kW"}
                for t, x in zip(UNIX, KW, strict=True)
            ]
        },
        {},
    ),
    "lists side by side": (
        {"hourly_units": {"pv": "kW", "sun": "W/m²"}, "hourly": {"time": ISO, "pv": KW, "sun": [1, 2, 3]}},
        {"column": "pv"},
    ),
    "named lists": (
        {
            "unix_seconds": UNIX,
            "unit": "kW",
            "types": [{"name": "Wind", "data": [9] * 3}, {"name": "Solar", "data": KW}],
        },
        {"column": "Solar"},
    ),
    "rows": ({"meta": {"unit": "kW"}, "series": [[t * 1000, x] for t, x in zip(UNIX, KW, strict=True)]}, {}),
    "rows and names": (
        {"columns": ["time", "kW", "V"], "values": [[*x, 230] for x in PAIRS]},
        {"column": "kW"},
    ),
    "an index beside rows": ({"columns": ["kW"], "index": ISO, "data": [[x] for x in KW]}, {}),
    "stamps as keys": ({"result": {"kw": dict(PAIRS), "volt": dict.fromkeys(ISO, 230)}}, {"column": "kw"}),
    "several meters": (
        {
            "unit": "kW",
            "meters": [
                {"type": name, "values": [{"date": t, "value": x * factor} for t, x in PAIRS]}
                for name, factor in (("FeedIn", 2), ("Purchased", 1))
            ],
        },
        {"column": "Purchased"},
    ),
    "days that hold times": (
        [{"day": "2024-05-20", "steps": [{"time": t[11:16], "kw": x} for t, x in PAIRS]}],
        UTC,
    ),
    "a start and a step": ({"start": ISO[0], "resolution": "PT15M", "uom": "kW", "values": KW}, {}),
    "numbers as text": ([{"time": t, "kW": str(x).replace(".", ",")} for t, x in PAIRS], {}),
}
_MW = {n: x / 1000 for n, x in enumerate(KW, 1)}
_KWH = [f"220:{x / 4}" for x in KW]

EXAMPLES = {
    **{f"JSON, {name}": (json.dumps(value), options) for name, (value, options) in _JSON.items()},
    "JSON Lines": ("".join(json.dumps({"time": t, "kW": x}) + "\n" for t, x in PAIRS), {}),
    "JSON, edited": ("// mine\n" + json.dumps({"kW": dict(PAIRS), "unit": "kW"}).replace("}", ",}"), {}),
    "XML": ('<log unit="kW">{}</log>'.format("".join(f'<r time="{t}">{x}</r>' for t, x in PAIRS)), {}),
    "HTML": (
        "<html><table><tr><th>Time<th>Power<br>(kW)"
        + "".join(f"<tr><td>{t}<td><b>{x}</b>" for t, x in PAIRS),
        {},
    ),
    "Excel's XML": (
        '<?xml version="1.0"?><Workbook xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet>'
        + "".join(
            f'<Row><Cell><Data>{t}</Data></Cell><Cell ss:Index="3">'
            f'<Data ss:Type="Number">{x}</Data></Cell></Row>'
            for t, x in [("Time", "kW"), *PAIRS]
        )
        + "</Worksheet></Workbook>",
        {},
    ),
    "xls": (Path(__file__).with_name("profile.xls").read_bytes(), UTC),
    "ods": (
        ods(
            "".join(
                f'<table:table-row><table:table-cell office:value-type="date" office:date-value="{t[:-1]}"/>'
                f'<table:table-cell office:value-type="float" office:value="{x}"/></table:table-row>'
                for t, x in PAIRS
            )
        ),
        UTC,
    ),
    "a zip of several": (zipped({"README.txt": "Hello", **{t: f"time,kW\n{t},{x}\n" for t, x in PAIRS}}), {}),
    "ENTSO-E, by production type": (
        entsoe(
            entsoe_series({1: 9, 2: 9, 3: 9}, "<MktPSRType><psrType>B19</psrType></MktPSRType>"),
            entsoe_series(_MW, "<MktPSRType><psrType>B16</psrType></MktPSRType>"),
        ),
        {"column": "Solar"},
    ),
    "ENTSO-E, in two periods": (
        entsoe(entsoe_series({1: _MW[3]}, start="10:30"), entsoe_series({1: _MW[1], 2: _MW[2]}, end="10:30")),
        {},
    ),
    "ENTSO-E, in two resolutions": (
        entsoe(entsoe_series({1: 9}, resolution="PT60M", end="11:00"), entsoe_series(_MW)),
        {"column": "PT15M"},
    ),
    "Green Button": (green_button(), {"column": "import"}),
    "MSCONS, with its unit in the OBIS code": (
        mscons(mscons_register("2.29.0", ["220:9"] * 3) + mscons_register("1.29.0", _KWH)).replace(
            "'", "'\r\n"
        ),
        {"column": "1.29.0"},
    ),
    "MSCONS, with decimal commas": (
        mscons(mscons_register("1.5.0", [f"67:{x}".replace(".", ",") for x in KW], ":KWT"), "UNA:+,? '"),
        {},
    ),
    "MSCONS, with a start and a step": (
        mscons(
            "DTM+163:202405201100?+01:303'DTM+672:15:806'LIN+1'" + "".join(f"QTY+{x}:KWH'" for x in _KWH), ""
        ),
        {},
    ),
    "MSCONS, on a local clock": (
        mscons(mscons_register("1.29.0", _KWH)).replace("?+02:303", ":203"),
        {"timezone": "Europe/Berlin"},
    ),
    "PVGIS, as JSON": (
        json.dumps(
            {
                "outputs": {
                    "hourly": [
                        {"time": f"{t:%Y%m%d:%H%M}", "P": x * 1e3, "T2m": 9}
                        for t, x in zip(STARTS, KW, strict=True)
                    ]
                }
            }
        ),
        {},
    ),
}
