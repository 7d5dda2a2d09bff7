"""The names of the methods, controls and solvers. The command line reads them, so this imports nothing."""

from typing import Literal, get_args

Method = Literal["deterministic", "interval", "robust", "aaro", "affine", "stochastic"]
Control = Literal["follow", "replan"]
SolverName = Literal["auto", "gurobi", "highs"]
METHODS: tuple[Method, ...] = get_args(Method)
CONTROLS: tuple[Control, ...] = get_args(Control)
SOLVERS: tuple[SolverName, ...] = get_args(SolverName)
USE_LEVEL: tuple[Method, ...] = ("interval", "robust", "aaro", "affine")  # those that plan over a set
