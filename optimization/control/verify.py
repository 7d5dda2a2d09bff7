"""Trying a plan on samples of its uncertainty set."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu

from morrow.data.errors import InputError
from morrow.data.values import Floats
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.equations.columns import INPUTS
from morrow.optimization.plan.data import PlanData
from morrow.optimization.robust.sets import Deviations, UncertaintySet

MOST_SAMPLES = 1_000_000


def verify(plan: PlanData, samples: int, corners: bool = True) -> dict[str, Any]:
    """The worst violation and the spread of cost. With `corners`, half the samples are corners of the set.

    A plan with rules is tried as it stands, with nothing netted or clipped. Any other is run with `follow`,
    and its violation is the power that could not be balanced.
    """
    if not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"--verify takes from 1 to {MOST_SAMPLES:,} samples, not {samples:,}")
    sets = plan.uncertainty
    trial = _RuleTrial(plan) if plan.rules is not None else _FollowTrial(plan)
    costs, worst, where = [], 0.0, None
    for deviations in sample(sets, samples, corners):
        cost, violation, name = trial(deviations)
        costs.append(cost)
        if violation > worst:
            worst, where = violation, name
    slack = 1e-6 * (1 + np.abs(costs).max())
    within = (np.array(costs) >= plan.cost["low"] - slack) & (np.array(costs) <= plan.cost["high"] + slack)
    return {
        "samples": samples,
        "applied": "rules" if plan.rules is not None else "follow",
        "worst_violation": worst,
        "worst_constraint": where if worst > 1e-6 else None,
        "cost": {key: float(getattr(np, key)(costs)) for key in ("min", "mean", "max", "std")},
        "share_within_range": float(within.mean()),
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


class _RuleTrial:
    def __init__(self, plan: PlanData) -> None:
        self._plan, problem, model = plan, plan.problem, plan.model
        self._program = problem.program()
        self._states = problem.cells(np.array(list(model.definitions), int)).ravel()
        rows = np.add.outer(np.arange(len(problem)) * len(model.row_names), list(model.definitions.values()))
        self._definitions = self._program.matrix[rows.ravel().astype(int)]
        self._follow = splu(self._definitions[:, self._states].tocsc()) if model.definitions else None
        self._inputs = problem.cells(model.having(*INPUTS)).ravel()

    def __call__(self, deviations: dict[str, Floats]) -> tuple[float, float, str]:
        plan, problem, model = self._plan, self._plan.problem, self._plan.model
        assert plan.rules is not None
        steps, values = len(problem), plan.values.copy()
        values[:steps] += plan.rules.reaction(deviations, steps, len(model))
        cash_cost = problem.cash_cost
        for name, deviation in deviations.items():
            if name in model.series:
                values[:steps, model.series[name]] += deviation
            if name in model.price_exposure:
                cash_cost = cash_cost + np.outer(deviation, model.price_exposure[name])
        x = values.ravel()
        if self._follow is not None:
            x[self._states] -= self._follow.solve(self._definitions @ x)
        rows, bounds = self._program.violations(x)
        bounds[self._inputs] = 0
        violations, names = (
            (rows, model.row_names) if rows.max() > bounds.max() else (bounds, list(model.column_of))
        )
        step, k = divmod(int(violations.argmax()), len(names))
        where = f"{names[k]} at {problem.conditions.when(step)}" if violations.max() > 1e-6 else ""
        return (
            float(replace(problem, cash_cost=cash_cost).cost_by_step(values).sum()),
            float(violations.max()),
            where,
        )


class _FollowTrial:
    def __init__(self, plan: PlanData) -> None:
        self._plan = plan

    def __call__(self, deviations: dict[str, Floats]) -> tuple[float, float, str]:
        plan, model = self._plan, self._plan.model
        series = {name: centre + deviations.get(name, 0) for name, centre in plan.inputs.nominal.items()}
        run = run_plan(plan, "follow", series, len(plan.problem))
        slacks = np.append(model.unserved, model.spilled)
        missed = run.values[: len(plan.problem), slacks]
        step, k = np.unravel_index(missed.argmax(), missed.shape)
        return (
            run.cost,
            float(missed.max()),
            f"{model.columns[slacks[k]].name} at {run.problem.conditions.when(int(step))}",
        )
