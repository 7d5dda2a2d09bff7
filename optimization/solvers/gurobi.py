"""Gurobi."""

import functools

import gurobipy
import numpy as np
from gurobipy import GRB

from morrow.data.errors import MorrowError
from morrow.data.values import Floats
from morrow.optimization.errors import LicenceError, TimeLimitError
from morrow.optimization.solvers.program import Infeasible, Program, Solution, Unbounded, near_optimum

TRIAL_VARIABLES = 2000  # the most that the licence bundled with gurobipy solves


def solve(program: Program, seconds: float, gap: float, then: Floats | None) -> Solution:
    """Solve, and with `then` minimise that among the optima."""
    try:
        with gurobipy.Model(env=_environment()) as model:
            model.Params.TimeLimit, model.Params.MIPGap, model.Params.DualReductions = seconds, gap, 0
            return _optimise(model, program, then)
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise LicenceError("Gurobi's licence is too small for this model") from None
        raise MorrowError(f"Gurobi failed with error {error.errno}") from None


@functools.cache
def has_trial_licence() -> bool:
    """Whether the licence is the bundled one, which alone limits a model's size."""
    with gurobipy.Model(env=_environment()) as model:
        model.addMVar(TRIAL_VARIABLES + 1)
        try:
            model.optimize()
        except gurobipy.GurobiError as error:
            return error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED
    return False


@functools.cache
def _environment() -> gurobipy.Env:
    try:
        return gurobipy.Env(params={"OutputFlag": 0})
    except gurobipy.GurobiError as error:
        # Gurobi's own text can quote the licence's keys, so it is not passed on.
        cause = "has expired" if "expired" in str(error).lower() else "is missing or invalid"
        raise LicenceError(f"Gurobi's licence {cause} (error {error.errno})") from None


def _optimise(model: gurobipy.Model, program: Program, then: Floats | None) -> Solution:
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(program), lb=program.lower, ub=program.upper, obj=program.cost, vtype=kinds)
    equal = program.row_lower == program.row_upper
    sides = (
        (GRB.EQUAL, equal, program.row_upper),
        (GRB.LESS_EQUAL, ~equal & np.isfinite(program.row_upper), program.row_upper),
        (GRB.GREATER_EQUAL, ~equal & np.isfinite(program.row_lower), program.row_lower),
    )
    for sense, rows, bounds in sides:
        if rows.any():
            model.addMConstr(program.matrix[rows], x, sense, bounds[rows])
    model.Params.NodeLimit = program.most_nodes or GRB.INFINITY
    model.optimize()
    if model.Status == GRB.NODE_LIMIT and not model.SolCount:
        model.Params.NodeLimit = GRB.INFINITY
        model.optimize()
    if model.Status == GRB.INFEASIBLE:
        raise Infeasible
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
        raise Unbounded
    timed_out = model.Status == GRB.TIME_LIMIT
    if timed_out and not model.SolCount:
        raise TimeLimitError(f"Gurobi found no solution within plan.time_limit = {model.Params.TimeLimit:g}s")
    if not model.SolCount:
        raise MorrowError(f"Gurobi failed with status {model.Status}")
    values, objective = np.array(x.X), model.ObjVal
    bound = model.ObjBound if model.IsMIP else -np.inf if timed_out else objective
    if then is not None and not timed_out:
        model.addConstr(program.cost @ x <= near_optimum(objective))
        x.setAttr("Obj", then)
        model.optimize()
        timed_out = model.Status == GRB.TIME_LIMIT
        if model.Status == GRB.OPTIMAL:
            values = np.array(x.X)
    return Solution(values, objective, bound, timed_out)
