"""Trying a plan on samples of its uncertainty set."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.plan.data import PlanData
from morrow.optimization.robust.sets import Deviations, UncertaintySet

MOST_SAMPLES = 1_000_000


def verify(plan: PlanData, samples: int, corners: bool = True) -> dict[str, Any]:
    """Run `follow` on each sample, and settle it. With `corners`, half the samples are corners of the set.

    A violation is power that could not be balanced, or a requirement that is missed by more than the plan
    says. A departure is how far the plant had to leave its set points and rules, in kW.
    """
    if not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"--verify takes from 1 to {MOST_SAMPLES:,} samples, not {samples:,}")
    model, steps = plan.model, len(plan.problem)
    slacks, flows = model.having(Role.SLACK), model.having(*FLOWS)
    costs, missed, departure_kw = [], np.zeros((steps, len(slacks))), 0.0
    for deviations in sample(plan.uncertainty, samples, corners):
        series = {name: centre + deviations.get(name, 0) for name, centre in plan.inputs.nominal.items()}
        run = run_plan(plan, "follow", series, steps)
        costs.append(run.cost)
        missed = np.maximum(missed, (run.values[:steps] - plan.values[:steps])[:, slacks])
        departure_kw = np.abs(run.values[:steps] - plan.targets(series))[:, flows].max(initial=departure_kw)

    step, k = np.unravel_index(missed.argmax(), missed.shape)
    where = f"{model.columns[slacks[k]].name} at {plan.problem.conditions.when(int(step))}"
    paid, rounding = np.array(costs), 1e-6 * (1 + np.abs(costs).max())
    below_high = paid <= plan.cost["high"] + rounding
    return {
        "samples": samples,
        "applied": "follow",
        "worst_violation": float(missed.max()),
        "worst_constraint": where if missed.max() > 1e-6 else None,
        "worst_departure_kw": float(departure_kw),
        "cost": {key: float(getattr(np, key)(paid)) for key in ("min", "mean", "max", "std")},
        "share_within_range": float((below_high & (paid >= plan.cost["low"] - rounding)).mean()),
        "share_within_high": float(below_high.mean()),
    }


def sample(sets: UncertaintySet, count: int, corners: bool = True) -> Iterator[dict[str, Floats]]:
    """Seeded deviations: all low, all high, then other corners and inner points in turn."""
    random = np.random.default_rng(0)

    def draw(each: Deviations, k: int) -> Floats:
        steps = len(each.low)
        if corners and k < 2:
            return each.worst(np.full(steps, 2.0 * k - 1))
        if corners and k % 2 == 0:  # runs of one sign test the stores, single steps the ramps
            return each.worst(np.repeat(random.normal(size=steps), random.integers(1, steps + 1))[:steps])
        inner = random.uniform(each.low, each.high)
        while not each.contains(inner):
            inner *= 0.8
        return inner

    for k in range(count):
        yield {name: draw(each, k) for name, each in sets.items()}
