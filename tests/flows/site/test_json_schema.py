import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from pydantic import ValidationError

from morrow.data.errors import InputError
from morrow.data.schema import Table
from morrow.flows.site import templates
from morrow.flows.site.definition import build_site
from morrow.flows.site.json_schema import site_schema

HEAD = 'version = 1\ntimezone = "UTC"\n'
STORE = 'carrier = "e", capacity_kwh = 9'
TRIP = '{ depart = "07:00", arrive = 09:00:00, energy_kwh = [1, 2] }'
EVENING = '{ from = "18:00", to = "24:00", value = 2 }'


@pytest.fixture(scope="module")
def faults():
    """What an editor would mark. It sees TOML's dates and times as text."""
    Draft7Validator.check_schema(schema := site_schema())

    def as_json(value):
        if isinstance(value, dict):
            return {key: as_json(each) for key, each in value.items()}
        if isinstance(value, list):
            return [as_json(each) for each in value]
        return value.isoformat() if hasattr(value, "isoformat") else value

    validator = Draft7Validator(schema)
    return lambda text: [each.message for each in validator.iter_errors(as_json(tomllib.loads(text)))]


@pytest.mark.parametrize("path", sorted(Path(templates.__file__).parent.glob("*.toml")), ids=lambda p: p.stem)
def test_every_template_fits(faults, path):
    assert faults(path.read_text("utf-8")) == []


@pytest.mark.parametrize(
    "line",
    [
        'series.pv = { file = "a", trust = true, set_aside = [2024-05-01, { first = 2024-06-01 }] }',
        'series.pv = { file = "a", capacity_kw = { 2019-01-01 = 160 } }',
        'series.spot = { feed = "awattar", bidding_zone = "AT", fallback = "energy-charts" }',
        'plan.adjust = { grid.buy = "block", "battery.charge" = { sees = "step", series = ["pv"] } }',
        f"vehicle.v = {{ {STORE}, trips = [{TRIP}] }}",
        f"storage.s = {{ {STORE}, min_kwh = {{ periods = [{EVENING}] }} }}",
        'live.send = { "pump.demand_kw" = "switch.pump" }',
        'thermal.freezer = { carrier = "e", capacity_kwh_per_k = 1, min_c = -25, max_c = -18 }',
        'plan = { lead = "0h", horizon = "0.5d" }',
        "cooler.roof = { max_kw = 5 }",
    ],
)
def test_short_forms_and_own_components_fit(faults, line):
    assert faults(HEAD + line) == []


@pytest.mark.parametrize(
    "line",
    [
        'stepp = "1h"',
        'step = "PT1H"',
        'plan.method = "best"',
        "plan.levle = 0.5",
        "plan.level = 1.5",
        'storage.s = { carrier = "e" }',
        f"storage.s = {{ {STORE}, charge_efficiency = 95 }}",
        f"storage.s = {{ {STORE}, charge_kw = -5 }}",
    ],
)
def test_it_marks_what_morrow_refuses(faults, line):
    with pytest.raises(InputError):
        build_site(tomllib.loads(HEAD + line), Path("site.toml"))
    assert faults(HEAD + line)


def tables_below(kind):
    return {each for child in kind.__subclasses__() for each in (child, *tables_below(child))}


def refuses(table, key, value):
    try:
        table.model_validate({key: value})
    except ValidationError as error:
        return any(each["loc"][:1] == (key,) for each in error.errors())
    return False


def test_it_has_the_bounds_of_every_key():
    plain = [-1, 0, 1.5, 13, 1e4, 1e15, "", "0h", "25:00", "12:61", "2024-13-01"]
    values = [*plain, *([each] for each in plain), *({"a": each} for each in plain), [], {}]
    definitions, unmarked = site_schema()["definitions"], set()
    for table in tables_below(Table):
        written = definitions.get(table.__name__, {"properties": {}})
        for key, about in written.get("anyOf", [written])[-1]["properties"].items():
            marks = Draft7Validator({"allOf": [about], "definitions": definitions})
            unmarked |= {key for each in values if refuses(table, key, each) and marks.is_valid(each)}
    assert unmarked == {"published_zone"}


def test_the_command_prints_it(morrow):
    assert morrow("schema").json == site_schema()
