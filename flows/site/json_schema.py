"""The site file's JSON Schema, from which editors complete keys and the manual lists them.

It knows each key's type and range. `morrow check` is left with what depends on several keys or on the data,
with the names of zones and countries, and with how long a duration may be.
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
NO_DURATION = {"pattern": r"^[\s0.]*[a-z]"}
_TIME = r"^(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?|24:00)$"
_DAY = r"^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])"
TIME_OF_DAY = {"title": "time of day", "type": "string", "pattern": _TIME}
DATE = {"title": "date", "type": "string", "pattern": f"{_DAY}$"}
DATE_AND_TIME = {"title": "date and time", "type": "string", "pattern": _DAY}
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
        return DURATION | {bound: schema[bound] for bound in ("gt", "ge") if bound in schema}

    def time_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(TIME_OF_DAY)

    def date_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(DATE)

    def datetime_schema(self, schema: Any) -> JsonSchemaValue:
        return dict(DATE_AND_TIME)

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        """A limit's least number also holds for the number that may stand for a value's table."""
        choices = [self.generate_inner(choice) for choice in schema["choices"].values()]
        least = [each["minimum"] for each in choices if "minimum" in each]
        return {"anyOf": choices} | ({"minimum": min(least)} if least else {})

    def dict_schema(self, schema: Any) -> JsonSchemaValue:
        by_date = schema.get("keys_schema", {}).get("type") == "date"
        return super().dict_schema(schema) | ({"propertyNames": dict(DATE)} if by_date else {})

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
    # Bounds that validators enforce, and no field declares.
    keys["version"]["const"] = VERSION
    keys["step"]["not"] = tables["SeriesSettings"]["properties"]["step"]["not"] = NO_DURATION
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
    if "gt" in key or "ge" in key:
        key["not"] = NO_DURATION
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
