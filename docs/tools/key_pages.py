"""The reference of the site file's keys, from its JSON Schema."""

import json
from typing import Any

from docs.tools.markdown import alternatives, page, prose, table
from morrow.flows.site.json_schema import SHORT_FORMS

INTRODUCTION = """
This page lists every table and key. [The site file](../site-file.md) explains how they work together, and
how an editor completes them from [the JSON Schema](site.schema.json).

Power is in kW, energy in kWh, and a price in the site's currency per kWh. A key without a default may be
left out unless it is marked as required, and a limit that is left out does not apply. A duration is written
like `"15min"`, `"1.5h"` or `"3d"`, a time of day like `"13:00"`, and a date like `2024-05-22`.
"""
# What the manual calls the tables that stand inside others. Any that is not here goes by its class's name.
NAMES = {
    "Array": "PV array",
    "Ceiling": "value",
    "Floor": "value",
    "Carnot": "Carnot efficiency",
    "CostPoint": "point of investment",
    "CurvePoint": "point of a charge curve",
    "Days": "range of days",
    "LoadCase": "load case",
    "PeakCharge": "peak",
    "ValuePeriod": "period",
}
WORDS = {"string": "text", "integer": "whole number", "boolean": "`true` or `false`"}
BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
LARGE = 1e6  # a bound beyond this only guards the solver


def keys_page(schema: dict[str, Any]) -> str:
    tables, plain, sections = dict(schema["definitions"]), {}, []
    for key, about in schema["properties"].items():
        if name := _referred(about.get("additionalProperties", about)):
            heading = f"[{key}.NAME]" if "additionalProperties" in about else f"[{key}]"
            sections += [f"## `{heading}`", about["description"], *_described(tables.pop(name))]
        else:
            plain[key] = about
    sections.append("## Tables inside other tables")
    for name in sorted(tables.keys() - {"Ceiling", "Floor"}, key=lambda name: _named(name).lower()):
        full = tables[name].get("anyOf", [tables[name]])[-1]
        sections += [f"### {_named(name)[0].upper()}{_named(name)[1:]}", *_described(full)]
        if short := [f"`{key}`" for key in SHORT_FORMS.get(name, ()) if name != "Days"]:
            sections.append(f"You may write just the {alternatives(short)} in place of the table.")
    top = _keys({"properties": plain, "required": schema["required"]})
    return page("Site keys", INTRODUCTION, ["## Top level", top, *sections])


def _described(about: dict[str, Any]) -> list[str]:
    return [prose(about.get("description")), _keys(about)]


def _keys(about: dict[str, Any]) -> str:
    required = about.get("required", ())
    rows = [
        (f"`{key}`", _type(each), "required" if key in required else _default(each), each["description"])
        for key, each in about["properties"].items()
    ]
    return table(["key", "takes", "default", "meaning"], rows)


def _default(key: dict[str, Any]) -> str:
    default = key.get("default")
    if default is None or str(default).startswith(("0001-", "9999-")):
        return ""
    if isinstance(default, list) and len(default) == _number_of_choices(key["items"]):
        return "all"
    return f"`{default:g}`" if isinstance(default, float) else f"`{json.dumps(default)}`"


def _number_of_choices(item: dict[str, Any]) -> int:
    return item.get("maximum", 0) if item.get("type") == "integer" else len(item.get("enum", ()))


def _type(key: dict[str, Any]) -> str:
    if name := _referred(key):
        return f"[{_named(name)}](#{_named(name).lower().replace(' ', '-')})"
    if "anyOf" in key:
        return alternatives([_type(each) for each in key["anyOf"]])
    if "enum" in key:
        return alternatives([f"`{json.dumps(each)}`" for each in key["enum"]])
    if key["type"] == "array":
        return f"{'pair' if key.get('maxItems') == 2 else 'list'} of: {_type(key['items'])}"
    if key["type"] == "object":
        entry = key.get("additionalProperties") or next(iter(key["patternProperties"].values()))
        return f"table of: {_type(entry)}"
    bounds = [f"{sign} {key[word]:g}" for word, sign in BOUNDS.items() if key.get(word, LARGE) < LARGE]
    return f"{key.get('title') or WORDS.get(key['type'], key['type'])} {' and '.join(bounds)}".strip()


def _referred(key: dict[str, Any]) -> str:
    return key.get("$ref", "").rpartition("/")[2]


def _named(name: str) -> str:
    return NAMES.get(name, name.lower())
