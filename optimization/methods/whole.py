"""The program behind a finished plan. A plan does not keep it, and its guards are known only by solving."""

from morrow.optimization.methods import SCHEDULERS
from morrow.optimization.methods.deterministic import deterministic
from morrow.optimization.methods.task import Task
from morrow.optimization.plan.data import PlanData
from morrow.optimization.solvers.choice import Solver
from morrow.optimization.solvers.program import Infeasible, Program


def whole_program(plan: PlanData) -> Program:
    """Where the rule stood in for a solver that ran out of time, it is the problem that the rule ran."""
    solver = Solver("auto" if "gurobi" in plan.solver else "highs", plan.settings)
    task = Task(
        plan.model, plan.clock, plan.outlook, plan.state, plan.settings, solver, positions=plan.positions
    )
    if plan.method not in SCHEDULERS:
        return plan.problem.elastic().program()
    try:
        outcome = SCHEDULERS[plan.method](task)
    except Infeasible:
        outcome = deterministic(task, elastic=True)
    if outcome.whole_program is not None:
        return outcome.whole_program()
    program = outcome.best_program if plan.values is plan.best_case_values else outcome.program
    assert program is not None
    return program
