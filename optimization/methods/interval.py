"""`interval`: the best and the worst case over a box Ξ (Kaffash, Ceusters and Deconinck 2021).

    low(y) = min_ξ f(y, ξ),   high(y) = max_ξ f(y, ξ),
    where f(y, ξ) = min { c(ξ) · x : A x ≤ b(ξ), x agrees with y }

Here y is what must be decided ahead. At a weight of 1, as in the paper, each end has a y of its own.
Below that, `one_decision.py` finds one for the whole box.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.optimization.equations.columns import Role
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.methods.adjustable import SPILLS, blend
from morrow.optimization.methods.corners import Corner, at_corner, best_case, dear_corners
from morrow.optimization.methods.one_decision import one_decision
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.methods.with_rules import Structure, best_policy, present_bases
from morrow.optimization.model.exclusive import solve_exclusively
from morrow.optimization.model.problem import Problem
from morrow.optimization.robust.netting import Netting
from morrow.optimization.robust.policy import Policy
from morrow.optimization.robust.prices import with_price_risk
from morrow.optimization.robust.rules import DecisionRules, Terms
from morrow.optimization.robust.sets import UncertaintySet
from morrow.optimization.solvers.program import Infeasible, Program


@dataclass(frozen=True)
class _Case:
    """The best schedule for the inputs at one corner, against the worst prices."""

    problem: Problem
    values: Floats
    program: Program
    objective: float
    cost: Floats


def interval(task: Task) -> MethodResult:
    sets = {name: replace(each, budget=None) for name, each in task.sets().items()}
    return _ends_apart(task, sets) if task.weight == 1 else _ends_together(task, sets)


def _ends_apart(task: Task, sets: UncertaintySet) -> MethodResult:
    """The plan is the worst case's schedule."""
    middle = task.foreseen(task.nominal_problem())
    ends = _best_and_nominal(task, middle, sets)

    def planned(worst: _Case) -> MethodResult:
        outcome = replace(
            _reaching(ends, worst.cost),
            problem=task.nominal_problem().bounding(*_inputs(worst)),
            values=worst.values,
            program=worst.program,
            objective=worst.objective,
        )
        return _with_proof(task, outcome, sets)

    scarce, *others = dear_corners(middle, sets)
    first = _solve_at(task, middle, sets, scarce)
    if (outcome := planned(first)).bound == "guaranteed":  # so no other corner is dearer
        return outcome
    worst = max([first, *(_solve_at(task, middle, sets, each) for each in others)], key=_objective)
    return outcome if worst is first else planned(worst)


def _ends_together(task: Task, sets: UncertaintySet) -> MethodResult:
    """The plan is the nominal case's schedule, under the one decision."""
    problem = task.nominal_problem()
    middle, program, objective = one_decision(task, problem, sets)
    cases = [_solve_at(task, middle, sets, corner) for corner in dear_corners(middle, sets)]
    if not task.model.definitions:  # without a state, each step has a dearest corner of its own
        scarce, plenty = (each.problem.cost_by_step(each.values) for each in cases[:2])
        mixed = {name: at_top ^ (plenty > scarce) for name, at_top in dear_corners(middle, sets)[0].items()}
        cases.append(_solve_at(task, middle, sets, mixed))
    outcome = replace(
        _reaching(_best_and_nominal(task, middle, sets), np.max([each.cost for each in cases], axis=0)),
        problem=problem,
        program=program,
        objective=objective,
        worst_case=max(cases, key=_objective).values,
    )
    # A store is there to take up deviations, and the rules of a proof would hold it to its schedule.
    return outcome if len(task.model.having(Role.STORAGE)) else _with_proof(task, outcome, sets)


def _best_and_nominal(task: Task, middle: Problem, sets: UncertaintySet) -> MethodResult:
    best = best_case(middle, sets)
    (values, _), (best_values, best_program) = task.solve(middle), task.solve(best)
    nominal = task.costs(middle, values)
    outcome = MethodResult(
        middle,
        values,
        None,
        middle.objective(values),
        nominal,
        nominal,
        nominal,
        "estimate",
        best_case=best_values,
        best_objective=best.objective(best_values),
        best_program=best_program,
    )
    return _reaching(outcome, task.costs(best, best_values))


def _reaching(outcome: MethodResult, cost: Floats) -> MethodResult:
    """Where leftover energy has a worth, the best objective need not pay the least money."""
    return replace(outcome, low=np.minimum(outcome.low, cost), high=np.maximum(outcome.high, cost))


def _solve_at(task: Task, problem: Problem, sets: UncertaintySet, corner: Corner) -> _Case:
    problem = at_corner(problem, sets, corner)
    solution, program = solve_exclusively(
        problem, lambda each: task.solver.solve(with_price_risk(each, problem, sets))
    )
    values, prices = problem.values(solution.x), {name: sets[name] for name in sets if name not in corner}
    fixed = Policy(problem, values, DecisionRules(tuple(prices), Terms.joined([]), np.zeros(0)), prices)
    cost = [fixed.cost_range(problem.cash_cost, steps)[1] for steps in (len(problem), task.first_day_steps)]
    return _Case(problem, values, with_price_risk(program, problem, sets), solution.objective, np.array(cost))


def _objective(case: _Case) -> float:
    return case.objective


def _inputs(case: _Case) -> tuple[Ints, Floats, Floats]:
    columns = case.problem.model.having(Role.SERIES)
    assumed = case.values[: len(case.problem), columns]
    return columns, assumed, assumed


def _with_proof(task: Task, outcome: MethodResult, sets: UncertaintySet) -> MethodResult:
    """`guaranteed`, with the rules that make it so, if following the schedule can keep to `high`.

    Each case knows its whole future, and a plant does not. So the proof is a rule for curtailment, markets
    and converters that covers the box at no more than that, while all else keeps to the schedule.
    """
    model, problem, steps = task.model, outcome.problem, len(outcome.problem)
    around = dict(sets)
    for name in sets.keys() & model.series.keys():
        shift, each = outcome.values[:steps, model.series[name]] - task.nominal[name], sets[name]
        low, high = (each.low - shift).clip(None, 0), (each.high - shift).clip(0)
        around[name] = replace(each, low=low, high=high, expected=each.expected - shift)
    decided = outcome.values[:steps].copy()
    decided[:, model.billing] = np.nan
    bases = present_bases(task, list(model.series), *SPILLS, Role.CONVERSION)
    cautious = replace(task, settings=task.settings.model_copy(update={"worst_case_weight": 1.0}))
    try:
        policy = best_policy(
            task, problem, Structure(around, bases, partial(blend, cautious), True, decided)
        )[0]
    except (Infeasible, TimeLimitError):
        return outcome
    netting = Netting(policy)
    high = np.array([netting.cost_range(span)[1] for span in (steps, task.first_day_steps)])
    if netting.unproven.any() or (high > outcome.high + 1e-6 * (1 + np.abs(outcome.high))).any():
        return outcome
    return replace(outcome, bound="guaranteed", rules=policy.rules)
