"""The program that a method solved as a Pyomo model, with every column and row under a readable name."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Set, Var
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression

from morrow.data.values import Floats, Ints
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.program import OBJECTIVE, Label, Labels, Program

Name = tuple[Any, ...]  # a Pyomo component's name, then the index in it
_PLANT = ("x", "plant")


def pyomo_model(program: Program, problem: Problem) -> ConcreteModel:
    """The plant's columns are `x[name, step]`, its rows `plant[name, step]`, and the objective is `cost`."""
    model = ConcreteModel("plan")
    column_names, row_names = _names(program, problem)
    variables: list[Any] = [None] * len(program)
    for name, items in _by_component(column_names):
        model.add_component(name, component := Var(Set(initialize=list(items), dimen=None)))
        for index, j in items.items():
            variables[j] = _bounded(component[index], program.lower[j], program.upper[j], program.integer[j])

    def linear(columns: Ints, weights: Floats) -> LinearExpression:
        terms = zip(weights.tolist(), columns.tolist(), strict=True)
        return LinearExpression([MonomialTermExpression((weight, variables[j])) for weight, j in terms])

    matrix = program.matrix
    for name, items in _by_component(row_names):
        model.add_component(name, component := Constraint(Set(initialize=list(items), dimen=None)))
        for index, i in items.items():
            entries = slice(*matrix.indptr[i : i + 2])
            if entries.stop > entries.start:
                body = linear(matrix.indices[entries], matrix.data[entries])
                lower, upper = _finite(program.row_lower[i]), _finite(program.row_upper[i])
                component[index] = (body, upper) if lower == upper else (lower, body, upper)
    paid = np.flatnonzero(program.cost)
    model.cost = Objective(expr=linear(paid, program.cost[paid]))
    return model


def _bounded(variable: Any, lower: float, upper: float, binary: bool) -> Any:
    if lower == upper:
        variable.fix(float(lower))
        return variable
    if binary:
        variable.domain = Binary
    variable.bounds = _finite(lower), _finite(upper)
    return variable


def _finite(bound: float) -> float | None:
    return float(bound) if np.isfinite(bound) else None


def _names(program: Program, problem: Problem) -> tuple[list[Name], list[Name]]:
    """Steps before the start are negative. What no method has named is numbered."""
    model, steps = problem.model, range(len(problem))
    columns: list[Name] = [
        ("x", name, t) for t in (*steps, *range(-model.past_steps, 0)) for name in model.column_of
    ]
    rows: list[Name] = [("plant", name, t) for t in steps for name in model.row_names]
    plant_rows = len(rows)
    columns += [("helper", j) for j in range(len(columns), len(program))]
    rows += [("helper_row", i) for i in range(plant_rows, len(program.row_lower))]

    def subject(about: int) -> Name:
        if about == OBJECTIVE:
            return ("cost",)
        name = columns[about] if about >= 0 else rows[~about]
        return name[1:] if name[0] in _PLANT else name

    def apply(names: list[Name], labels: Labels) -> None:
        for items, label in labels:
            names[items.start : items.stop] = _labelled(label, len(items), subject)

    apply(rows, tuple(each for each in program.row_labels if each[1].about is None))
    apply(columns, program.column_labels)
    apply(rows, program.row_labels)
    return columns, rows


def _labelled(label: Label, count: int, subject: Callable[[int], Name]) -> list[Name]:
    keys = [np.broadcast_to(each, count).tolist() for each in label.keys]
    subjects = [()] * count if label.about is None else [subject(each) for each in label.about.tolist()]
    return [(label.name, *about, *own) for about, *own in zip(subjects, *keys, strict=True)]


def _by_component(names: Sequence[Name]) -> Iterator[tuple[str, dict[Any, int]]]:
    """For each component, the number of each index. An index that recurs gets that number too."""
    components: dict[str, dict[Any, int]] = defaultdict(dict)
    for number, (component, *keys) in enumerate(names):
        index = tuple(keys) if len(keys) > 1 else keys[0] if keys else 0
        components[component][(*keys, number) if index in components[component] else index] = number
    yield from components.items()
