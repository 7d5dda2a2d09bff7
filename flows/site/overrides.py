"""`--set KEY=VALUE`: changing any key of a site file from outside it."""

import copy
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

from morrow.data.errors import InputError


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Each key with its value, which is TOML where it can be, and otherwise the bare word."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, like plan.level=0.8")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            overrides[key.strip()] = text.strip()
    return overrides


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the document with each dotted key set. A number in a key is a place in a list."""
    changed = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        *parents, last = _parts(key)
        table: Any = changed
        for parent in parents:
            place = _place(table, parent, key)
            table = table[place] if isinstance(table, list) else table.setdefault(place, {})
            if not isinstance(table, dict | list):
                raise InputError(f"--set {key}: {parent} is {table!r}, not a table. Set {parent} as a whole.")
        table[_place(table, last, key)] = value
    return changed


def _parts(key: str) -> list[str]:
    if '"' not in key and "'" not in key:
        return key.split(".")
    try:
        nested = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:
        raise InputError(f'--set {key}: write the key as in TOML, like plan.adjust."grid.buy"') from None
    parts = []
    while isinstance(nested, dict):
        part, nested = nested.popitem()
        parts.append(part)
    return parts


def _place(table: dict[str, Any] | list[Any], part: str, key: str) -> Any:
    if isinstance(table, dict):
        return part
    if not part.isdecimal() or int(part) >= len(table):
        raise InputError(f"--set {key}: this list has {len(table)} entries, counted from 0, and no {part!r}")
    return int(part)
