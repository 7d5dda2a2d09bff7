"""Writing the program that a method solved, for another solver or a closer look."""

import re
from collections.abc import Sequence
from pathlib import Path

from morrow.data.errors import InputError
from morrow.data.store.atomic import replacing
from morrow.optimization.model.problem import Problem
from morrow.optimization.solvers.program import Program


def require_model_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"Cannot export to {path}: name a file that ends in .lp or .mps")


def export_program(program: Program, problem: Problem, path: Path) -> None:
    """The plant's columns and rows are named with their step. What a method adds is numbered."""
    from morrow.optimization.solvers import highs

    model, steps = problem.model, list(map(str, range(len(problem))))
    past = [f"before{lag}" for lag in range(model.past_steps, 0, -1)]
    columns = _names(list(model.column_of), steps + past, len(program), "x")
    rows = _names(model.row_names, steps, len(program.row_lower), "r")
    with replacing(path) as temporary:
        highs.write(program, columns, rows, temporary)


def _names(per_step: Sequence[str], steps: Sequence[str], count: int, prefix: str) -> list[str]:
    # The number keeps apart names that differ only in characters that these formats cannot hold.
    safe = [f"{prefix}{k}_{re.sub(r'[^A-Za-z0-9]+', '_', name)[:100]}" for k, name in enumerate(per_step)]
    named = [f"{name}_{step}" for step in steps for name in safe][:count]
    return named + [f"{prefix}{k}" for k in range(len(named), count)]
