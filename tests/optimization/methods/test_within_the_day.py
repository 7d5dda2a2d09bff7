"""Plans that start after midnight, when the day's position is committed already."""

import json

import numpy as np
import pytest
from pytest import approx

from morrow.data.errors import InputError
from morrow.optimization.choices import METHODS
from morrow.optimization.planner import Planner
from morrow.optimization.results import Plan
from tests.optimization.synthetic import POWER, band, plan_for

GRID = {**POWER, "buy": 0.1, "sell": 0.05, "settlement": "committed", "shortfall": 0.4, "surplus": 0.01}
SITE = {"demand": {"works": {**POWER, "power": "load"}}, "market": {"grid": GRID}}


def from_six_in_the_evening(positions, **settings):
    night = plan_for(SITE, {"load": band(np.full(48, 10), 9, 11)}, **settings)
    planner = Planner(night.plant, night.settings, night.clock, "highs")
    return planner.plan(night.outlook.since(night.outlook.index[18]), night.state, positions=positions)


def test_days_and_blocks_keep_to_the_clock():
    inputs = from_six_in_the_evening({}, reveal="4h").inputs
    assert inputs.first_day_steps == 6 and list(inputs.block_edges) == [0, *range(2, 31, 4)]


@pytest.mark.parametrize("method", METHODS)
def test_a_committed_position_is_kept_and_the_rest_is_imbalance(method):
    plan = from_six_in_the_evening({"grid.buy_kw": [12, 12, 12, 12, 12, 12, np.nan]}, method=method)
    assert plan.fallback is None and list(plan.schedule["grid.buy_kw"][:6]) == approx([12] * 6)
    assert plan.cost["first_day"]["nominal"] == approx(6 * (12 * 0.1 - 2 * 0.01))
    assert plan.schedule["grid.buy_kw"].iloc[6] < 11.01
    saved = Plan.from_dict(json.loads(json.dumps(plan.to_dict(), allow_nan=False)))
    assert saved.problem.lower == approx(plan.problem.lower)
    assert saved.positions_since(plan.outlook.index[4])["grid.buy_kw"] == approx([12, 12])


def test_only_positions_can_be_committed():
    with pytest.raises(InputError, match=r"Did you mean grid\.buy_kw"):
        from_six_in_the_evening({"grid.by_kw": [1]})
