"""The mean cost of decision rules over scenarios, as the meter would settle it.

A rule may buy and sell at once, but only the net flow n is settled. With the prices c₁ and c₂ of the two,

    cost = c₁ · n + (c₁ + c₂) · max(−n, 0)

which is convex in n, and takes one column for each step and scenario. All else is linear in the rules.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import TRADES
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.policy import through_states
from morrow.optimization.robust.rules import Terms
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.robust.symbols import Symbols
from morrow.optimization.solvers.program import Label, Program

LATER_SCENARIOS = 6  # the later days only say what the first day's last energy is worth


def with_expected_cost(
    program: Program,
    coefficients: Ints,
    rules: Terms,
    problem: Problem,
    symbols: Symbols,
    scenarios: Sequence[Mapping[str, Floats]],
    first_day_steps: int,
) -> Program:
    """The program with that mean as its cost. `coefficients` are the columns of the terms of the `rules`.

    A scenario counts as far as it lies within each step's interval, since no rule is made for more.
    """
    seen = _seen(rules, problem, symbols, scenarios)
    shares = np.ones((len(scenarios), len(problem)))
    shares[LATER_SCENARIOS:, first_day_steps:] = 0
    shares /= shares.sum(axis=0)
    cost = at_expected_prices(problem, symbols.series)
    pairs = problem.model.pairs
    traded = problem.cells(pairs[np.isin(pairs[:, 0], problem.model.having(*TRADES))]).reshape(-1, 2)
    spread = cost.ravel()[traded].sum(axis=1)
    netted = np.isin(traded, rules.cell).any(axis=1) & (spread > 0)
    (one, other), spread = traded[netted].T, spread[netted]
    cost.flat[other] -= spread

    linear = np.zeros(len(program))
    linear[: cost.size] = cost.ravel()
    means = (shares[:, rules.cell // len(problem.model)] * seen).sum(axis=0)
    linear[coefficients] = through_states(problem, cost).ravel()[rules.cell] * means
    weights = shares[:, other // len(problem.model)] * spread
    scenario, pair = np.nonzero(weights)
    program, settled = replace(program, cost=linear).with_columns(
        len(pair), cost=weights[scenario, pair], label=Label("netted", other[pair], (scenario,))
    )
    net = (program.picks(one) - program.picks(other))[pair]
    moves = net[:, rules.cell].tocoo()
    moves.data *= seen[scenario[moves.row], moves.col]
    rows = net + moves @ program.picks(coefficients) + program.picks(settled)
    return program.with_rows(rows, lower=0.0, label=Label("netting", other[pair], (scenario,)))


def at_expected_prices(problem: Problem, sets: UncertaintySet) -> Floats:
    """(steps, columns): the objective's weights."""
    cost = problem.cash_cost + problem.soft_cost
    for name, exposure in problem.model.price_exposure.items():
        if name in sets:
            cost = cost + np.outer(sets[name].expected, exposure)
    return cost


def _seen(
    rules: Terms, problem: Problem, symbols: Symbols, scenarios: Sequence[Mapping[str, Floats]]
) -> Floats:
    """(scenarios, terms)."""
    (terms, origin), nominal = symbols.on_series(rules), problem.conditions.series
    seen = np.zeros((len(scenarios), len(rules)))
    for row, came in zip(seen, scenarios, strict=True):
        within = [
            (came[name] - nominal[name]).clip(each.low, each.high) for name, each in symbols.series.items()
        ]
        np.add.at(row, origin, terms.sums(within))
    return seen
