"""`interval`: the best and the worst case over a box Ξ, solved apart (Kaffash, Ceusters and Deconinck 2021).

low = min_ξ f(ξ),   high = max_ξ f(ξ),   where f(ξ) = min { c(ξ) · x : A x ≤ b(ξ) }
"""

from dataclasses import replace

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.equations.columns import Role
from morrow.optimization.methods.monotone import excess_is_free
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.model.exclusive import solve_exclusively
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.prices import with_price_risk
from morrow.optimization.robust.ranges import cost_range
from morrow.optimization.robust.rules import DecisionRules, Terms
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Program

Corner = dict[str, np.ndarray]  # for each uncertain input, the steps in which it is at its upper end


def interval(task: Task) -> MethodResult:
    sets = {name: replace(each, budget=None) for name, each in task.sets().items()}
    middle = task.foreseen(task.nominal_problem())
    best = _best_case(middle, sets)
    best_values, _ = task.solve(best)

    corner = _scarce_corner(middle, sets)
    worst, values, program, objective = _at_corner(task, middle, sets, corner)
    dearest = -_best_case(replace(worst, cash_cost=-worst.cash_cost), sets).cash_cost
    proven = excess_is_free(worst, values, sets, best.cash_cost, dearest)
    if not proven:
        for other in _other_corners(middle, sets, corner):
            candidate = _at_corner(task, middle, sets, other)
            if candidate[3] > objective:
                worst, values, program, objective = candidate

    no_rules = DecisionRules((), Terms.joined([]), np.zeros(0))
    high = [
        cost_range(worst, values, no_rules, sets, steps)[1] for steps in (len(worst), task.first_day_steps)
    ]
    nominal = task.costs(middle, task.solve(middle)[0])
    # Where leftover energy has a worth, the best objective need not pay the least money.
    costs = np.array([task.costs(best, best_values), nominal, high])
    return MethodResult(
        worst,
        values,
        program,
        objective,
        nominal,
        costs.min(axis=0),
        costs.max(axis=0),
        "guaranteed" if proven else "estimate",
        best_case=best_values,
        best_objective=best.objective(best_values),
    )


def _best_case(problem: Problem, sets: UncertaintySet) -> Problem:
    """The solver picks the inputs too. Each flow gets its better price, since a step either buys or sells."""
    cash_cost = problem.cash_cost
    for name, deviations in sets.items():
        if name in problem.model.series:
            centre = problem.conditions.series[name]
            problem = problem.bounding(
                problem.model.series[name], centre + deviations.low, centre + deviations.high
            )
        if (exposure := problem.model.price_exposure.get(name)) is not None:
            cash_cost = cash_cost + np.minimum(
                np.outer(deviations.low, exposure), np.outer(deviations.high, exposure)
            )
    return replace(problem, cash_cost=cash_cost)


def _at_corner(
    task: Task, problem: Problem, sets: UncertaintySet, corner: Corner
) -> tuple[Problem, Floats, Program, float]:
    """The best schedule for these inputs against the worst prices."""
    for name, at_top in corner.items():
        series = problem.conditions.series[name] + np.where(at_top, sets[name].high, sets[name].low)
        problem = problem.bounding(problem.model.series[name], series, series)
    solution, program = solve_exclusively(
        problem, lambda each: task.solver.solve(with_price_risk(each, problem, sets))
    )
    return problem, problem.values(solution.x), with_price_risk(program, problem, sets), solution.objective


def _scarce_corner(problem: Problem, sets: UncertaintySet) -> Corner:
    """The least supply and the most demand."""
    model = problem.model
    supplied = model.rows.dense()[model.balances].sum(axis=0)
    return {name: np.full(len(problem), supplied[j] < 0) for name, j in model.series.items() if name in sets}


def _other_corners(problem: Problem, sets: UncertaintySet, scarce: Corner) -> list[Corner]:
    """Plenty in place of scarcity: where selling costs money, where buying earns it, and throughout."""
    model = problem.model
    balances = model.rows.dense()[model.balances]
    trades = model.having(Role.MARKET, Role.POSITION)
    corners = [{name: ~at_top for name, at_top in scarce.items()}]
    for direction in (-1, 1):
        corner = {}
        for name, at_top in scarce.items():
            carriers = balances[:, model.series[name]] != 0
            columns = trades[(balances[carriers][:, trades] == direction).any(axis=0)]
            corner[name] = at_top ^ (direction * problem.cash_cost[:, columns] < 0).any(axis=1)
        if not any(all((corner[name] == seen[name]).all() for name in corner) for seen in (scarce, *corners)):
            corners.append(corner)
    return corners
