"""What every method with decision rules does: solve a counterpart, and find what following it can cost."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import FLOWS, Role
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.model.exclusive import overlap_pays, solve_exclusively, without_waste
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.information import InformationBase, information, segregated
from morrow.optimization.robust.netting import Netting
from morrow.optimization.robust.policy import Policy
from morrow.optimization.robust.rules import DecisionRules, Information
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.robust.symbols import Symbols
from morrow.optimization.solvers.program import Infeasible, Program, Solution

# From a nominal program to the program to solve, its columns for the rules, and a second objective.
Formulation = Callable[[Problem, Program, Information, Symbols], tuple[Program, Ints, Floats | None]]


@dataclass(frozen=True)
class Structure:
    """The three choices of a method with rules. `decided` has NaN for all but what was decided before."""

    sets: UncertaintySet
    bases: Sequence[InformationBase]
    formulate: Formulation
    segregated: bool = False
    decided: Floats | None = None
    gap: float | None = None


def solve_with_rules(task: Task, problem: Problem, structure: Structure) -> tuple[MethodResult, Netting]:
    """Below a weight of 1, a pair whose netting may do harm gets one direction in each step."""
    if task.weight < 1:
        problem = _without_arbitrage(task, problem)
    policy, program, objective = best_policy(task, problem, structure)
    if (thrifty := without_waste(problem, policy.values)) is not None:
        policy, program, objective = best_policy(task, thrifty, structure)
    netting = Netting(policy)
    with suppress(Infeasible, TimeLimitError):
        while task.weight < 1 and netting.unproven.any():
            one_way = replace(policy.problem, upper=netting.one_way_upper())
            policy, program, objective = best_policy(task, one_way, structure)
            netting = Netting(policy)

    low, high = np.transpose([netting.cost_range(steps) for steps in (len(problem), task.first_day_steps)])
    nominal = task.costs(problem, policy.values if task.weight == 1 else _as_billed(problem, policy.values))
    outcome = MethodResult(problem, policy.values, program, objective, nominal, low, high, rules=policy.rules)
    pairs = [
        " and ".join(task.model.columns[j].flow for j in pair) for pair in task.model.pairs[netting.unproven]
    ]
    if pairs:
        outcome = outcome.as_estimate(f"its rules count on running {'; '.join(pairs)} at once")
    return outcome, netting


def best_policy(task: Task, problem: Problem, structure: Structure) -> tuple[Policy, Program, float]:
    """The optimum of the counterpart, the counterpart itself, and its objective."""
    model, symbols = task.model, Symbols.of(task.model, structure.sets, structure.bases)
    known = information(problem, symbols.sets, structure.bases, task.block_edges)
    known = segregated(known, symbols.sets) if structure.segregated else known
    decided = np.zeros(0) if structure.decided is None else structure.decided.ravel()
    cells, attempts = np.flatnonzero(np.isfinite(decided)), []

    def solve(nominal: Program) -> Solution:
        program, coefficients, then = structure.formulate(problem, nominal, known, symbols)
        attempts.append((program, coefficients))
        return task.solver.solve(program.fixing(cells, decided[cells]), then, structure.gap)

    # Running both flows of a pair is how an affine rule absorbs both signs of a deviation.
    adjusting = np.isin(model.pairs, known.rules.cell % len(model)).any(axis=1)
    solution, _ = solve_exclusively(problem, solve, np.tile(adjusting, (len(problem), 1)))
    program, columns = attempts[-1]
    coefficients = solution.x[columns]
    steered = np.isin(known.rules.cell % len(model), model.having(*FLOWS)) & (np.abs(coefficients) > 1e-13)
    terms, origin = symbols.on_series(known.rules[steered])
    rules = DecisionRules(tuple(structure.sets), terms, coefficients[steered][origin])
    policy = Policy(problem, problem.values(solution.x), rules, structure.sets)
    return policy, program.keeping(cells, decided[cells]), solution.objective


def present_bases(task: Task, series: Sequence[str], *roles: Role) -> list[InformationBase]:
    """The flows of these roles see the present step."""
    return [InformationBase(j, series, blocks=False, present=True) for j in task.model.having(*roles)]


def _without_arbitrage(task: Task, problem: Problem) -> Problem:
    """Where buying and selling at once would earn, the side that a nominal plan uses less pays that back."""
    pays, pairs = overlap_pays(problem), problem.model.pairs
    if not pays.any():
        return problem
    lesser = task.solve(problem)[0][: len(problem), pairs].argmin(axis=2)
    steps, pair = np.nonzero(pays)
    soft_cost = problem.soft_cost.copy()
    earned = -(problem.cash_cost + soft_cost)[:, pairs].sum(axis=2)
    soft_cost[steps, pairs[pair, lesser[pays]]] += earned[pays]
    return replace(problem, soft_cost=soft_cost)


def _as_billed(problem: Problem, values: Floats) -> Floats:
    """With pairs netted, and with the peaks that these flows set in place of the worst case's."""
    values, pairs = values.copy(), problem.model.pairs
    values[:, pairs] -= values[:, pairs].min(axis=2, keepdims=True)
    problem.bill(values)
    return values
