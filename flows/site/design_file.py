"""A design as an ordinary site file."""

import copy
import glob
import re
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from morrow.data.schema import format_duration
from morrow.flows.runtime.credentials import hide_credentials, holds_credentials
from morrow.flows.site.definition import Site
from morrow.optimization.sizing.catalogue import Offer, Sizes
from morrow.optimization.sizing.resizing import resized_keys

_DIGITS = 7


def design_file(site: Site, offers: Mapping[str, Offer], sizes: Sizes, label: str) -> str:
    """The site with its candidates built in these sizes. Its data paths hold wherever the text is saved."""
    document = copy.deepcopy(
        {key: each for key, each in site.document.items() if key not in ("candidate", "size")}
    )
    built = {
        kind: [name for name, offer in offers.items() if offer.kind == kind and sizes[name]]
        for kind in site.candidates
    }
    for table in type(site.plant).model_fields:
        units = {}
        for kind, keys in document.get(table, {}).items():
            for name in built.get(kind, [kind]):
                units[name] = _built(site, keys, offers[name], sizes[name]) if kind in built else keys
        if units:
            document[table] = units
        else:
            document.pop(table, None)
    if site.plan.adjust:
        document["plan"]["adjust"] = _adjustments(site, built)
    tables = list(document.get("series", {}).values())
    for series in tables + [each["fallback"] for each in tables if isinstance(each.get("fallback"), dict)]:
        series |= {
            key: _address(series[key], site.path.parent) for key in ("file", "feed_url") if key in series
        }
    # A stored history belongs to the site's name.
    keeps_history = any(each.keep or each.feed for each in site.series.values())
    document["name"] = site.name if keeps_history else f"{site.name[:190]}-{label}"
    heading = (
        f"# The {label} design that `morrow size` chose. `morrow backtest` runs it against measurements."
    )
    return f"{heading}\n\n{tomli_w.dumps(_plain(document))}"


def withheld(site: Site) -> list[str]:
    """A warning for each address that a design file cannot repeat."""
    return [
        f"series.{name}: the design files leave out the password or key in its address. "
        "Write it as ${NAME}, an environment variable, and they run as they are."
        for name, series in site.series.items()
        if any(
            "://" in each and holds_credentials(each)
            for each in (series.file or "", *(feed.feed_url or "" for feed in series.feeds))
        )
    ]


def _built(site: Site, keys: Mapping[str, Any], offer: Offer, size: float) -> dict[str, Any]:
    changed = resized_keys(site.plant.components[offer.kind], size / offer.written_size)
    # What was measured in another store says nothing of this one.
    return {key: each for key, each in keys.items() if key != "measured"} | _rounded(changed)


def _rounded(setting: Any) -> Any:
    if isinstance(setting, BaseModel):
        setting = setting.model_dump(mode="json", by_alias=True, exclude_defaults=True)
    if isinstance(setting, Mapping):
        return {key: _rounded(each) for key, each in setting.items()}
    if isinstance(setting, tuple | list):
        return [_rounded(each) for each in setting]
    return float(f"{setting:.{_DIGITS}g}") if isinstance(setting, float) else setting


def _adjustments(site: Site, built: Mapping[str, list[str]]) -> dict[str, Any]:
    """`plan.adjust`, with a candidate's flows under the names of the units that are built."""
    adjust = {}
    for pattern, adjustment in (site.plan.adjust or {}).items():
        kind, dot, flow = pattern.partition(".")
        for name in built.get(kind, [kind]):
            adjust[f"{name}{dot}{flow}"] = adjustment.model_dump(mode="json", exclude_defaults=True)
    return adjust


def _address(file: str, folder: Path) -> str:
    if "://" in file:
        return hide_credentials(file) if holds_credentials(file) else file
    path = Path(file).expanduser()
    is_pattern = re.search(r"[*?\[]", file) and not (folder / path).exists()
    return (Path(glob.escape(str(folder)) if is_pattern else folder) / path).as_posix()


def _plain(value: Any) -> Any:
    """A site that was given as a dictionary may hold what TOML has no word for."""
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return format_duration(value) if isinstance(value, timedelta) else value
