import math

import pytest

from morrow.data.links.entities import commanded, service_call
from morrow.data.links.payload import decoded, stamped_values
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import Target

ARRIVAL = 5
NOON = 1_717_236_000_000_000  # 2024-06-01 10:00 UTC


def read(payload, **keys):
    return stamped_values(
        decoded(payload), SeriesSettings(link="a", topic="b", **keys), ARRIVAL, "Europe/Zurich"
    )


@pytest.mark.parametrize(
    ("payload", "field", "value"),
    [
        (b" 1234.5\n", None, 1234.5),
        (b'"-12"', None, -12),
        (b"ON", None, 1),
        (b"false", None, 0),
        (b'{"ENERGY": {"Power": 7}}', "ENERGY.Power", 7),
        (b'{"phases": [1, 2, 3]}', "phases.2", 3),
        (b'{"1.8.0": {"value": 9}}', "1.8.0.value", 9),
    ],
)
def test_a_value_is_found(payload, field, value):
    assert read(payload, field=field) == {ARRIVAL: value}


@pytest.mark.parametrize(
    "payload",
    [b"", b"unavailable", b"NaN", b"1e999", b"null", b'{"a": 1}', b"[1, 2]", b"\xff\xfe", b"[" * 10**5],
)
def test_anything_else_is_no_number(payload):
    assert math.isnan(read(payload)[ARRIVAL])


@pytest.mark.parametrize(
    "stamp", ['"2024-06-01T12:00"', '"2024-06-01T10:00:00Z"', "1717236000", "1717236000000"]
)
def test_a_message_may_carry_its_time(stamp):
    assert read(f'{{"t": {stamp}, "p": 3}}'.encode(), field="p", time_field="t") == {NOON: 3}


def test_lists_of_prices_are_joined():
    payload = b"""{"today": [0.1], "raw_today": [{"start": 1717236000, "value": 0.1}],
                   "raw_tomorrow": [{"start": 1717236001, "value": 0.2}]}"""
    assert read(payload, field="raw_to*.value", time_field="raw_to*.start") == {NOON: 0.1, NOON + 10**6: 0.2}


def test_an_entity_is_set_within_its_range_and_only_on_change():
    target = Target(entity="number.limit", scale=1000, failsafe=0)
    state = {"state": "2300.0", "attributes": {"min": 0, "max": 4000, "step": 100}}
    assert service_call(target, 1.299, state) == (
        "number/set_value",
        {"entity_id": "number.limit", "value": 1200},
    )
    assert service_call(target, 9.0, state)[1]["value"] == 4000
    assert service_call(target, 2.3, state) is None
    assert service_call(target, None, state)[1]["value"] == 0
    with pytest.raises(ValueError, match="takes a number"):
        service_call(target, "hold", state)


def test_a_thermostat_gets_the_nearest_temperature():
    state = {"state": "heat", "attributes": {"temperature": 20, "min_temp": 7, "max_temp": 30}}
    assert service_call(Target(entity="climate.hall"), 21.4, state)[1]["temperature"] == 21.5
    assert service_call(Target(entity="climate.hall"), None, state) is None


def test_a_roof_is_limited_only_while_it_curtails():
    assert commanded({"roof.output_kw": 3, "roof.curtailed_kw": 2}, "roof.output_kw") == 3
    assert commanded({"roof.output_kw": 3, "roof.curtailed_kw": 0}, "roof.output_kw") is None
    assert commanded({"engine.output_kw": 3}, "engine.output_kw") == 3
