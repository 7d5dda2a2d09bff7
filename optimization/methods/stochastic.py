"""`stochastic`: a two-stage program over scenarios s (Birge and Louveaux 2011).

    min (1 − w) · mean_s f_s(y) + w · CVaR_s f_s(y),
    where f_s(y) = min { c_s · x : A x ≤ b_s, x agrees with y }

The first stage y is the positions and on/off decisions, the rest of x is recourse, and w is `cvar_weight`.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.equations.columns import Role
from morrow.optimization.methods.cases import cost_rows, decided_ahead, keeping, with_case
from morrow.optimization.methods.scenarios import SCENARIOS, representative
from morrow.optimization.methods.task import MethodResult, Task
from morrow.optimization.model.exclusive import overlap_pays
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Infeasible, Label, Program

# On/off decisions against many scenarios take minutes, to gain less than so few scenarios can tell.
SWITCHING_SCENARIOS = 5
GUESSING_SCENARIOS = 5  # their positions, as a start, halve the time for all


def stochastic(task: Task) -> MethodResult:
    point = task.problem(task.outlook.points)
    futures = [
        _future(task, point, each) for each in representative(task, task.settings.scenarios or SCENARIOS)
    ]
    positions, switches = decided_ahead(point, task.first_day_steps)
    ahead = positions | switches

    program, decided = None, np.zeros(point.lower.shape)
    if switches.any():
        few = futures[: task.settings.scenarios or SWITCHING_SCENARIOS]
        program, decided = _decide(task, point, few, ahead, task.switching_gap)
    if positions.any():
        program, decided = _decide(task, keeping(point, switches, decided), futures, ahead)
    try:
        values, nominal_program = task.solve(keeping(point, ahead, decided))
    except Infeasible:  # the scenarios may miss requirements at a penalty; the schedule may not
        values, nominal_program = task.solve(keeping(point, positions, decided))

    optima = task.solver.solve_alike([keeping(each, ahead, values).program() for each in futures])
    runs = [point.values(x) for x in optima]
    objectives = np.array([each.objective(run) for each, run in zip(futures, runs, strict=True)])
    costs = np.array([task.costs(each, run) for each, run in zip(futures, runs, strict=True)])
    nominal, weight = task.costs(point, values), task.settings.cvar_weight
    objective = (1 - weight) * objectives.mean() + weight * _tail_mean(objectives, task.settings.cvar_level)
    low, high = np.minimum(costs.min(axis=0), nominal), np.maximum(costs.max(axis=0), nominal)
    outcome = MethodResult(
        point, values, program or nominal_program, objective, nominal, low, high, "scenarios"
    )
    in_stages = switches.any() or task.first_day_steps < len(point)
    return replace(
        outcome, whole_program=partial(_whole, task, point, futures, ahead, values if in_stages else None)
    )


def _whole(
    task: Task, point: Problem, futures: list[Problem], ahead: Flags, decided: Floats | None
) -> Program:
    """Every scenario over the whole horizon. What a smaller problem has `decided` is kept."""
    program, cases, columns = _linear(point).program(), [each.program() for each in futures], []
    for number, case in enumerate(cases):
        program, at = with_case(program, case, point, ahead, number)
        columns.append(at)
    if decided is not None:
        program = program.keeping(np.flatnonzero(ahead), decided[ahead])
    costs, weight = cost_rows(program, cases, columns), task.settings.cvar_weight
    program = replace(program, cost=(1 - weight) * costs.mean(axis=0))
    return _with_cvar(program, costs, weight, task.settings.cvar_level)


def _decide(
    task: Task, point: Problem, futures: list[Problem], ahead: Flags, gap: float | None = None
) -> tuple[Program, Floats]:
    """The values of what is decided `ahead`, within the bounds of `point`."""
    program, mean = _extensive_form(task, point, futures, ahead)
    if len(futures) > 2 * GUESSING_SCENARIOS and program.is_linear:
        roughly = replace(task, solver=Solver("highs", task.settings))
        _, rough = _decide(roughly, point, futures[:GUESSING_SCENARIOS], ahead)
        guess = np.full(len(program), np.nan)
        guess[mean[np.flatnonzero(ahead)].indices] = rough[ahead]
        program = replace(program, guess=guess)
    decided = point.values(mean @ task.solver.solve(program, gap=gap).x[: mean.shape[1]]).copy()
    switches = task.model.having(Role.SWITCH)
    decided[:, switches] = decided[:, switches].round()
    for commitment in task.model.commitments:
        position = [commitment.buy, commitment.sell]
        decided[:, position] -= decided[:, position].min(axis=1, keepdims=True)
    return program, decided


def _future(task: Task, point: Problem, series: dict[str, Floats]) -> Problem:
    problem = Problem.of(task.model, replace(point.conditions, series=series), "free", point.penalty_per_kwh)
    states = task.model.having(Role.STATE)
    problem.soft_cost[:, states] = point.soft_cost[:, states]  # leftover energy is worth the same in all
    return _linear(problem)


def _linear(problem: Problem) -> Problem:
    """A scenario needs no binaries: it may miss requirements at a penalty, and an overlap earns nothing."""
    soft_cost, pairs = problem.soft_cost.copy(), problem.model.pairs
    soft_cost[:, pairs[:, 1]] -= (problem.cash_cost + soft_cost)[:, pairs].sum(axis=2) * overlap_pays(problem)
    return replace(problem, soft_cost=soft_cost).elastic()


def _extensive_form(
    task: Task, point: Problem, futures: list[Problem], ahead: Flags
) -> tuple[Program, sparse.csr_array]:
    """The first day once for each scenario. The later days once, at the point forecast, from the mean state.

    Returns the program, and the matrix from its columns to the mean over the scenarios.
    """
    model, count = task.model, len(futures)
    first_day = np.arange(ahead.size) < task.first_day_steps * len(model)
    own = first_day & ~ahead.ravel()
    shared_count, own_count = int((~own).sum()), int(own.sum())
    width = shared_count + count * own_count

    places = np.empty((count, len(own)), np.intp)  # of each scenario's columns in the program
    places[:, ~own] = np.arange(shared_count)
    places[:, own] = shared_count + np.arange(count * own_count).reshape(count, own_count)
    cells = np.tile(np.arange(len(own)), count)
    mean = sparse.csr_array(
        (np.full(places.size, 1 / count), (cells, places.ravel())), shape=(len(own), width)
    )
    later = _linear(point).program()
    days = [each.program() for each in futures]
    rows = task.first_day_steps * len(model.row_names)
    weights = np.ravel([np.where(first_day, day.cost, later.cost) for day in days])
    costs = sparse.csr_array(
        (weights, places.flatten(), np.arange(count + 1) * len(own)), shape=(count, width)
    )
    costs.eliminate_zeros()

    def placed(matrix: sparse.csr_array, columns: Ints) -> sparse.csr_array:
        stop = matrix.indptr[rows]
        entries = matrix.data[:stop], columns[matrix.indices[:stop]], matrix.indptr[: rows + 1]
        return sparse.csr_array(entries, shape=(rows, width))

    def gathered(key: str) -> np.ndarray:
        return np.concatenate([getattr(later, key)[~own], *(getattr(day, key)[own] for day in days)])

    program = Program(
        sparse.vstack(
            [
                *(placed(day.matrix, each) for day, each in zip(days, places, strict=True)),
                later.matrix[rows:] @ mean,
            ],
            format="csr",
        ),
        np.concatenate([*(day.row_lower[:rows] for day in days), later.row_lower[rows:]]),
        np.concatenate([*(day.row_upper[:rows] for day in days), later.row_upper[rows:]]),
        gathered("lower"),
        gathered("upper"),
        (1 - task.settings.cvar_weight) * costs.mean(axis=0),
        later.tie_break @ mean,
        gathered("integer"),
    )
    return _with_cvar(program, costs, task.settings.cvar_weight, task.settings.cvar_level), mean


def _with_cvar(program: Program, costs: sparse.csr_array, weight: float, level: float) -> Program:
    """Add the weighted mean of the worst 1 − `level` of the costs (Rockafellar and Uryasev 2000)."""
    if not weight:
        return program
    count = costs.shape[0]
    keys = (np.arange(count),)
    program, _ = program.with_columns(1, lower=-np.inf, cost=weight, label=Label("value_at_risk"))
    program, _ = program.with_columns(
        count, cost=weight / (count * (1 - level)), label=Label("tail", keys=keys)
    )
    return program.with_rows(
        sparse.hstack([costs, -np.ones((count, 1)), -sparse.eye_array(count)]),
        upper=0.0,
        label=Label("tail_covers", keys=keys),
    )


def _tail_mean(costs: Floats, level: float) -> float:
    tail = len(costs) * (1 - level)
    return float(np.sort(costs)[::-1] @ (tail - np.arange(len(costs))).clip(0, 1) / tail)
