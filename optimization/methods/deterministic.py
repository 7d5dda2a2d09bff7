"""`deterministic`: the least cost at the point forecast ξ̂, the baseline of Kaffash et al. (2021).

min c(ξ̂) · x   subject to   A x ≤ b(ξ̂)
"""

from morrow.optimization.methods.task import MethodResult, Task


def deterministic(task: Task, elastic: bool = False) -> MethodResult:
    """`elastic` gives the plan with the least shortfall where no plan meets every requirement."""
    problem = task.foreseen(task.problem(task.outlook.points))
    if elastic:
        problem = problem.elastic()
    values, program = task.solve(problem)
    cost = task.costs(problem, values)
    return MethodResult(problem, values, program, problem.objective(values), cost, cost, cost, "estimate")
