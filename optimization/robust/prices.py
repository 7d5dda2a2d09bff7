"""Uncertain prices, which multiply flows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Label, Program, sums, widen


def with_price_risk(program: Program, problem: Problem, sets: UncertaintySet) -> Program:
    """Add to the cost the most that prices can add.

    Each step's risk is a new column, at least the price's deviation times the step's volume at either end.
    That is exact for flows fixed ahead. Once the counterpart makes these rows hold for every deviation of
    an adjustable flow, it is a safe bound: each step then meets its own worst volume.
    """
    for name, exposure in problem.model.price_exposure.items():
        if name not in sets:
            continue
        deviations, columns = sets[name], np.flatnonzero(exposure)
        steps = np.flatnonzero(deviations.uncertain)
        volumes = program.picks(problem.cells(columns)[steps].ravel(), np.tile(exposure[columns], len(steps)))
        step_of = np.arange(len(steps)).repeat(len(columns))
        ends = (deviations.low, deviations.high)
        losses = [sums(step_of, len(steps), end[steps][step_of]) @ volumes for end in ends]
        program = with_worst_loss(program, losses, deviations.budget, keys=(name, steps))
    return program


def with_worst_loss(
    program: Program,
    losses: Sequence[sparse.csr_array],
    budget: float | None = None,
    least: float = 0.0,
    keys: tuple[ArrayLike, ...] = (),
) -> Program:
    """Add to the cost, for each row of the `losses`, the largest of them, and at least `least`.

    With a `budget`, only that many rows count: the dual of Bertsimas and Sim (2004). `keys` name the rows.
    """
    program, risk = program.with_columns(
        losses[0].shape[0], lower=least, cost=1.0, label=Label("price_risk", keys=keys)
    )
    cover = program.picks(risk)
    if budget is not None:
        program, price = program.with_columns(1, cost=budget, label=Label("price_budget_dual", keys=keys[:1]))
        cover = program.picks(risk) + program.picks(price.repeat(len(risk)))
    for number, loss in enumerate(losses):
        label = Label("price_risk_covers", keys=(*keys, number))
        program = program.with_rows(widen(loss, len(program)) - cover, upper=0.0, label=label)
    return program
