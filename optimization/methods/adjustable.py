"""`aaro` and `robust`: the least worst-case cost (Eingartner et al. 2024; Hönen, Hurink and Zwart).

    min max_δ c(δ) · x(δ)   subject to   A x(δ) ≤ b(δ) for every deviation δ in the set

The recourse is an affine decision rule, x(δ) = x₀ + X δ, in which each flow sees only its information base.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import FLOWS, STORES, Role
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.exclusive import solve_exclusively, without_waste
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.counterpart import Counterpart, Information
from morrow.optimization.robust.information import InformationBase, information, information_bases
from morrow.optimization.robust.prices import with_price_risk
from morrow.optimization.robust.ranges import cost_range
from morrow.optimization.robust.rules import DecisionRules
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Infeasible, Program, Solution

# From a nominal program to the program to solve, its columns for the rules, and a second objective.
Formulation = Callable[[Program, Information], tuple[Program, np.ndarray, Floats | None]]


def aaro(task: Task) -> MethodResult:
    if task.settings.adjust is None:
        return _default_structure(task)
    bases = information_bases(task.model, task.settings.adjust)
    outcome = _least_worst_case(task, task.sets(), bases)
    early = task.block_edges[1] < task.first_day_steps
    warnings = [
        f"{task.model.columns[base.column].flow} adjusts on the committed day. "
        "Such changes are settled as imbalance, at prices that cost.high does not count."
        for base in bases
        if task.model.columns[base.column].role is Role.POSITION and (base.present or early)
    ]
    return replace(outcome, warnings=tuple(warnings))


def robust(task: Task) -> MethodResult:
    """Nothing is steered. Supply beyond demand goes to whatever can spill or absorb it."""
    model = task.model
    bases = []
    for balance in model.rows.dense()[model.balances]:
        outlets = [j for j in model.having(Role.CURTAILMENT, Role.MARKET, Role.IMBALANCE) if balance[j] < 0]
        outlets = [j for j in outlets if model.columns[j].upper != 0]
        outlets = outlets or [j for j in model.having(Role.STORAGE) if balance[j] < 0]
        series = [name for name, column in model.series.items() if balance[column]]
        bases += [InformationBase(j, series, blocks=False, present=True) for j in outlets]
    return _least_worst_case(task, task.sets(), bases)


def _default_structure(task: Task) -> MethodResult:
    """Stores keep to a schedule, unless nothing else can take up the deviations.

    Rules for stores lower the worst case by a few per cent, and take fifteen times as long to solve.
    """
    sets, series, stores = task.sets(with_totals=True), list(task.model.series), task.model.having(*STORES)
    try:
        lean = [each for each in default_bases(task, series, blocks=False) if each.column not in stores]
        return _least_worst_case(task, sets, lean)
    except Infeasible:
        return _least_worst_case(task, sets, default_bases(task, series, blocks=True))


def default_bases(task: Task, series: Sequence[str], blocks: bool) -> list[InformationBase]:
    """Every flow may react to the present step, except the first day's positions."""
    model = task.model
    bases = []
    for j in model.having(*FLOWS):
        committed = model.columns[j].role is Role.POSITION
        bases.append(
            InformationBase(j, series, blocks, present=True, first_step=task.first_day_steps * committed)
        )
    return bases


def _least_worst_case(task: Task, sets: UncertaintySet, bases: Sequence[InformationBase]) -> MethodResult:
    problem = task.nominal_problem()

    def formulate(program: Program, known: Information) -> tuple[Program, np.ndarray, Floats | None]:
        counterpart = Counterpart(with_price_risk(program, problem, sets), list(sets.values()), known)
        if not task.settings.second_solve:
            return counterpart.program, counterpart.coefficients, None
        cost = problem.flat(_at_expected_prices(problem, sets))
        expected = np.zeros(len(counterpart.program))
        expected[: len(cost)] = cost
        seen = known.rules.sums([each.expected for each in sets.values()])
        expected[counterpart.coefficients] = cost[known.rules.cell] * seen
        return counterpart.program, counterpart.coefficients, expected

    return solve_with_rules(task, problem, sets, bases, formulate)


def solve_with_rules(
    task: Task,
    problem: Problem,
    sets: UncertaintySet,
    bases: Sequence[InformationBase],
    formulate: Formulation,
) -> MethodResult:
    """Solve a counterpart, and read the rules and the range of cost from it."""
    model = task.model
    known = information(problem, sets, bases, task.block_edges)
    attempts = []

    def solve(nominal: Program) -> Solution:
        program, coefficients, then = formulate(nominal, known)
        attempts.append((program, coefficients))
        return task.solver.solve(program, then)

    exempt = _adjusting_pairs(problem, known)
    solution, _ = solve_exclusively(problem, solve, exempt)
    if (thrifty := without_waste(problem, problem.values(solution.x))) is not None:
        solution, _ = solve_exclusively(thrifty, solve, exempt)
    program, columns = attempts[-1]
    coefficients, values = solution.x[columns], problem.values(solution.x)
    steered = np.isin(known.rules.cell % len(model), model.having(*FLOWS)) & (np.abs(coefficients) > 1e-13)
    rules = DecisionRules(tuple(sets), known.rules[steered], coefficients[steered])
    spans = len(problem), task.first_day_steps
    low, high = np.transpose([cost_range(problem, values, rules, sets, steps) for steps in spans])
    return MethodResult(
        problem, values, program, solution.objective, task.costs(problem, values), low, high, rules=rules
    )


def _adjusting_pairs(problem: Problem, known: Information) -> np.ndarray:
    """(steps, pairs). Running both flows of a pair is how one rule absorbs both signs of a deviation."""
    model: PlantModel = problem.model
    adjusts = np.isin(model.pairs, known.rules.cell % len(model)).any(axis=1)
    return np.tile(adjusts, (len(problem), 1))


def _at_expected_prices(problem: Problem, sets: UncertaintySet) -> Floats:
    cost = problem.cash_cost + problem.soft_cost
    for name, exposure in problem.model.price_exposure.items():
        if name in sets:
            cost = cost + np.outer(sets[name].expected, exposure)
    return cost
