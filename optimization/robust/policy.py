"""Set points with their rules, and how far they and their cost can range over a set."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import spsolve

from morrow.data.values import Floats, Ints
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.rules import DecisionRules, Terms
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import sums


@dataclass(frozen=True)
class Policy:
    """`rules` number their series in the order of `sets`. Nothing is netted or clipped here."""

    problem: Problem
    values: Floats
    rules: DecisionRules
    sets: UncertaintySet

    def cost_range(self, cash_cost: Floats, steps: int) -> Floats:
        """The least and the most paid in the first `steps`. With uncertain prices it is an enclosure."""
        problem, cash_cost = self.problem, cash_cost.copy()
        cash_cost[steps:] = 0
        bounds = self._range(cash_cost)
        for name, volumes in self._volumes.items():
            prices, counted = self.sets[name], np.arange(len(problem)) < steps
            changes = counted * np.vstack([prices.low * volumes, prices.high * volumes])
            saved_or_lost = replace(prices, low=changes.min(axis=0), high=changes.max(axis=0))
            bounds += [saved_or_lost.worst(np.full(len(problem), sign)).sum() for sign in (-1.0, 1.0)]
        return bounds

    @cached_property
    def _volumes(self) -> dict[str, Floats]:
        """For each uncertain price, (2, steps): the least and the most that is traded at it."""
        problem, volumes = self.problem, {}
        model, steps = problem.model, np.arange(len(problem))
        budgeted = any(self.sets[name].budget is not None for name in self.sets.keys() & model.series.keys())
        for name in (name for name in model.price_exposure if name in self.sets):
            exposure = model.price_exposure[name]
            if budgeted or exposure[list(model.definitions)].any():
                ranges = [self._range(np.outer(steps == step, exposure)) for step in steps]
                volumes[name] = np.transpose(ranges)
            else:
                by_step = sparse.kron(sparse.eye_array(len(steps), len(self.values)), exposure[None], "csr")
                volumes[name] = self.reach(by_step)
        return volumes

    def _range(self, weights: Floats) -> Floats:
        bounds = np.full(2, (weights * self.values[: len(weights)]).sum())
        for name, slopes in self._moves.gradients(through_states(self.problem, weights)).items():
            if slopes.any():
                bounds += [sign * self.sets[name].most(*(sign * slopes)) for sign in (-1, 1)]
        return bounds

    def where_cost_is(self, sign: int) -> Floats:
        """(steps, columns): the flows at a corner of the set where the cost is high (1) or low (−1)."""
        slopes = self.rules.gradients(self.problem.cash_cost)
        corner = {name: each.worst(sign * slopes[name].sum(axis=0)) for name, each in self.sets.items()}
        return self.values[: len(self.problem)] + self.rules.reaction(corner, *self.problem.cash_cost.shape)

    def reach(self, rows: sparse.csr_array) -> Floats:
        """(2, rows): bounds on each row over the program's columns, with every state held nominal."""
        upwards, downwards = (rows @ moves for moves in self._span_moves)
        least, most = upwards.minimum(downwards).minimum(0), upwards.maximum(downwards).maximum(0)
        return rows @ self.values.ravel() + np.array([least.sum(axis=1), most.sum(axis=1)])

    def price_range(self, groups: Ints) -> Floats:
        """(2, steps, groups): the lowest and the highest sum of the prices of each group's columns."""
        prices = np.array([self.problem.cash_cost[:, groups].sum(axis=2)] * 2)
        for name, exposure in self.problem.model.price_exposure.items():
            if (each := self.sets.get(name)) is not None:
                changes = np.multiply.outer([each.low, each.high], exposure[groups].sum(axis=1))
                prices += np.sort(changes, axis=0)
        return prices

    def limits_allow(self, columns: ArrayLike, change: int, *except_rows: int) -> bool:
        """Whether moving these columns together, up (1) or down (−1), brings no row nearer to a limit."""
        model, cells = self.problem.model, self.problem.cells(np.asarray(columns))
        effects = (
            self._matrix[:, cells.ravel()] @ sums(cells.ravel() // len(model), len(cells), change).T
        ).tocoo()
        row = effects.row % len(model.row_names)
        limit = np.where(effects.data > 0, model.row_upper[row], model.row_lower[row])
        return not (np.isfinite(limit) & (np.abs(effects.data) > 1e-12) & ~np.isin(row, except_rows)).any()

    def rows(self, row: int) -> sparse.csr_array:
        """One of the model's rows, in each step."""
        return self._matrix[np.arange(len(self.problem)) * len(self.problem.model.row_names) + row]

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        model = self.problem.model
        return model.rows.repeat(self.problem.conditions, model.past_steps)

    @cached_property
    def extremes(self) -> Floats:
        """(2, steps, columns): bounds on each flow."""
        problem = self.problem
        reach = self.reach(sparse.eye_array(self.values.size, format="csr")).reshape(2, *self.values.shape)
        return reach.clip(problem.lower, problem.upper)[:, : len(problem)]

    @cached_property
    def _moves(self) -> DecisionRules:
        """The rules, and the inputs as columns that move by their own deviation."""
        model, steps = self.problem.model, np.arange(len(self.problem))
        inputs = [
            Terms.of(self.problem.cells(model.series[name]), number, steps, steps + 1)
            for number, name in enumerate(self.sets)
            if name in model.series
        ]
        coefficients = np.append(self.rules.coefficients, np.ones(len(inputs) * len(steps)))
        return DecisionRules(tuple(self.sets), Terms.joined([self.rules.terms, *inputs]), coefficients)

    @cached_property
    def _span_moves(self) -> list[sparse.csr_array]:
        """(cells, spans): how each cell moves with each span at its upper end, and at its lower end."""
        terms, coefficients = self._moves.terms, self._moves.coefficients
        keys = np.column_stack([terms.series, terms.start, terms.stop])
        spans, span_of = np.unique(keys, axis=0, return_inverse=True)
        low, high = np.zeros((2, len(spans)))
        for number, deviations in enumerate(self.sets.values()):
            if (own := spans[:, 0] == number).any():
                low[own], high[own] = deviations.sum_range(*spans[own, 1:].T)
        return [
            sparse.csr_array(
                (coefficients * end[span_of] * (terms.side != other_side), (terms.cell, span_of)),
                shape=(self.values.size, len(spans)),
            )
            for end, other_side in ((high, -1), (low, 1))
        ]


def through_states(problem: Problem, weights: Floats) -> Floats:
    """(steps, columns): the same change of Σ `weights` × columns, written without the states."""
    model, states = problem.model, np.array(list(problem.model.definitions), np.intp)
    if not weights[:, states].any():
        return weights
    rows = np.add.outer(np.arange(len(problem)) * len(model.row_names), list(model.definitions.values()))
    equations = model.rows.repeat(problem.conditions, model.past_steps)[rows.ravel()]
    worth = spsolve(equations[:, problem.cells(states).ravel()].T.tocsc(), weights[:, states].ravel())
    return weights - (np.atleast_1d(worth) @ equations)[: weights.size].reshape(weights.shape)
