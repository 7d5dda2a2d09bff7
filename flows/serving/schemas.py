"""A flow's parameters as Prefect's form should show them, while its server accepts all that it did."""

from collections.abc import Mapping
from typing import Any

from morrow.flows.site.definition import Site
from morrow.forecasting.models import MODELS
from morrow.forecasting.quantiles import METHODS

Schema = dict[str, Any]


def for_form(properties: Mapping[str, Schema], site: Site) -> dict[str, Schema]:
    fields = {name: _without_null(field) | {"title": name} for name, field in properties.items()}
    for name, choices in (("models", MODELS), ("quantiles", METHODS), ("series", site.series)):
        if name in fields:
            fields[name] = _choosing(fields[name], list(choices))
    if "state" in fields:
        fields["state"]["description"] = 'A starting state in JSON, like `{"battery.energy_kwh": 80}`.'
    if "series" in fields:  # an override, or a later edit of the site file, may add one
        typed = {"title": "Type", "type": "array", "items": {"type": "string"}}
        fields["series"] = _in_tabs(fields["series"], "items", typed)
    for name, field in fields.items():
        if "enum" in field and "default" not in field:  # null is none of the choices, but must pass
            fields[name] = _in_tabs(field, "enum") | {
                "if": {"type": "string"},
                "then": {"enum": field["enum"]},
            }
    return fields


def _without_null(field: Schema) -> Schema:
    """The form shows null as a type to choose. The server lets any field without a default be null."""
    kinds = [kind for kind in field.get("anyOf", ()) if kind != {"type": "null"}]
    if len(kinds) != 1:
        return field
    return {key: value for key, value in field.items() if key not in ("anyOf", "default")} | kinds[0]


def _choosing(field: Schema, names: list[str]) -> Schema:
    if field["type"] == "array":
        return field | {"items": {"type": "string", "enum": names}}
    return field | {"enum": names}


def _in_tabs(field: Schema, key: str, *others: Schema) -> Schema:
    """The choices under `key` become a tab of the form. The server goes by `type`, and so accepts null."""
    chosen = {"title": "Choose", "type": field["type"], key: field[key]}
    return {name: value for name, value in field.items() if name != key} | {"anyOf": [chosen, *others]}
