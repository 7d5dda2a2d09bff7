"""A plant's components, joined by the carriers' balances and compiled to arrays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property, lru_cache

import numpy as np

from morrow.data.errors import InputError
from morrow.data.values import Floats, Ints
from morrow.optimization.components import Component
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.columns import Role, SoftConstraint
from morrow.optimization.equations.conditions import Conditions, State
from morrow.optimization.equations.draft import Draft
from morrow.optimization.equations.unit import UnitModel
from morrow.optimization.model.linear import Linear
from morrow.optimization.model.origins import keep_loops_open, keep_stores_off_the_grid


class PlantModel:
    """The only place where a plant's physics becomes numbers. All else reads these arrays."""

    def __init__(self, components: Mapping[str, Component], step_hours: float) -> None:
        self.components = components
        self.step_hours = step_hours
        draft = Draft(step_hours)
        for name, component in components.items():
            try:
                component.check_step(timedelta(hours=step_hours))
            except ValueError as reason:
                raise InputError(f"{name}: {reason}") from None
            component.equations(UnitModel(draft, name))
        # What follows belongs to no one component.
        self.first_shared_row, self.first_shared_column = len(draft.constraints), len(draft.columns)
        keep_loops_open(draft)
        keep_stores_off_the_grid(draft)
        self.carriers = list(draft.supplies)
        self.suppliers = [(carrier, name) for carrier, each in draft.supplies.items() for name in each]
        slacks = {carrier: _balance(UnitModel(draft, carrier), draft) for carrier in self.carriers}

        self.columns = draft.columns
        self._by_roles: dict[tuple[Role, ...], Ints] = {}
        self.column_of = {column.name: j for j, column in enumerate(self.columns)}
        self.series = {name: draft.references[id(variable)].column for name, variable in draft.series.items()}
        self.unserved = np.array([unserved for unserved, _ in slacks.values()], np.intp)
        self.spilled = np.array([spilled for _, spilled in slacks.values()], np.intp)
        self.pairs = np.array(draft.pairs, np.intp).reshape(-1, 2)
        self.stores = draft.stores
        self.eager = np.array(draft.eager, np.intp)
        self.billed_peaks = draft.peaks
        # These columns only keep the bill. `Problem.bill` finds them from the flows.
        self.meters = draft.meters
        self.billing = np.array(
            [j for meter in draft.meters for j in (meter.state, meter.rise) if j is not None], np.intp
        )
        self.commitments = draft.commitments
        self.warnings = tuple(draft.warnings)
        # The series that set a limit or an efficiency. Methods take them at their nominal value.
        values = (value for each in components.values() for _, value in each.values())
        self.nominal_series = list(
            dict.fromkeys(each.series for each in values if each.series and id(each) not in draft.followed)
        )

        self.row_names = list(draft.constraints)
        constraints = list(draft.constraints.values())
        self.rows = Linear(draft, (each.body for each in constraints))
        lower = [-np.inf if each.lb is None else each.lb for each in constraints]
        upper = [np.inf if each.ub is None else each.ub for each in constraints]
        self.row_lower = np.array(lower, float) - self.rows.constant
        self.row_upper = np.array(upper, float) - self.rows.constant
        row_of = {name: i for i, name in enumerate(self.row_names)}
        self.balances = np.array([row_of[f"{carrier}.balance"] for carrier in self.carriers], np.intp)
        self.definitions = {state: row_of[name] for state, name in draft.definitions.items()}
        self.past_steps = int(self.rows.lag.max(initial=1))

        self.report_names = list(draft.reports)
        self.reports = Linear(draft, draft.reports.values())
        self.supplies = Linear(draft, (draft.supplies[carrier][name] for carrier, name in self.suppliers))
        self.prices = {name: price for name, (price, _) in draft.payments.items()}
        self.paid_for = Linear(draft, (amount for _, amount in draft.payments.values())).dense()
        self.penalties = [penalty for penalty, _ in draft.penalties]
        self.penalised = Linear(draft, (amount for _, amount in draft.penalties)).dense()

    @staticmethod
    def of(plant: Plant, step_hours: float) -> "PlantModel":
        """The plant's model, compiled only once in a process."""
        return _compiled(_ByContent(plant.model_dump_json(), type(plant), plant), step_hours)

    def __len__(self) -> int:
        return len(self.columns)

    def having(self, *roles: Role) -> Ints:
        if roles not in self._by_roles:
            self._by_roles[roles] = np.flatnonzero([column.role in roles for column in self.columns])
        return self._by_roles[roles]

    @cached_property
    def price_exposure(self) -> dict[str, Floats]:
        """For each price series, what a unit of each column costs more when the series rises by one."""
        exposure: dict[str, Floats] = {}
        for price, amounts in zip(self.prices.values(), self.paid_for, strict=True):
            if price.series is not None:
                exposure[price.series] = exposure.get(price.series, 0) + price.factor * amounts
        return exposure

    def cash_cost(self, conditions: Conditions) -> Floats:
        """(steps, columns): what is paid for a unit of each column."""
        return conditions.table(list(self.prices.values())) @ self.paid_for

    def past(self, state: State) -> Floats:
        """The columns' values in the steps before the start, oldest first."""
        values = np.zeros((self.past_steps, len(self)))
        for name, component in self.components.items():
            own = component.own(name, state)
            for key, history in component.history(own, self.step_hours, self.past_steps).items():
                values[:, self.column_of[f"{name}.{key}"]] = history
        return values


@dataclass(frozen=True)
class _ByContent:
    settings: str
    kind: type[Plant]
    plant: Plant = field(compare=False)


@lru_cache(maxsize=8)
def _compiled(key: _ByContent, step_hours: float) -> PlantModel:
    return PlantModel(key.plant.components, step_hours)


def _balance(unit: UnitModel, draft: Draft) -> tuple[int, int]:
    """Supply equals demand. Returns the columns of the two slacks, which plans keep at zero."""
    carrier, hours = unit.name, unit.step_hours
    lacking = SoftConstraint(100 * hours, lambda kw, when: f"{carrier} is {kw:g} kW short at {when}")
    excess = SoftConstraint(
        50 * hours, lambda kw, when: f"{kw:g} kW of {carrier} has nowhere to go at {when}"
    )
    unserved, spilled = unit.slack("unserved_kw", lacking), unit.slack("spilled_kw", excess)
    unit.require("balance", sum(draft.supplies[carrier].values()) + unserved - spilled == 0)
    return draft.references[id(unserved)].column, draft.references[id(spilled)].column
