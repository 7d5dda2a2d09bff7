"""The plan of last resort, when the solver finds nothing in time: the rule, run on the point forecast."""

from morrow.optimization.control.loop import operate
from morrow.optimization.control.rule import Rule
from morrow.optimization.methods.task import MethodResult, Task


def stopgap(task: Task) -> MethodResult:
    problem = task.problem(task.outlook.points).elastic()
    values = operate(problem, Rule(problem))
    cost = task.costs(problem, values)
    return MethodResult(problem, values, None, problem.objective(values), cost, cost, cost, "estimate")
