"""The two references that need no plan: the rule, and perfect foresight."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, sparse

from morrow.data.clock import DAY
from morrow.data.values import Floats, Ints
from morrow.optimization.control.loop import Step, operate
from morrow.optimization.control.rule import Rule, ways_to_use_stores
from morrow.optimization.control.simulation import Run
from morrow.optimization.equations.columns import TRADES, Role
from morrow.optimization.errors import TimeLimitError
from morrow.optimization.model.exclusive import overlap_pays, overlaps, solve_exclusively, with_guards
from morrow.optimization.model.problem import Problem
from morrow.optimization.settings import PlanSettings
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Program

EXACT_STEPS = 200  # on/off decisions are solved up to here, and relaxed beyond
WINDOW = 2 * DAY


def by_rule(problem: Problem) -> Run:
    """With a peak charge, the cheaper of using the stores for a surplus and for shaving peaks."""
    runs = (_by_rule(problem, each) for each in ways_to_use_stores(problem.model))
    return min(runs, key=lambda run: problem.objective(run.values))


def _by_rule(problem: Problem, shaving: bool) -> Run:
    """In a committed market it commits the latest flow that it had metered at that time of day, or zero."""
    model = problem.model
    positions, earlier = np.zeros_like(problem.cash_cost), _latest_metered(problem)
    metered = np.zeros_like(positions)
    rule = Rule(problem, positions, shaving=shaving)

    def decide(step: Step) -> Floats:
        t = step.number
        for each in model.commitments:
            if earlier[t] >= 0:
                x = metered[earlier[t]]
                import_kw = x[each.buy] - x[each.sell] + x[each.shortfall] - x[each.surplus]
                positions[t, [each.buy, each.sell]] = max(import_kw, 0), max(-import_kw, 0)
        metered[t] = rule(step)
        return metered[t]

    return Run(problem, operate(problem, decide))


def _latest_metered(problem: Problem) -> Ints:
    """For each step, the latest at its local time that was over when its day was committed, or −1."""
    conditions, clock = problem.conditions, problem.conditions.clock
    known_steps = {
        day: int(conditions.index.searchsorted(clock.issue_time(day) - clock.step, "right"))
        for day in set(conditions.local.date)
    }
    seen: dict[object, list[int]] = {}
    earlier = np.full(len(problem), -1)
    for t, (day, time) in enumerate(zip(conditions.local.date, conditions.local.time, strict=True)):
        same_time = seen.setdefault(time, [])
        earlier[t] = next((step for step in reversed(same_time) if step < known_steps[day]), -1)
        same_time.append(t)
    return earlier


def with_foresight(problem: Problem, solver_name: str, settings: PlanSettings) -> tuple[Run, bool, str]:
    """The least cost of the whole period, whether that is only a lower bound, and the solver."""
    problem = problem.without_imbalance().elastic()
    model = problem.model
    patient = Solver(solver_name, PlanSettings(time_limit=DAY))
    solver = Solver(
        solver_name, PlanSettings(time_limit=max(settings.time_limit, PlanSettings().time_limit), mip_gap=0)
    )
    switches = bool(len(model.having(Role.SWITCH)))
    if len(problem) <= EXACT_STEPS or not switches:
        try:
            narrowed = (
                problem if switches or overlap_pays(problem).any() else _around_overlaps(problem, patient)
            )
            solution, _ = solve_exclusively(narrowed, solver.solve)
            if not solver.record.timed_out:
                used = solver.record.solvers | patient.record.solvers
                return Run(problem, problem.values(solution.x)), False, "+".join(sorted(used))
        except TimeLimitError:
            pass
    program = _with_purchases_bound_to_use(problem)
    relaxed = patient.solve(replace(program, integer=np.zeros(len(program), bool)))
    return Run(problem, problem.values(relaxed.x)), True, patient.record.solver


def _with_purchases_bound_to_use(problem: Problem) -> Program:
    """The guarded program, in which even a fractional direction cannot buy without limit in order to sell.

    buy ≤ what the other flows take + direction × the net demand, which holds for either whole direction.
    """
    model, guarded = problem.model, overlap_pays(problem)
    program = with_guards(problem, guarded)
    steps, pair = np.nonzero(guarded)
    directions = np.arange(len(program) - len(steps), len(program))
    trades = np.isin(model.pairs[pair, 0], model.having(*TRADES))
    steps, pair, directions = steps[trades], pair[trades], directions[trades]
    buy, sell = problem.cells(model.pairs)[steps, pair].T
    carrier = model.rows.dense()[model.balances][:, model.pairs[pair, 0]].argmax(axis=0)
    balances = program.matrix[steps * len(model.row_names) + model.balances[carrier]]
    fixed = program.lower == program.upper
    demand_kw = -balances @ np.where(fixed, program.lower, 0)
    taken = (-(balances + program.picks(sell))).maximum(0) @ sparse.diags_array(1.0 * ~fixed)
    return program.with_rows(program.picks(buy) - taken - program.picks(directions, demand_kw), upper=0.0)


def _around_overlaps(problem: Problem, solver: Solver) -> Problem:
    """Solve without binaries, and leave open only the days around a step that needs one."""
    values = problem.values(solver.solve(problem.program()).x)
    reach = WINDOW // problem.conditions.clock.step
    near = ndimage.maximum_filter1d(overlaps(problem, values).any(axis=1), 2 * reach + 1)
    settled = np.append(~near, np.ones(problem.model.past_steps, bool))[:, None]
    return replace(
        problem,
        lower=np.where(settled, values, problem.lower),
        upper=np.where(settled, values, problem.upper),
    )
