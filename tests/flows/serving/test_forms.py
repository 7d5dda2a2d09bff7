"""The forms' schemas, held against the validator of Prefect's server."""

import json

import pytest

from morrow.flows.runtime.environment import prepare_prefect
from morrow.flows.site.definition import load_site

PERIOD = {"first": "2024-05-01", "last": "2024-05-14"}
RELEASED_NULLS = {
    "nightly": dict.fromkeys(["day", "overrides"]),
    "plan": dict.fromkeys(["day", "method", "state", "overrides"]),
    "backtest": PERIOD | dict.fromkeys(["methods", "controls", "levels", "overrides"]),
    "forecast": PERIOD | dict.fromkeys(["series", "models", "quantiles", "overrides"]),
    "ingest": {"overrides": None},
}


@pytest.fixture
def schemas(make_site):
    prepare_prefect()
    from morrow.flows.serving.deployments import deployments_of

    deployments = deployments_of(load_site(make_site()), "auto")
    return {each.flow_name: each._parameter_openapi_schema.model_dump_for_openapi() for each in deployments}


def test_every_field_has_help_and_no_null_and_names_are_choices(schemas):
    fields = {name: field for schema in schemas.values() for name, field in schema["properties"].items()}
    assert [name for name, field in fields.items() if not field.get("description")] == []
    assert '"null"' not in json.dumps(schemas)
    choices = {
        "series": "pv",
        "models": "lasso",
        "quantiles": "conformal",
        "method": "aaro",
        "controls": "follow",
    }
    assert all(f'"{choice}"' in json.dumps(fields[name]) for name, choice in choices.items())


def test_the_server_accepts_what_it_did_and_refuses_a_wrong_name(schemas):
    from prefect.utilities.schema_tools.validation import is_valid

    for flow, nulls in RELEASED_NULLS.items():
        assert is_valid({"site": "site.toml", **nulls}, schemas[flow]), flow
    assert is_valid({"site": "", **PERIOD, "series": ["added by an override"]}, schemas["forecast"])
    assert [is_valid({"site": "", "method": each}, schemas["plan"]) for each in ("aaro", "x")] == [
        True,
        False,
    ]
