"""What a reader needs who was sent the report alone: the plant, its tariff, and how the figures were made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from morrow.evaluation.reports.blocks import Block, Section, Table

TARIFFS = ("market", "connection")
METHODS = {
    "deterministic": "Plans for the point forecast, as if it were certain.",
    "interval": "Plans for the best and for the worst end of the forecast’s interval.",
    "robust": "One fixed schedule that holds for every outcome within the intervals.",
    "aaro": "A schedule with rules that adjust it to what is seen, and holds within the intervals.",
    "affine": "Set points that move in proportion to each step’s forecast error.",
    "stochastic": "The least expected cost over many scenarios, with commitments the same in all.",
    "follow": "A control: it keeps to the plan, and lets the market and the stores take up the difference.",
    "replan": "A control: it decides again in each step, from the latest measurements.",
    "rule": "A reference without a forecast: it stores any surplus, and spends it on any deficit. "
    "With a peak charge, it also keeps a reserve to shave peaks if that is cheaper.",
    "perfect": "A reference that knows the whole period ahead. No real control can cost less.",
}
MODELS = {
    "auto": "Several models, weighted by how well each has lately done.",
    "persistence": "The latest measurement at the same time of day.",
    "sma": "The mean of the last ten days at the same time of day.",
    "lasso": "A sparse linear regression on earlier days.",
    "ffnn": "A small neural network on earlier days.",
    "svr": "Support vector regression on earlier days.",
    "clearsky": "The output under a clear sky, scaled by how clear it is likely to be.",
    "profile": "The usual shape of this type of day.",
    "boosting": "Gradient-boosted trees on earlier values, the calendar and any inputs.",
    "sky-kernel": "A kernel regression on how the forecast weather looks.",
    "sky-trees": "Randomised trees on how the forecast weather looks.",
    "blend": "clearsky or profile, weighted with boosting.",
    "pretrained": "A neural model that was trained on other data.",
}
_UNITS = {
    "_kw_per_hour": "kW/h",
    "_kwh_per_k": "kWh/K",
    "_kw_per_k": "kW/K",
    "_kwh": "kWh",
    "_kw": "kW",
    "_c": "°C",
}
_PRICES = ("buy", "sell", "shortfall", "surplus")
_LIMITS = ("buy_kw", "sell_kw", "charge_kw", "discharge_kw")
_MOST_OPEN_ROWS = 12
_MOST_ITEMS = 24


@dataclass(frozen=True)
class Cover:
    """`plant` has the site file's tables by kind and name, and `series` a line on each series."""

    plant: Mapping[str, Mapping[str, Mapping[str, Any]]]
    currency: str
    series: Mapping[str, str]
    methods: Sequence[str]
    models: Sequence[str]
    overrides: Mapping[str, Any]
    version: str


def cover_section(cover: Cover) -> Section:
    changed = "; ".join(f"{key} = {_worded(value)}" for key, value in cover.overrides.items())
    lead = f"Made by Morrow {cover.version}, from the site file " + (
        f"with these overrides: {changed}." if changed else "with no overrides."
    )
    return Section("About this report", list(_tables(cover)), lead)


def _tables(cover: Cover) -> Iterator[Block]:
    def components(is_tariff: bool) -> list[list[str]]:
        return [
            [f"{name} ({kind})", _keys(keys, cover.currency)]
            for kind, tables in cover.plant.items()
            for name, keys in tables.items()
            if (kind in TARIFFS) == is_tariff
        ]

    explained = [(cover.methods, METHODS), (cover.models, MODELS)]
    tables = {
        "The plant": components(is_tariff=False),
        "The tariff": components(is_tariff=True),
        "The series and their models": [list(each) for each in cover.series.items()],
        "The methods": [[name, lines[name]] for names, lines in explained for name in names if name in lines],
    }
    for title, rows in tables.items():
        if rows:
            folded = len(rows) > _MOST_OPEN_ROWS
            yield Table(title, [], rows, text_columns=2, folded=folded, half=not folded)


def _keys(table: Mapping[str, Any], currency: str = "") -> str:
    """`capacity_kwh = 100` as "capacity 100 kWh"."""

    def phrase(key: str, value: Any) -> str:
        suffix = next((each for each in _UNITS if key.endswith(each) and not key.endswith(f"per{each}")), "")
        name, text = key.removesuffix(suffix).replace("_", " "), _worded(value)
        if key in _PRICES and currency:
            return f"{name} price in {currency}/kWh: {text}"
        name += " up to" * (key in _LIMITS)
        return f"{name} {text} {_UNITS.get(suffix, '')}".strip()

    return "; ".join(phrase(key, value) for key, value in table.items())


def _worded(value: Any) -> str:
    if isinstance(value, Mapping):
        return _formula(value) if value.keys() & {"series", "add", "periods"} else f"({_keys(value)})"
    if isinstance(value, list | tuple):
        more = len(value) - _MOST_ITEMS
        return ", ".join(map(_worded, value[:_MOST_ITEMS])) + (f" and {more} more" if more > 0 else "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _formula(value: Mapping[str, Any]) -> str:
    factor = f"{_worded(value['factor'])} × " if value.get("factor", 1) != 1 else ""
    terms = [f"{factor}{_worded(value['series'])}"] if "series" in value else []
    if value.get("add") or not terms:
        terms.append(_worded(value.get("add", 0)))
    periods = f", except {_worded(value['periods'])}" if value.get("periods") else ""
    return " + ".join(terms).replace("+ -", "− ") + periods
