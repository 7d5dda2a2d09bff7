"""A first, commented site with a battery: from a user's own exports, from a few facts, or from both."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from morrow.data.clock import HOUR
from morrow.data.errors import InputError
from morrow.data.holidays import country_of
from morrow.data.loading.pipeline import load_dataset
from morrow.data.units import known_unit
from morrow.flows.site.definition import VERSION, Site, build_site
from morrow.flows.site.document import name_for
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.starter.exports import OwnExport, own_export
from morrow.flows.site.starter.plant import BALANCE, Facts, FirstPlant
from morrow.flows.site.starter.text import commented

__all__ = ["Facts", "starter_site"]

log = logging.getLogger("morrow")

_FROM_FILES = """\
# A site with a battery, made from your files.
# The battery and the tariff are assumptions: replace them with your own. Then:
"""
_FROM_FACTS = """\
# A site that rests on assumptions, not on measurements, and whose plans say so.
# Replace what is marked as an assumption. Once a meter has data, add its `file` to the series, and the
# forecasts learn from it. To plan tomorrow:
"""
_COMMANDS = "#\n#   morrow check site.toml\n#   morrow plan site.toml\n"
# Where the assumed tariff's figures are of the right size. Elsewhere it stays in euros.
_CURRENCIES = {"US": "USD", "CA": "CAD", "GB": "GBP", "CH": "CHF", "AU": "AUD", "NZ": "NZD"}


def starter_site(
    folder: Path,
    files: Mapping[str, Path],
    facts: Facts | None = None,
    *,
    timezone: str | None = None,
    settings: Sequence[str] = (),
) -> str:
    """The text of `folder/site.toml`, checked against the files. `settings` are as for `--set`.

    `files` are by series: pv, load, spot, and import, export, charge and discharge, of which a load is made.
    Raises InputError, naming the flag that would settle it.
    """
    overrides = parse_overrides(settings)
    wanted = overridden({}, overrides)
    facts = facts or Facts()
    facts = replace(facts, **{key: wanted[key] for key in ("latitude", "longitude") if key in wanted})
    _check_facts(facts)
    _check_flows(files, facts)
    timezone = timezone or wanted.get("timezone") or _zone_at(facts)
    exports = {
        name: own_export(name, file, folder, _keys_for(name, overrides), timezone)
        for name, file in files.items()
    }
    _check_distinct(exports)

    plant = FirstPlant(exports, facts)
    timezone = timezone or _zone_of(exports)
    is_hourly = exports and all(export.reading.step >= HOUR for export in exports.values())
    place = {} if facts.latitude is None else {"latitude": facts.latitude, "longitude": facts.longitude}
    document = {
        "version": VERSION,
        "name": name_for(folder),
        "timezone": timezone,
        "step": "1h" if is_hourly else "15min",
        "currency": _currency(exports.get("spot"), timezone),
        **place,
        **plant.tables(),
    }
    document = overridden(document, overrides)
    _try_files(build_site(document, folder.resolve() / "site.toml"), exports)
    is_assumed = any(not each.keys() & {"file", "sum", "feed"} for each in plant.series.values())
    return commented((_FROM_FACTS if is_assumed else _FROM_FILES) + _COMMANDS, document, plant.comments)


def _check_facts(facts: Facts) -> None:
    if (facts.latitude is None) != (facts.longitude is None):
        raise InputError("--latitude and --longitude go together.")
    for flag, degrees, most in (("--latitude", facts.latitude, 90), ("--longitude", facts.longitude, 180)):
        if degrees is not None and not (isinstance(degrees, int | float) and abs(degrees) <= most):
            raise InputError(f"{flag} is {degrees}: give degrees between -{most} and {most}.")
    for flag, amount in (("--pv-kw", facts.pv_kw), ("--yearly-kwh", facts.yearly_kwh)):
        if amount is not None and not 0 <= amount < math.inf:
            raise InputError(f"{flag} is {amount:g}: give a positive number.")
    if facts.pv_kw and facts.latitude is None:
        raise InputError("--pv-kw needs --latitude and --longitude, for the sun and the weather.")


def _check_flows(files: Mapping[str, Path], facts: Facts) -> None:
    flows = [name for name in BALANCE if name in files and name != "pv"]
    if not (files.keys() - {"spot"} or facts.pv_kw or facts.yearly_kwh):
        raise InputError(
            "A site needs PV or a load: add --pv, --load or --import, or --pv-kw or --yearly-kwh."
        )
    if flows and "load" in files:
        raise InputError(
            f"--{flows[0]} is for a site without a load meter: leave it out, or leave out --load."
        )
    if flows and "import" not in files:
        raise InputError(f"--{flows[0]} needs --import, from which the load is worked out.")
    if "pv" not in files and flows and (facts.pv_kw or ("export" in flows and len(flows) > 2)):
        raise InputError(
            "The load of a site with PV follows from its meters only with the PV's own: add --pv."
        )


def _check_distinct(exports: Mapping[str, OwnExport]) -> None:
    seen: dict[tuple[Any, ...], str] = {}
    for name in (each for each in BALANCE if each in exports):
        source = tuple(exports[name].keys.get(key) for key in ("file", "sheet", "column", "where", "scale"))
        if seen.setdefault(source, name) != name:
            raise InputError(
                f"--{seen[source]} and --{name} read the same values. Name a column with --set "
                f"series.{name}.column=…, or, if one column has both with a sign, give it only to --import "
                "or --discharge."
            )


def _keys_for(name: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    prefix = f"series.{name}."
    return {key.removeprefix(prefix): value for key, value in overrides.items() if key.startswith(prefix)}


def _try_files(site: Site, exports: Mapping[str, OwnExport]) -> None:
    """Load what comes from the files, so that their faults show now. No feed is asked."""
    # Absolute paths, since the folder that the relative ones start from may not exist yet.
    located = {
        name: each.model_copy(update={"file": os.path.normpath(site.path.parent / each.file), "inputs": ()})
        for name, each in site.series.items()
        if name in exports and each.file and each.file == exports[name].keys["file"]
    }
    located |= {
        name: each for name, each in site.series.items() if each.sum and each.sum.keys() <= located.keys()
    }
    if not located:
        return
    dataset = load_dataset(located, site.clock, site.place, Path(), currency=site.currency)
    for warning in dataset.warnings:
        log.warning(warning)
    if not dataset.frame.notna().all(axis="columns").any():
        log.warning("The files have no period in common, which a back-test needs.")


def _zone_at(facts: Facts) -> str | None:
    if facts.latitude is None or facts.longitude is None:
        return None
    from tzfpy import get_tz

    zone = get_tz(facts.longitude, facts.latitude) or "UTC"
    if zone.startswith("Etc/"):
        log.warning("This place is at sea. West and south are negative, and the latitude comes first.")
    log.warning("The site's time zone is %s, as its place suggests. If it is not, add --timezone.", zone)
    return zone


def _zone_of(exports: Mapping[str, OwnExport]) -> str:
    zones = [export.reading.timezone for export in exports.values()]
    if not zones:
        raise InputError("Nothing shows the site's time zone: add --timezone, or --latitude and --longitude.")
    named = [zone.key for zone in zones if isinstance(zone, ZoneInfo) and zone.key != "UTC"]
    hours, rest = divmod(zones[0].utcoffset(None) or timedelta(0), HOUR)
    zone = named[0] if named else f"Etc/GMT{-hours:+d}" if hours and not rest else "UTC"
    log.warning("The site's time zone is %s, as the stamps suggest. If it is not, add --timezone.", zone)
    return zone


def _currency(prices: OwnExport | None, timezone: str) -> str:
    unit = known_unit(prices.reading.unit) if prices else None
    return (unit and unit.currency) or _CURRENCIES.get(country_of(str(timezone)) or "", "EUR")
