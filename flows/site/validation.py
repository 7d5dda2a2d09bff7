"""Pydantic's findings about a table, in the words of someone who wrote a site file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from morrow.data.errors import InputError
from morrow.data.spelling import nearest, suggestion

Model = TypeVar("Model", bound=BaseModel)
Location = Sequence[str | int]

_MOST_FINDINGS = 5
_EXPECTED = {
    "dict": "a table",
    "model": "a table",
    "tuple": "a list, in square brackets",
    "list": "a list, in square brackets",
    "string": "text, in quotes",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "time": 'a time of day, like "13:00"',
    "date": "a date, like 2024-05-22",
}


def validated(model: type[Model], table: Mapping[str, Any]) -> Model:
    """The table as a `model`, or an `InputError` that names each wrong key."""
    try:
        return model.model_validate(table)
    except ValidationError as error:
        findings = _findings(model, table, error)
    if len(findings) > _MOST_FINDINGS:
        findings[_MOST_FINDINGS:] = [f"and {len(findings) - _MOST_FINDINGS} more."]
    raise InputError("\n  ".join(findings))


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _findings(model: type[BaseModel], table: Mapping[str, Any], error: ValidationError) -> list[str]:
    found: dict[str, str] = {}
    misspelt = set()
    # Unknown keys come first, because a misspelt key also shows as a missing one.
    for each in sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden"):
        *parents, last = each["loc"] or ("",)
        key = _written_key(table, each["loc"])
        if each["type"] == "extra_forbidden":
            keys = _keys_at(model, parents)
            misspelt.add((*parents, nearest(str(last), keys)))
            found[key] = f"unknown key. {suggestion(str(last), keys)}"
        elif each["type"] == "missing":
            if each["loc"] not in misspelt:
                found[f"{key}.{last}".lstrip(".")] = "this key is required. Add it."
        else:
            found.setdefault(key, _complaint(each))
    return [f"{key}: {text}" if key else text for key, text in found.items()]


def _complaint(finding: Mapping[str, Any]) -> str:
    if finding["type"] in ("value_error", "assertion_error"):
        return str(finding["ctx"]["error"])
    given = finding["input"]
    if finding["type"] == "literal_error" and isinstance(given, str):
        choices = re.findall(r"'([^']*)'", finding["ctx"]["expected"])
        return f"{given!r} is not known. {suggestion(given, choices)}"
    kind, _, fault = finding["type"].partition("_")
    if kind in _EXPECTED and fault.endswith(("type", "parsing")):
        return f"should be {_EXPECTED[kind]}, not {given!r:.80}."
    return f"{finding['msg'].removeprefix('Input ')}, not {given!r:.80}."


def _written_key(table: Any, location: Location) -> str:
    """The location as far as the user wrote it, without pydantic's labels for the branches of a union."""
    written = ""
    for part in location:
        if isinstance(table, Mapping) and part in table:
            written += f'."{part}"' if "." in str(part) else f".{part}"
        elif isinstance(table, list | tuple) and isinstance(part, int) and part < len(table):
            written += f"[{part}]"
        else:
            continue
        table = table[part]
    return written.removeprefix(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    types: list[Any] = [model]
    for part in location:
        types = [inner for outer in types for inner in _inside(outer, part)] or types
    return [key for each in types if _is_model(each) for key in keys_of(each)]


def _inside(annotation: Any, part: str | int) -> Iterator[Any]:
    if _is_model(annotation):
        for name, field in annotation.model_fields.items():
            if part in (name, field.alias):
                yield from _branches(field.annotation)
    elif get_origin(annotation) is dict:
        yield from _branches(get_args(annotation)[1])
    elif get_origin(annotation) in (tuple, list):
        yield from _branches(get_args(annotation)[0])


def _branches(annotation: Any) -> Iterator[Any]:
    """The types in a union or under `Annotated`."""
    if get_origin(annotation) in (None, dict, tuple, list):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _branches(argument)


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)
