"""Plants with every key: whatever the method and the control, the physics holds and the bill adds up."""

import pytest
from pydantic import BaseModel
from pytest import approx

from morrow.optimization.choices import CONTROLS, METHODS
from morrow.optimization.components.plant import Plant
from morrow.optimization.results import Plan
from tests.optimization.audit import audit
from tests.optimization.random_plants import random_plant
from tests.optimization.synthetic import plan_for, run


def keys_in(part, given):
    """Each key as (its class, its name): those that were given, or else all of the classes that occur."""
    if isinstance(part, BaseModel):
        names = part.model_fields_set if given else type(part).model_fields
        owners = (
            (next(each for each in type(part).__mro__[::-1] if name in fields_of(each)), name)
            for name in names
        )
        return set(owners) | keys_in(dict(part), given)
    inner = part.values() if isinstance(part, dict) else part if isinstance(part, tuple) else ()
    return set().union(*(keys_in(each, given) for each in inner))


def fields_of(kind):
    return getattr(kind, "__pydantic_fields__", {})


def test_the_random_plants_draw_every_key_that_shapes_the_model():
    plants = tuple(Plant.model_validate(random_plant(seed)[0]) for seed in range(150))
    never = {name for _, name in keys_in(plants, given=False) - keys_in(plants, given=True)}
    assert never == {"measured", "date", "arrive_date"}


@pytest.mark.parametrize("seed", range(18))
def test_plans_and_their_controls_pass_the_audit(seed):
    step_hours, method = (1.0, 0.25)[seed // 6 % 2], METHODS[seed % len(METHODS)]
    tables, series = random_plant(seed, step_hours=step_hours)
    settings = {"method": method, "mip_gap": 0.2, "options": {"least_shortfall": True}}
    plan = Plan.from_dict(plan_for(tables, series, step=f"{step_hours}h", **settings).to_dict())
    bill = audit(tables, plan.schedule, plan.problem.conditions.series, reserves=plan.fallback is None)
    assert plan.method not in ("deterministic", "stochastic") or bill == approx(
        plan.cost["nominal"], abs=1e-5
    )

    came = {name: each.point + 2.4 * (each.scenarios[0] - each.point) for name, each in series.items()}
    for control in CONTROLS:
        realised = run(plan, came, control)
        assert audit(tables, realised.flows, came, reserves=False) == approx(realised.cost, abs=1e-5)
