"""A site's tables as commented TOML."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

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


def commented(heading: str, document: Mapping[str, Any], comments: Mapping[str, str]) -> str:
    """`comments` are by dotted key, and each follows its value."""
    return "\n".join([heading, *_lines(document, "", comments)]) + "\n"


def _lines(table: Mapping[str, Any], path: str, comments: Mapping[str, str]) -> Iterator[str]:
    """A table as commented TOML. `plan` and each series and component get a heading; the rest is inline."""
    has_tables = "." not in path and path != "plan"
    inner = {key: value for key, value in table.items() if has_tables and isinstance(value, dict)}
    if path and len(inner) < len(table):
        yield f"\n[{path}]"
    for key, value in table.items():
        if key not in inner:
            comment = comments.get(f"{path}.{key}".lstrip("."))
            yield f"{_key(key)} = {inline(value)}" + (f"  # {comment}" if comment else "")
    suggested = _SUGGESTIONS.get(path, {}) if "file" in table or not path.startswith("series") else {}
    yield from (f"# {key} = {text}" for key, text in suggested.items() if key not in table)
    for key, value in inner.items():
        yield from _lines(value, f"{path}.{_key(key)}".lstrip("."), comments)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else inline(key)


def inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {inline(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
