"""The site file's JSON Schema, from which editors complete keys and the manual lists them.

It knows each key's type and range. What depends on several keys, or on the data, is left to `morrow check`.
"""

from datetime import time, timedelta
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from morrow.data.schema import format_duration
from morrow.data.values import Value
from morrow.flows.site.definition import VERSION, SiteKeys
from morrow.optimization.components.plant import Plant

DURATION = {"title": "duration", "type": "string", "pattern": r"^\s*\d+(\.\d+)?\s*(s|min|h|d)\s*$"}
TIME_OF_DAY = {"title": "time of day", "type": "string", "pattern": r"^\d\d:\d\d(:\d\d)?$"}
DATE = {"title": "date", "type": "string", "pattern": r"^\d{4}-\d\d-\d\d$"}
DATE_AND_TIME = {"title": "date and time", "type": "string", "pattern": r"^\d{4}-\d\d-\d\d"}
# Tables that may be written as just the value of one of their keys.
SHORT_FORMS = {
    "Adjustment": ["sees"],
    "Days": ["first"],
    "Feed": ["feed"],
    "Target": ["entity"],
    **{name: ["add", "series"] for name in ("Value", "Floor", "Ceiling")},
}


class _AsWrittenInToml(GenerateJsonSchema):
    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])  # TOML has no null: the key is left out

    def timedelta_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(DURATION)

    def time_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(TIME_OF_DAY)

    def date_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(DATE)

    def datetime_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(DATE_AND_TIME)

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def encode_default(self, dft: Any) -> Any:
        if isinstance(dft, timedelta):
            return format_duration(dft)
        if isinstance(dft, time):
            return f"{dft:%H:%M}"
        return dft.add if isinstance(dft, Value) else super().encode_default(dft)

    def sort(self, value: JsonSchemaValue, parent_key: str | None = None) -> JsonSchemaValue:
        return value


def site_schema() -> dict[str, Any]:
    site, plant = _schema_of(SiteKeys), _schema_of(Plant)
    keys, tables = site["properties"] | plant["properties"], site["$defs"] | plant["$defs"]
    for table in (keys, *(each["properties"] for each in tables.values())):
        for key in table.values():
            _tidy(key)
    _allow_short_forms(tables)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"Morrow's site file, version {VERSION}",
        "type": "object",
        "required": [key for key in site["required"] if key != "name"],
        "properties": keys,
        # Any other table may be a user's own kind of component.
        "additionalProperties": {"type": "object", "additionalProperties": {"type": "object"}},
        "definitions": dict(sorted(tables.items())),
    }


def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_AsWrittenInToml)


def _tidy(key: dict[str, Any]) -> None:
    if key.get("default", 0) in (None, [], {}):
        del key["default"]
    for bound in ("gt", "ge", "lt", "le"):  # of durations, which JSON Schema cannot compare
        key.pop(bound, None)


def _allow_short_forms(tables: dict[str, Any]) -> None:
    """What the tables' validators accept beside the form that their fields declare."""
    for key in tables["Trip"]["properties"].values():
        if "prefixItems" in key:
            one = key.pop("prefixItems")[0]
            window = {word: key.pop(word) for word in ("type", "minItems", "maxItems")}
            key["anyOf"] = [one, window | {"items": one}]
    trust = tables["SeriesSettings"]["properties"]["trust"]
    trust["anyOf"] = [{"type": "boolean"}, {"type": trust.pop("type"), "items": trust.pop("items")}]
    adjust = tables["PlanSettings"]["properties"]["adjust"]
    flow = adjust["additionalProperties"]  # TOML reads an unquoted `grid.buy` as a table in a table
    adjust["additionalProperties"] = {"anyOf": [flow, {"type": "object", "additionalProperties": flow}]}
    for name, keys in SHORT_FORMS.items():
        table = tables[name]
        short = [{k: v for k, v in table["properties"][key].items() if k != "default"} for key in keys]
        tables[name] = {"description": table["description"], "anyOf": [*short, table]}
