"""Several futures in one program. They share what is decided ahead, and each has its own copy of the rest."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from morrow.data.values import Flags, Floats, Ints
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.program import Label, Program, sums


def decided_ahead(problem: Problem, position_steps: int) -> tuple[Flags, Flags]:
    """Where in a solution the positions of that many steps are, and where the on/off decisions."""
    positions, switches = np.zeros((2, *problem.lower.shape), bool)
    positions[:position_steps, problem.model.having(Role.POSITION)] = True
    switches[: len(problem), problem.model.having(Role.SWITCH)] = True
    return positions, switches


def keeping(problem: Problem, ahead: Flags, decided: Floats) -> Problem:
    return replace(
        problem, lower=np.where(ahead, decided, problem.lower), upper=np.where(ahead, decided, problem.upper)
    )


def with_case(
    program: Program, case: Program, problem: Problem, ahead: Flags, name: str | int
) -> tuple[Program, Ints]:
    """`program` with the rows of `case` at no cost, and the column that each of the case's has in it.

    Both start with the rows and columns of `problem`, and they share the columns flagged `ahead`.
    """
    columns, own = np.arange(len(case)), np.flatnonzero(~ahead.ravel())
    plant_rows = len(problem) * len(problem.model.row_names)
    added = np.arange(ahead.size, len(case))
    for part, label in (
        (own, Label("case", own, (name,))),
        (added, Label("case_helper", keys=(name, added))),
    ):
        program, columns[part] = program.with_columns(
            len(part), case.lower[part], case.upper[part], integer=case.integer[part], label=label
        )
    program.tie_break[columns] = case.tie_break
    matrix = case.matrix @ sums(columns, len(program)).T
    rows, helpers = np.split(np.arange(len(case.row_lower)), [plant_rows])
    for part, label in (
        (rows, Label("case_plant", ~rows, (name,))),
        (helpers, Label("case_helper_row", keys=(name, helpers))),
    ):
        program = program.with_rows(matrix[part], case.row_lower[part], case.row_upper[part], label)
    return replace(program, most_nodes=program.most_nodes or case.most_nodes), columns


def cost_rows(program: Program, cases: list[Program], columns: list[Ints]) -> sparse.csr_array:
    """(cases, columns of `program`): what each case costs."""
    return sparse.csr_array(
        [np.bincount(at, case.cost, len(program)) for case, at in zip(cases, columns, strict=True)]
    )
