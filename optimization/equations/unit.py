"""The words in which a component writes its equations for one step."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from morrow.data.values import Value
from morrow.optimization.equations.algebra import (
    Binary,
    Block,
    Constraint,
    Reals,
    Var,
    VarList,
    generate_standard_repn,
)
from morrow.optimization.equations.columns import (
    FLOWS,
    Column,
    Commitment,
    Meter,
    Peak,
    Role,
    SoftConstraint,
    Store,
)
from morrow.optimization.equations.conditions import Profile, limit_of
from morrow.optimization.equations.draft import Conversion, Draft, Reference
from morrow.optimization.equations.draft import Expression as Expression


class UnitModel:
    """One component's block. Every column is at least zero unless it is an input, or says otherwise."""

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
        self,
        name: str,
        following: Callable[[Expression], Expression],
        upper: Profile = math.inf,
        lower: Profile = 0.0,
    ) -> Expression:
        """A variable that follows from its own value at the end of the step before."""
        variable = self._column(Column(self._key(name), Role.STATE, lower, upper))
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
        self._draft.followed.add(id(value))
        certain = value.model_copy(update={"series": None})
        rest = 0 if certain.is_constant and certain.add == 0 else self.given(f"{name}_given", certain)
        if value.series is None:
            return rest
        if value.series not in self._draft.series:
            whole = Value(series=value.series)
            self._draft.series[value.series] = self._column(Column(value.series, Role.SERIES, whole, whole))
        return value.factor * self._draft.series[value.series] + rest

    def as_variable(self, name: str, flows: Expression) -> Expression:
        """One variable that is zero just when this sum of flows is."""
        if len(terms := self._terms(flows)) == 1 and self._draft.columns[terms[0][0].column].role in FLOWS:
            return self._draft.variables[terms[0][0].column]
        total = self.decision(name, Role.TALLY)
        self.require(name, total == flows)
        return total

    def before(self, variable: Expression, steps: int = 1) -> Expression:
        return self._variable(Reference(self._index(variable), steps))

    def times(self, factor: Profile, variables: Expression) -> Expression:
        """A variable, or a weighted sum of them, times a coefficient that may change from step to step."""
        if isinstance(factor, Value) and factor.is_constant:
            factor = factor.add
        if isinstance(factor, int | float):
            return factor * variables
        return sum(
            weight * self._variable(replace(reference, factor=_product(reference.factor, factor)))
            for reference, weight in self._terms(variables)
        )

    def limit(self, name: str, limit: float | Value) -> Expression:
        """A limit of power or energy, for use in `require`."""
        return self.given(name, limit_of(limit)) if isinstance(limit, Value) else limit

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
        self._draft.followed.add(id(price))
        self._draft.payments[self._key(name)] = (Value.model_validate(price), amount)

    def discourages(self, penalty: Profile, amount: Expression) -> None:
        """Add to a plan's objective without being paid."""
        self._draft.penalties.append((penalty, amount))

    def report(self, name: str, expression: Expression) -> None:
        """Add a column to schedules."""
        self._draft.reports[self._key(name)] = expression

    def warn(self, sentence: str) -> None:
        """Say in every plan what the equations cannot express at this step length."""
        self._draft.warnings.append(sentence)

    # Structure that methods and controllers rely on

    def never_both(self, one: Expression, other: Expression) -> None:
        """Two opposite flows of which at most one may run in a step."""
        self._draft.pairs.append((self._index(one), self._index(other)))

    def runs_at_once(self, flow: Expression) -> None:
        """Left alone, the device runs this flow as soon as it can. So does a plan, at equal cost."""
        self._draft.eager.append(self._index(flow))

    def stores(
        self,
        carrier: str,
        energy: Expression,
        charge: Expression,
        discharge: Expression,
        floor_kwh: Profile,
        **permissions: bool,
    ) -> None:
        """`permissions` are `grid_charging` and `grid_export`."""
        columns = self._index(energy), self._index(charge), self._index(discharge)
        self._draft.stores.append(Store(carrier, *columns, floor_kwh, **permissions))

    def generates(self, carrier: str, power_kw: Expression, drawn_kw: Profile = 0.0) -> None:
        """Count a power as local generation. Where it may be negative, `drawn_kw` brings it up to zero."""
        if not isinstance(power_kw, int) or power_kw:
            self._draft.origins.generated_kw[carrier] += power_kw
        self._draft.origins.drawn[carrier].append(drawn_kw)

    def converts(
        self,
        origin: str,
        taken_kw: Expression,
        outputs_kw: dict[str, Expression],
        efficiency: float | None = None,
    ) -> None:
        """Take from one carrier and supply others. With an `efficiency` it only passes power on."""
        self.supplies(origin, -taken_kw)
        for carrier, output_kw in outputs_kw.items():
            self.supplies(carrier, output_kw)
        self._draft.origins.conversions.append(
            Conversion(self.name, origin, taken_kw, outputs_kw, efficiency)
        )

    def imports(self, carrier: str, power_kw: Expression) -> None:
        """Supply a carrier from outside the site. Export is negative."""
        self.supplies(carrier, power_kw)
        self._draft.origins.imported_kw[carrier] += power_kw

    def meter(
        self,
        name: str,
        kept: Callable[[Expression], Expression],
        at_least: Callable[[Expression], Expression] | None = None,
        floor: Profile = 0.0,
    ) -> tuple[Expression, Expression]:
        """A state in kW that only keeps the bill, and its rise in the step.

        It is the largest of `floor`, and of what `kept` and `at_least` make of its value a step before.
        """
        if at_least is None:
            state = self.state(f"{name}_kw", kept)
            self._draft.meters.append(Meter(self._index(state)))
            return state, 0
        rise = self.decision(f"{name}_rise_kw", Role.TALLY)
        state = self.state(f"{name}_kw", lambda before: kept(before) + rise, lower=floor)
        self.require(name, at_least(self.before(state)) - state <= 0)
        self._draft.meters.append(Meter(self._index(state), self._index(rise), self._key(name)))
        return state, rise

    def bills_peak(
        self,
        name: str,
        import_kw: Expression,
        level: Expression,
        rise: Expression,
        worst: Expression,
        **terms: Any,
    ) -> None:
        """Pay for each kW of `rise`. `terms` are the other fields of a `Peak`."""
        imports = tuple((reference.column, weight) for reference, weight in self._terms(import_kw))
        peak = Peak(self._index(level), self._index(rise), imports=imports, worst=self._index(worst), **terms)
        self.pays(name, peak.charge_per_kw, rise)
        self._draft.peaks.append(peak)

    def commits(self, buy: Expression, sell: Expression, shortfall: Expression, surplus: Expression) -> None:
        self._draft.commitments.append(Commitment(*map(self._index, (buy, sell, shortfall, surplus))))

    def _key(self, name: str) -> str:
        return f"{self.name}.{name}"

    def _index(self, variable: Var) -> int:
        return self._draft.references[id(variable)].column

    def _terms(self, variables: Expression) -> list[tuple[Reference, float]]:
        form = generate_standard_repn(variables, quadratic=False)
        assert not form.constant, "only variables can be multiplied by a profile"
        references = (self._draft.references[id(variable)] for variable in form.linear_vars)
        return list(zip(references, form.linear_coefs, strict=True))

    def _column(self, column: Column) -> Expression:
        self._draft.columns.append(column)
        variable = self._variable(Reference(len(self._draft.columns) - 1))
        self._draft.variables.append(variable)
        variable.domain = Binary if column.role is Role.SWITCH else Reals
        return variable

    def _variable(self, reference: Reference) -> Expression:
        variable = self._block.variables.add()
        self._draft.references[id(variable)] = reference
        return variable


def _product(one: Profile | None, other: Profile) -> Profile:
    return other if one is None else lambda conditions: conditions.of(one) * conditions.of(other)
