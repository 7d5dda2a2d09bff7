"""`affine`: flows are affine forms in the present noise symbols, so the cost is a quadratic form."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from morrow.data.values import Floats, Ints
from morrow.optimization.methods.adjustable import default_bases
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.methods.with_rules import Structure, solve_with_rules
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.counterpart import Counterpart
from morrow.optimization.robust.rules import Information, Terms
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.robust.symbols import Symbols
from morrow.optimization.solvers.program import Label, Program, sums


def affine(task: Task) -> MethodResult:
    """Minimise (1 − w) · centre + w · radius of the cost's enclosure, with w = `radius_weight`."""
    problem = task.nominal_problem()
    sets = {name: replace(each, budget=None) for name, each in task.sets().items()}
    weight = task.settings.radius_weight

    def formulate(
        problem: Problem, nominal: Program, known: Information, symbols: Symbols
    ) -> tuple[Program, Ints, Floats]:
        counterpart = Counterpart(nominal, list(symbols.sets.values()), known, worst_case=False)
        program = counterpart.program
        form = QuadraticForm(problem, symbols.sets, known.rules)
        slopes = form.on_values @ program.picks(np.arange(problem.cash_cost.size))
        slopes += form.on_rules @ program.picks(counterpart.coefficients)
        centre = program.cost + form.midpoints @ slopes
        program, sizes = replace(program, cost=centre).with_columns(
            len(form.radii), label=Label("monomial_size", keys=form.keys)
        )
        for sign in (1, -1):
            program = program.with_rows(
                sparse.hstack([sign * slopes, -sparse.eye_array(len(sizes))]),
                upper=0.0,
                label=Label("monomial_covers", keys=(*form.keys, sign)),
            )
        centre, radius = program.cost, np.zeros(len(program))
        radius[sizes] = form.radii
        blend = (1 - weight) * centre + weight * radius
        return replace(program, cost=blend), counterpart.coefficients, centre if weight >= 0.5 else radius

    structure = Structure(sets, default_bases(task, list(sets), blocks=False), formulate)
    outcome, netting = solve_with_rules(task, problem, structure)
    assert outcome.rules is not None
    form = QuadraticForm(problem, sets, outcome.rules.terms)
    slopes = (
        form.on_values @ outcome.values[: len(problem)].ravel() + form.on_rules @ outcome.rules.coefficients
    )
    spans = np.array([form.step < len(problem), form.step < task.first_day_steps])
    centre, radius = (
        task.costs(problem, outcome.values) + spans @ (form.midpoints * slopes),
        spans @ (form.radii * np.abs(slopes)),
    )
    low = np.minimum(centre - radius, outcome.low) if netting.changes_cost else centre - radius
    added = [netting.most_added(steps) for steps in (len(problem), task.first_day_steps)]
    return replace(outcome, low=low, high=centre + radius + added)


class QuadraticForm:
    """The cost beyond its nominal value, as a sum of monomials δ_i or δ_i · δ_k of one step.

    Each monomial lies within its radius of its midpoint, so the sum of those ranges encloses the cost.
    Their slopes are `on_values` · nominal values + `on_rules` · the rules' coefficients.
    """

    def __init__(self, problem: Problem, sets: UncertaintySet, rules: Terms) -> None:
        model, one = problem.model, len(sets)  # the number `one` stands for the constant factor
        cells = np.arange(problem.cash_cost.size)
        # The factors of the price of each cell: its nominal value, and its exposure to each symbol.
        factors = {one: problem.cash_cost.ravel()} | {
            number: np.tile(model.price_exposure[name], len(problem))
            for number, name in enumerate(sets)
            if name in model.price_exposure
        }
        cell = np.append(cells, rules.cell)
        symbol = np.append(np.full(len(cells), one), rules.series)
        keys, variables, weights = [], [], []
        for number, price in factors.items():
            used = np.flatnonzero((price[cell] != 0) & ((symbol != one) | (number != one)))
            pair = np.minimum(symbol[used], number), np.maximum(symbol[used], number)
            keys.append(np.column_stack([cell[used] // len(model), *pair]))
            variables.append(used)
            weights.append(price[cell[used]])
        monomials, monomial_of = np.unique(np.vstack(keys), axis=0, return_inverse=True)
        entries = np.concatenate(variables)
        slopes = sums(monomial_of, len(monomials), np.concatenate(weights)) @ sums(entries, len(cell)).T
        self.on_values, self.on_rules = slopes.tocsr()[:, : len(cells)], slopes.tocsr()[:, len(cells) :]

        self.step, first, second = monomials.T
        names = np.array([*sets, "1"])
        self.keys = self.step, names[first], names[second]
        ends = np.array([*([each.low, each.high] for each in sets.values()), np.ones((2, len(problem)))])
        products = ends[first, :, self.step][:, :, None] * ends[second, :, self.step][:, None, :]
        low, high = np.where(first == second, 0.0, products.min(axis=(1, 2))), products.max(axis=(1, 2))
        self.midpoints, self.radii = (low + high) / 2, (high - low) / 2
