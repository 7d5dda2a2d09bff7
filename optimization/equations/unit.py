"""The words in which a component writes its equations for one step."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from pyomo.core import Binary, Block, ConcreteModel, Constraint, Reals, Var, VarList
from pyomo.repn.standard_repn import generate_standard_repn

from morrow.data.values import Value
from morrow.optimization.equations.columns import Column, Commitment, Peak, Role, SoftConstraint, Store
from morrow.optimization.equations.conditions import Profile

Expression = Any  # Pyomo's variables and linear expressions, or a plain zero


@dataclass(frozen=True)
class Reference:
    """What a Pyomo variable stands for: a column, `lag` steps ago, times an optional profile."""

    column: int
    lag: int = 0
    factor: Profile | None = None


@dataclass
class Draft:
    """The Pyomo model of one step, and what the components have said about its parts."""

    step_hours: float
    pyomo: Any = field(default_factory=ConcreteModel)
    columns: list[Column] = field(default_factory=list)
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
    commitments: list[Commitment] = field(default_factory=list)


class UnitModel:
    """One component's block. Every column is at least zero unless it is an input."""

    def __init__(self, draft: Draft, name: str) -> None:
        self.name = name
        self.step_hours = draft.step_hours
        self._draft = draft
        self._block = Block(concrete=True)
        draft.pyomo.add_component(f"unit_{id(self._block)}", self._block)
        self._block.variables = VarList()

    # Variables

    def decision(self, name: str, role: Role, upper: Profile | None = None, flow: str = "") -> Expression:
        flow = f"{self.name}.{flow or name.removesuffix('_kw')}"
        return self._column(Column(self._key(name), role, 0.0, math.inf if upper is None else upper, flow))

    def state(
        self, name: str, following: Callable[[Expression], Expression], upper: Profile = math.inf
    ) -> Expression:
        """A variable that follows from its own value at the end of the step before."""
        variable = self._column(Column(self._key(name), Role.STATE, 0.0, upper))
        self.require(name, variable - following(self.before(variable)) == 0)
        self._draft.definitions[self._index(variable)] = self._key(name)
        self.report(name, variable)
        return variable

    def slack(self, name: str, soft: SoftConstraint, allowed: Profile = 0.0) -> Expression:
        """How far a requirement is missed. Beyond `allowed`, a plan counts as infeasible."""
        return self._column(Column(self._key(name), Role.SLACK, 0.0, allowed, soft=soft))

    def given(self, name: str, profile: Profile) -> Expression:
        return self._column(Column(self._key(name), Role.GIVEN, profile, profile))

    def input(self, name: str, value: Value) -> Expression:
        """A value that may be uncertain. Components that use the same series share its column."""
        certain = value.model_copy(update={"series": None})
        rest = 0 if certain.is_constant and certain.add == 0 else self.given(f"{name}_given", certain)
        if value.series is None:
            return rest
        if value.series not in self._draft.series:
            whole = Value(series=value.series)
            self._draft.series[value.series] = self._column(Column(value.series, Role.SERIES, whole, whole))
        return value.factor * self._draft.series[value.series] + rest

    def before(self, variable: Expression, steps: int = 1) -> Expression:
        return self._variable(Reference(self._index(variable), steps))

    def times(self, factor: Profile, variable: Expression) -> Expression:
        """A variable times a coefficient that may change from step to step."""
        if isinstance(factor, Value) and factor.is_constant:
            factor = factor.add
        if isinstance(factor, int | float):
            return factor * variable
        reference = self._draft.references[id(variable)]
        return self._variable(Reference(reference.column, reference.lag, factor))

    # Equations and money

    def require(self, name: str, relation: Expression) -> None:
        constraint = Constraint(expr=relation)
        self._block.add_component(f"constraint_{len(self._draft.constraints)}", constraint)
        self._draft.constraints[self._key(name)] = constraint

    def supplies(self, carrier: str, power_kw: Expression) -> None:
        """Add to a carrier's balance. What the component takes is negative."""
        supplies = self._draft.supplies[carrier]
        supplies[self.name] = supplies.get(self.name, 0) + power_kw

    def supplied_by(self, carrier: str, name: str) -> Expression:
        return self._draft.supplies[carrier][name]

    def pays(self, name: str, price: Value | float, amount: Expression) -> None:
        self._draft.payments[self._key(name)] = (Value.model_validate(price), amount)

    def discourages(self, penalty: Profile, amount: Expression) -> None:
        """Add to a plan's objective without being paid."""
        self._draft.penalties.append((penalty, amount))

    def report(self, name: str, expression: Expression) -> None:
        """Add a column to schedules."""
        self._draft.reports[self._key(name)] = expression

    # Structure that methods and controllers rely on

    def never_both(self, one: Expression, other: Expression) -> None:
        """Two opposite flows of which at most one may run in a step."""
        self._draft.pairs.append((self._index(one), self._index(other)))

    def runs_at_once(self, flow: Expression) -> None:
        """Left alone, the device runs this flow as soon as it can. So does a plan, at equal cost."""
        self._draft.eager.append(self._index(flow))

    def stores(
        self, carrier: str, energy: Expression, charge: Expression, discharge: Expression, floor_kwh: Profile
    ) -> None:
        columns = self._index(energy), self._index(charge), self._index(discharge)
        self._draft.stores.append(Store(carrier, *columns, floor_kwh))

    def bills_peak(
        self, carrier: str, import_kw: Expression, level: Expression, rise: Expression, charge_per_kw: float
    ) -> None:
        self.pays("peak", charge_per_kw, rise)
        form = generate_standard_repn(import_kw, quadratic=False)
        imports = tuple(zip(map(self._index, form.linear_vars), form.linear_coefs, strict=True))
        self._draft.peaks.append(Peak(self._index(level), self._index(rise), carrier, imports, charge_per_kw))

    def commits(self, buy: Expression, sell: Expression, shortfall: Expression, surplus: Expression) -> None:
        self._draft.commitments.append(Commitment(*map(self._index, (buy, sell, shortfall, surplus))))

    def _key(self, name: str) -> str:
        return f"{self.name}.{name}"

    def _index(self, variable: Var) -> int:
        return self._draft.references[id(variable)].column

    def _column(self, column: Column) -> Expression:
        self._draft.columns.append(column)
        variable = self._variable(Reference(len(self._draft.columns) - 1))
        variable.domain = Binary if column.role is Role.SWITCH else Reals
        return variable

    def _variable(self, reference: Reference) -> Expression:
        variable = self._block.variables.add()
        self._draft.references[id(variable)] = reference
        return variable
