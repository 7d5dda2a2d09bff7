"""The model of one step while the components write it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from morrow.data.values import Value
from morrow.optimization.equations.algebra import ConcreteModel, Var
from morrow.optimization.equations.columns import Column, Commitment, Meter, Peak, Store
from morrow.optimization.equations.conditions import Profile

Expression = Any  # Pyomo's variables and linear expressions, or a plain zero


@dataclass(frozen=True)
class Reference:
    """What a Pyomo variable stands for: a column, `lag` steps ago, times an optional profile."""

    column: int
    lag: int = 0
    factor: Profile | None = None


@dataclass(frozen=True)
class Conversion:
    """Power that a unit takes from one carrier, and gives to others."""

    name: str
    origin: str
    taken_kw: Expression
    outputs_kw: dict[str, Expression]
    efficiency: float | None  # its best, if it only passes power on to one carrier


@dataclass
class Origins:
    """Where each carrier's power comes from: what the rules on grid charging and export go by."""

    generated_kw: dict[str, Expression] = field(default_factory=lambda: defaultdict(int))
    drawn: dict[str, list[Profile]] = field(default_factory=lambda: defaultdict(list))
    imported_kw: dict[str, Expression] = field(default_factory=lambda: defaultdict(int))
    conversions: list[Conversion] = field(default_factory=list)


@dataclass
class Draft:
    """The Pyomo model of one step, and what the components have said about its parts."""

    step_hours: float
    pyomo: Any = field(default_factory=ConcreteModel)
    columns: list[Column] = field(default_factory=list)
    variables: list[Var] = field(default_factory=list)  # one for each column
    references: dict[int, Reference] = field(default_factory=dict)  # by the variable's id
    series: dict[str, Expression] = field(default_factory=dict)
    constraints: dict[str, Any] = field(default_factory=dict)
    definitions: dict[int, str] = field(default_factory=dict)  # a state's column to its equation
    supplies: dict[str, dict[str, Expression]] = field(default_factory=lambda: defaultdict(dict))
    reports: dict[str, Expression] = field(default_factory=dict)
    payments: dict[str, tuple[Value, Expression]] = field(default_factory=dict)
    penalties: list[tuple[Profile, Expression]] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    eager: list[int] = field(default_factory=list)
    stores: list[Store] = field(default_factory=list)
    peaks: list[Peak] = field(default_factory=list)
    meters: list[Meter] = field(default_factory=list)
    commitments: list[Commitment] = field(default_factory=list)
    origins: Origins = field(default_factory=Origins)
    followed: set[int] = field(default_factory=set)  # the ids of the values that are inputs or prices
    warnings: list[str] = field(default_factory=list)
