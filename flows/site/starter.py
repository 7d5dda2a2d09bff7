"""A commented battery site, made from a user's own exports."""

import logging
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import tomli_w

from morrow.data.clock import HOUR
from morrow.data.errors import InputError
from morrow.data.loading.pipeline import load_dataset
from morrow.data.reading import Reading, read_series
from morrow.data.reading.problems import Undecided
from morrow.data.settings import ReadOptions
from morrow.data.units import known_unit
from morrow.flows.site.definition import VERSION, build_site
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.validation import validated

log = logging.getLogger("morrow")

# Each series' kind, and the words by which its column is told from the others in a file.
_SERIES = {
    "pv": ("pv", r"pv|solar|photovolt|produc|generat|yield|erzeug|ertrag"),
    "load": ("load", r"load|consum|demand|verbrauch|\blast"),
    "spot": ("price", r"price|preis|prijs|prix|day.ahead|spot"),
}
_HEADING = """\
# A site with PV and a battery, made from your files.
# The battery and the tariff are placeholders: replace them with your own. Then:
#
#   morrow check site.toml
#   morrow plan site.toml
"""
_COMMENTS = {
    "timezone": "the site's days and tariffs follow this clock",
    "series.pv.file": "a path relative to this file, a glob or a URL",
    "series.pv.unit": "as in the file; everywhere else, power is kW and energy kWh",
    "series.pv.capacity_kw": "the most that the plant can give; at first, the peak in the file",
    "series.spot.known": "published a day at a time, and forecast beyond",
    "storage.battery.capacity_kwh": "a placeholder, as are the limits below",
    "storage.battery.wear_cost": "per kWh charged or discharged",
    "market.grid.buy": "per kWh, with fees and taxes: a placeholder",
    "market.grid.sell": "per kWh; leave it out to forbid selling",
}
_SUGGESTIONS = {
    "": {
        "latitude": "47.39  # with longitude: for the sun's position, and better forecasts",
        "longitude": "8.05",
    },
    "series.pv": {
        "stamps": '"end"  # if each stamp marks the end of its step',
        "keep": "true  # remember each export, so that the last few days are enough each night",
    },
    "plan": {"method": '"aaro"  # deterministic, interval, robust, aaro, affine or stochastic'},
}


def starter_site(
    folder: Path,
    pv: Path,
    load: Path | None = None,
    prices: Path | None = None,
    *,
    timezone: str | None = None,
    settings: Sequence[str] = (),
) -> str:
    """The text of `folder/site.toml`, checked against the files. `settings` are as for `--set`."""
    overrides = parse_overrides(settings)
    wanted = overridden({}, overrides)
    timezone = timezone or wanted.get("timezone")
    series, readings = {}, {}
    for name, file in zip(_SERIES, (pv, load, prices), strict=True):
        if file is not None:
            given = {
                key.split(".", 2)[2]: value
                for key, value in overrides.items()
                if key.startswith(f"series.{name}.")
            }
            keys, readings[name] = _read(name, file, given, timezone)
            series[name] = {"file": _path_from(folder, file), **keys, "kind": _SERIES[name][0]}

    document = {
        "version": VERSION,
        "name": folder.resolve().name or "site",
        "timezone": timezone or _zone_of(readings),
        "step": "1h" if all(reading.step >= HOUR for reading in readings.values()) else "15min",
        "currency": _currency_of(readings.get("spot")),
        **_battery_site(series, readings),
    }
    document = overridden(document, overrides)
    site = build_site(document, folder.resolve() / "site.toml")
    # Absolute paths, since the folder that the relative ones start from may not exist yet.
    located = {
        name: each.model_copy(update={"file": os.path.normpath(site.path.parent / series[name]["file"])})
        for name, each in site.series.items()
        if name in series and each.file == series[name]["file"]
    }
    dataset = load_dataset(located, site.clock, site.place, Path(), currency=site.currency)
    for warning in dataset.warnings:
        log.warning(warning)
    if not dataset.frame.notna().all(axis="columns").any():
        log.warning("The files have no period in common, which a back-test needs.")
    return "\n".join([_HEADING, *_lines(document, "")]) + "\n"


def _read(
    name: str, file: Path, given: Mapping[str, Any], timezone: str | None
) -> tuple[dict[str, Any], Reading]:
    """The file's reading keys, and its series. What the file leaves open takes plain evidence to settle."""
    keys = {key: value for key, value in given.items() if key in ReadOptions.model_fields}
    while True:
        try:
            reading = read_series(file, validated(ReadOptions, keys))
        except Undecided as error:
            answer = _answer(error, name, timezone)
            if answer is None or error.option in keys:
                flag = "--timezone " if error.option == "timezone" else f"--set series.{name}.{error.option}="
                raise InputError(f"{error}. Here, add {flag}…") from None
            keys[error.option] = answer
            if error.option != "timezone":
                log.warning("series.%s: took %s = %s for %s.", name, error.option, _inline(answer), file)
        except InputError as error:
            hint = f". Here, add --set series.{name}.KEY=VALUE" if "`" in str(error) else ""
            raise InputError(f"{error}{hint}") from None
        else:
            # Written down, so that a later export of a single day is read the same way.
            return {**reading.keys, **keys}, reading


def _answer(error: Undecided, name: str, timezone: str | None) -> object:
    if error.option == "column":
        fitting = [column for column in error.choices if re.search(_SERIES[name][1], column, re.IGNORECASE)]
        return fitting[0] if len(fitting) == 1 else None
    return {"timezone": timezone, "counter": True}.get(error.option)


def _path_from(folder: Path, file: Path) -> str:
    """Relative if the file is near the site, so that the two can move together."""
    folder, file = folder.resolve(), file.expanduser().resolve()
    return Path(os.path.relpath(file, folder) if file.is_relative_to(folder.parent) else file).as_posix()


def _zone_of(readings: Mapping[str, Reading]) -> str:
    zones = [reading.timezone for reading in readings.values()]
    named = [zone.key for zone in zones if isinstance(zone, ZoneInfo) and zone.key != "UTC"]
    hours, rest = divmod(zones[0].utcoffset(None) or timedelta(0), HOUR)
    zone = named[0] if named else f"Etc/GMT{-hours:+d}" if hours and not rest else "UTC"
    log.warning("The site's time zone is %s, as the stamps suggest. If it is not, add --timezone.", zone)
    return zone


def _currency_of(prices: Reading | None) -> str:
    unit = known_unit(prices.unit) if prices else None
    return unit.currency if unit and unit.currency else "EUR"


def _rounded_up(value: float) -> float:
    """To two digits."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 0 else 1
    rounded = float(f"{math.ceil(value / digit - 1e-9) * digit:.2g}")
    return int(rounded) if rounded.is_integer() else rounded


def _battery_site(series: dict[str, dict[str, Any]], readings: Mapping[str, Reading]) -> dict[str, Any]:
    power = readings["pv"].values
    if not power.max() > 0:
        advice = "If production is negative in it, add --set series.pv.scale=-1"
        raise InputError(f"{series['pv']['file']} shows no production. {advice}")
    # A lone spike is no capacity.
    peak_kw = _rounded_up(min(power.max(), 1.2 * power[power > 0].quantile(0.999, interpolation="lower")))
    series["pv"]["capacity_kw"] = peak_kw
    carrier = {"carrier": "electricity"}
    tariff: dict[str, Any] = {"buy": 0.30, "sell": 0.08}
    if "spot" in series:
        series["spot"]["known"] = "day"
        tariff = {"buy": {"series": "spot", "add": 0.12}, "sell": "spot"}
    battery = {
        "capacity_kwh": peak_kw,
        "charge_kw": peak_kw / 2,
        "discharge_kw": peak_kw / 2,
        "charge_efficiency": 0.95,
        "discharge_efficiency": 0.95,
        "wear_cost": 0.002,
        "initial_kwh": 0,
    }
    return {
        "series": series,
        "source": {"roof": {**carrier, "power": "pv", "curtailable": True}},
        **({"demand": {"building": {**carrier, "power": "load"}}} if "load" in series else {}),
        "storage": {"battery": {**carrier, **battery}},
        "market": {"grid": {**carrier, **tariff}},
        "plan": {"horizon": "48h"},
    }


def _lines(table: Mapping[str, Any], path: str) -> Iterator[str]:
    """A table as commented TOML. `plan` and each series and component get a heading; the rest is inline."""
    has_tables = "." not in path and path != "plan"
    inner = {key: value for key, value in table.items() if has_tables and isinstance(value, dict)}
    if path and len(inner) < len(table):
        yield f"\n[{path}]"
    for key, value in table.items():
        if key not in inner:
            comment = _COMMENTS.get(f"{path}.{key}".lstrip("."))
            yield f"{_key(key)} = {_inline(value)}" + (f"  # {comment}" if comment else "")
    yield from (f"# {key} = {text}" for key, text in _SUGGESTIONS.get(path, {}).items() if key not in table)
    for key, value in inner.items():
        yield from _lines(value, f"{path}.{_key(key)}".lstrip("."))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
