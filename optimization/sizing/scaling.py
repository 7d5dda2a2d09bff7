"""Letting the solver choose a unit's size, without knowing the unit's equations.

The unit is compiled in its largest size, and gets a scale s from 0 to 1. A smaller unit is the same in
proportion, so every constant and bound of its own rows and columns is multiplied by s. A switch δ enters
those rows as the product s · δ, which three rows make linear (Glover 1975).
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse

from morrow.data.errors import InputError
from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem
from morrow.optimization.sizing.catalogue import Offer
from morrow.optimization.sizing.resizing import resized
from morrow.optimization.solvers.program import Program, widen


def with_sizes(
    program: Program, problem: Problem, offers: Mapping[str, Offer]
) -> tuple[Program, dict[str, int]]:
    """The program with the yearly cost of each offer's investment, and the column of each one's scale."""
    scales = {}
    for name, offer in offers.items():
        program, (scales[name],) = program.with_columns(1, upper=1.0)
        program, built = _with_investment(program, offer, scales[name])
        rows, cells = _own(problem, name)
        program = _with_scaled_rows(program, rows, scales[name])
        switches = cells[program.integer[cells]]
        program = _with_scaled_bounds(program, cells, scales[name])
        program = _with_scaled_switches(program, switches, scales[name], built, offer)
    for one, following in pairwise(offers):
        if offers[one].kind == offers[following].kind:  # else each design comes in every order
            program = program.with_rows(_total(program, [scales[following], scales[one]], [1, -1]), upper=0.0)
    return program, scales


def require_proportional(offer: Offer, step_hours: float) -> None:
    """Raises InputError unless twice the unit has the same equations, with twice their constants."""
    models = (PlantModel({offer.kind: resized(offer.component, k)}, step_hours) for k in (1, 2))
    (slopes, constants), (doubled_slopes, doubled_constants) = map(_without_switches, models)
    same = slopes.shape == doubled_slopes.shape and constants.shape == doubled_constants.shape
    if not (same and np.allclose(slopes, doubled_slopes) and np.allclose(2 * constants, doubled_constants)):
        raise InputError(
            f"candidate.{offer.kind}: with {', '.join(offer.component.scaled_keys())} doubled, it is not "
            "the same as two of it. Name all that grows with its size in its class's proportional_keys."
        )


def _without_switches(model: PlantModel) -> tuple[Floats, Floats]:
    """The coefficients of the powers and energies, and the constants and series of their rows."""
    entries = model.rows
    counts = np.isin(entries.column, model.having(Role.SWITCH, Role.TALLY))
    series, rows = np.isin(entries.column, model.having(Role.SERIES)), np.unique(entries.row[~counts])
    constants = np.concatenate([model.row_lower[rows], model.row_upper[rows], entries.coefficient[series]])
    return entries.coefficient[~counts & ~series], constants


def _own(problem: Problem, name: str) -> tuple[Ints, Ints]:
    """The program's rows and columns that belong to a component, and not to a carrier of the same name."""
    model = problem.model
    rows = np.flatnonzero([each.startswith(f"{name}.") for each in model.row_names[: model.first_shared_row]])
    columns = np.flatnonzero(
        [each.name.startswith(f"{name}.") for each in model.columns[: model.first_shared_column]]
    )
    first_rows = np.arange(len(problem)) * len(model.row_names)
    return np.add.outer(first_rows, rows).ravel(), problem.cells(columns).ravel()


def _with_investment(program: Program, offer: Offer, scale: int) -> tuple[Program, int]:
    """At most one piece of the cost curve is chosen, and holds the size. Returns the column of `built`."""
    sizes = np.array(offer.candidate.corners)
    costs = offer.yearly_share * np.array([offer.candidate.cost_of(size) for size in sizes])
    low, high = sizes[:-1] / offer.largest, sizes[1:] / offer.largest
    slopes = np.divide(np.diff(costs), high - low, out=np.zeros(len(low)), where=high > low)
    proportional = len(low) == 1 and low[0] == costs[0] == 0
    program, chosen = program.with_columns(
        len(low), lower=proportional, upper=1.0, cost=costs[:-1] - slopes * low, integer=not proportional
    )
    program, shares = program.with_columns(len(low), upper=1.0, cost=slopes)
    program, (built,) = program.with_columns(1, upper=1.0)
    program = program.with_rows(program.picks(shares) - program.picks(chosen, low), lower=0.0)
    program = program.with_rows(program.picks(shares) - program.picks(chosen, high), upper=0.0)
    for total, parts in ((scale, shares), (built, chosen)):
        program = program.with_rows(_total(program, [total, *parts], [-1, *np.ones(len(parts))]), 0.0, 0.0)
    return program, built


def _with_scaled_rows(program: Program, rows: Ints, scale: int) -> Program:
    lower, upper = program.row_lower.copy(), program.row_upper.copy()
    constants = np.where(np.isfinite(lower[rows]), lower[rows], upper[rows])
    lower[rows] -= constants
    upper[rows] -= constants
    assert np.isin([lower[rows], upper[rows]], [-np.inf, 0, np.inf]).all(), "a row has one constant"
    moved = sparse.csr_array((-constants, (rows, np.full(len(rows), scale))), shape=program.matrix.shape)
    return replace(program, matrix=program.matrix + moved, row_lower=lower, row_upper=upper)


def _with_scaled_bounds(program: Program, cells: Ints, scale: int) -> Program:
    """An input's value and a decision's limit are multiplied by the scale."""
    cells = cells[np.isfinite(program.upper[cells]) & (program.upper[cells] != 0)]
    limits, is_input = program.upper[cells], program.lower[cells] == program.upper[cells]
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[cells], upper[cells] = limits.clip(max=0), limits.clip(min=0)
    scaled = program.picks(cells) - program.picks(np.full(len(cells), scale), limits)
    return replace(program, lower=lower, upper=upper).with_rows(scaled, np.where(is_input, 0, -np.inf), 0.0)


def _with_scaled_switches(program: Program, products: Ints, scale: int, built: int, offer: Offer) -> Program:
    """Each product is zero, or the whole scale. `built` and the smallest size only tighten the relaxation."""
    integer = program.integer.copy()
    integer[products] = False
    program, switches = replace(program, integer=integer).with_columns(len(products), upper=1.0, integer=True)
    product, on = program.picks(products), program.picks(switches)
    rest, off = (
        program.picks(np.full(len(products), whole)) - part for whole, part in ((scale, product), (built, on))
    )
    smallest = offer.candidate.size_range[0] / offer.largest
    for share, switch in ((product, on), (rest, off)):
        program = program.with_rows(sparse.vstack([share - switch, smallest * switch - share]), upper=0.0)
    return program


def _total(program: Program, columns: list[int], weights: list[float]) -> sparse.csr_array:
    row = sparse.csr_array((weights, (np.zeros(len(columns), int), columns)), dtype=float)
    return widen(row, len(program))
