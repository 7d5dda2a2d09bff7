"""Keeping opposite flows apart, with binaries only in the steps that need them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from morrow.data.values import Flags, Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.program import Label, Program, Solution, Unbounded

TOLERANCE_KW = 1e-6
# Many steps at one price have countless near-equal answers, and no solver proves which is best.
MANY_GUARDS = 48
NODES_WITH_MANY_GUARDS = 50


def solve_exclusively(
    problem: Problem, solve: Callable[[Program], Solution], exempt: Flags | None = None
) -> tuple[Solution, Program]:
    """Solve until no pair overlaps. An `exempt` pair may overlap unless that alone earns money."""
    guarded = overlap_pays(problem)
    reach_steps = 0
    while True:
        program = with_guards(problem, guarded)
        solution = solve(program)
        values = problem.values(solution.x)
        flows_kw = values[: len(problem), problem.model.pairs][guarded]
        if flows_kw.max(initial=0) > 0.999 * _beyond_any_flow_kw(problem.upper):
            raise Unbounded
        found = overlaps(problem, values) & ~guarded
        if exempt is not None:
            found &= ~exempt
        if not found.any():
            return solution, program
        # An overlap that is forbidden tends to move next door, so each round guards further around it.
        guarded = guarded | scipy.ndimage.maximum_filter1d(found, 2 * reach_steps + 1, axis=0)
        reach_steps = 8 * reach_steps + 8


def overlaps(problem: Problem, values: Floats) -> Flags:
    """(steps, pairs): where both flows run."""
    return values[: len(problem), problem.model.pairs].min(axis=2) > TOLERANCE_KW


def without_waste(problem: Problem, values: Floats) -> Problem | None:
    """The problem with one direction a step for each store whose overlaps waste energy; None if none does.

    Netting an overlap keeps its losses in the store. That is no harm while they fit, or can be let out.
    """
    model, steps, upper = problem.model, len(problem), problem.upper.copy()
    rows = model.rows.dense()
    outlets = model.having(Role.CURTAILMENT, Role.MARKET, Role.IMBALANCE)
    outlets = outlets[upper[:steps, outlets].any(axis=0)]
    for store in model.stores:
        charge, discharge, energy = values[:steps, [store.charge, store.discharge, store.energy]].T
        loss_per_kw = rows[model.definitions[store.energy], [store.charge, store.discharge]].sum()
        netted_kwh = energy + loss_per_kw * np.minimum(charge, discharge).cumsum()
        has_outlet = (rows[model.balances[model.carriers.index(store.carrier)], outlets] < 0).any()
        if not has_outlet and (netted_kwh > upper[:steps, store.energy] + TOLERANCE_KW).any():
            upper[np.arange(steps), np.where(charge < discharge, store.charge, store.discharge)] = 0
    return None if np.array_equal(upper, problem.upper) else replace(problem, upper=upper)


def overlap_pays(problem: Problem) -> Flags:
    """(steps, pairs): where running both flows earns money, as when selling pays more than buying costs."""
    pairs = problem.model.pairs
    both_open = problem.upper[: len(problem), pairs].min(axis=2) > 0
    return both_open & ((problem.cash_cost + problem.soft_cost)[:, pairs].sum(axis=2) < -1e-12)


def with_guards(problem: Problem, guarded: Flags) -> Program:
    """The problem's program, with a binary that picks one flow of each guarded pair."""
    program = problem.program()
    if not guarded.any():
        return program
    one, other = problem.cells(problem.model.pairs)[guarded].T
    if len(one) > MANY_GUARDS:
        program = replace(program, most_nodes=NODES_WITH_MANY_GUARDS)
    most_kw = np.minimum(program.upper, _beyond_any_flow_kw(problem.upper))
    program, side = program.with_columns(len(one), upper=1.0, integer=True, label=Label("direction", one))
    program = program.with_rows(
        program.picks(one) - program.picks(side, most_kw[one]), upper=0.0, label=Label("one_way", one)
    )
    return program.with_rows(
        program.picks(other) + program.picks(side, most_kw[other]),
        upper=most_kw[other],
        label=Label("one_way", other),
    )


def _beyond_any_flow_kw(upper: Floats) -> float:
    """Stands in for the limit of an unlimited market: ten times all else that a step holds."""
    return 10 * float(np.abs(np.where(np.isfinite(upper), upper, 0)).sum(axis=1).max()) + 1
