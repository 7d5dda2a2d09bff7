"""Counters and the grid's own meter, and where their cost goes."""

from datetime import date

import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.flows.nightly.metered import with_metered_cost
from morrow.flows.tracking.record import Record
from tests.flows.live.conftest import NOON
from tests.flows.live.sites import FEE, POWER

SOUND = {"pv": 3, "load": 1, "level": 50}
TODAY = date(2024, 6, 12)


def test_the_grids_meter_gives_the_cost_and_the_peak(house):
    house.series["import"] = {"link": "house", "topic": "import", "unit": "kW"}
    readings = SOUND | {"import": 7}
    house.start(readings, grid={"measured": "import", "peaks": [{"charge": 5}]})
    house.after(60, **readings)
    house.after(60, **readings)
    cost = 7 * (house.frame["spot"][NOON:][:2] + FEE).sum() + 7 * 5
    night = with_metered_cost(Record("night"), "house", date(2024, 6, 13))
    assert (night.metrics["metered_cost"], night.metrics["metered_steps"]) == (approx(cost), 2)


def test_a_counter_that_is_replaced_makes_no_spike(house):
    house.series["total"] = {
        "link": "house",
        "topic": "total",
        "unit": "Wh",
        "counter": True,
        "capacity_kw": 20,
    }
    house.series["load"] = {"sum": {"total": 1}, "kind": "load"}
    assert house.start({"pv": 3, "level": 50, "total": 1000}, live={})["status"] == "failsafe"
    for total_wh in (3000, 6000, 9e9, 9e9 + 4000, 9e9 + 5000):
        decision = house.after(60, pv=3, level=50, total=total_wh)
    assert decision["status"] == "ok"
    assert [step["actual"]["load"] for step in house.loop.record.steps(TODAY)] == approx([3, None, None, 1])


CURTAILING = {"source": {"roof": {**POWER, "power": "pv", "curtailable": True}}, "grid": {"sell": -0.05}}


def test_a_roof_at_its_limit_is_not_taken_for_a_cloud(house):
    def roof_kw(decision):
        return [decision["setpoints"][f"roof.{key}_kw"] for key in ("output", "curtailed")]

    full = {"load": 1, "level": 100}
    assert roof_kw(house.start({"pv": 6, **full}, **CURTAILING)) == approx([1, 5])
    for minutes in (58, 1, 1, 1):
        output_kw, curtailed_kw = roof_kw(house.after(minutes, pv=1, **full))
        assert output_kw == approx(1) and curtailed_kw > 0.5
    assert roof_kw(house.after(60, pv=0.2, **full))[1] == approx(0)


def test_a_limit_in_home_assistant_needs_the_value_that_lifts_it(house):
    link = {"house": {"kind": "mqtt", "url": house.broker.url}}
    link["home"] = {
        "kind": "home-assistant",
        "url": house.broker.url.replace("mqtt", "http"),
        "token_env": "TOKEN",
    }
    with pytest.raises(InputError, match="needs `failsafe`"):
        house.start(
            link=link, live={"link": "home", "send": {"roof.output_kw": "number.limit"}}, **CURTAILING
        )
