"""The states that only count flows, peaks and loads done, from a meter's readings."""

from typing import TYPE_CHECKING

import pandas as pd

from morrow.data.clock import Clock
from morrow.data.values import Floats, Value
from morrow.optimization.components.connection import Metered
from morrow.optimization.components.deferrable import Deferrable
from morrow.optimization.components.plant import Plant
from morrow.optimization.equations.conditions import Conditions, State
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.model.problem import Problem

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class _Meter(Metered):
    """The peak charges alone, on an import that is given."""

    def equations(self, unit: "UnitModel") -> None:
        self._charge(unit, unit.input("import", Value(series="import")))


def counting(plant: Plant) -> dict[str, Metered | Deferrable]:
    """The components whose state only counts what has flowed."""
    components = plant.components.items()
    return {
        name: each
        for name, each in components
        if isinstance(each, Metered | Deferrable) and each.initial_state()
    }


def metered(plant: Plant, name: str, clock: Clock, power_kw: pd.Series, state: State) -> State:
    """One counting component's part of `state`, after these consecutive steps of its import or its demand."""
    component = counting(plant)[name]
    own, index = component.own(name, state), pd.DatetimeIndex(power_kw.index)
    if len(index) and isinstance(component, Deferrable):
        own = component.after_metering(clock, index, power_kw.to_numpy(float), own)
    elif len(index) and isinstance(component, Metered):
        own = _peaks(component, clock, index, power_kw.to_numpy(float), own)
    return {f"{name}.{key}": value for key, value in own.items()}


def idled(plant: Plant, clock: Clock, state: State, since: pd.Timestamp, until: pd.Timestamp) -> State:
    """The state after steps of which nothing is known: windows close, and a new month has no peak yet."""
    nothing_kw = pd.Series(0.0, clock.steps(since, until))
    for name in counting(plant):
        state = state | metered(plant, name, clock, nothing_kw, state)
    return state


def _peaks(meter: Metered, clock: Clock, index: pd.DatetimeIndex, import_kw: Floats, state: State) -> State:
    alone = _Meter(carrier=meter.carrier, peak_charge=meter.peak_charge, peaks=meter.peaks)
    model = PlantModel({"meter": alone}, clock.step_hours)
    start = {f"meter.{key}": value for key, value in state.items()}
    problem = Problem.of(model, Conditions(clock, index, {"import": import_kw}, start))
    values = problem.lower.copy()
    problem.bill(values)
    return {key: float(values[len(index) - 1, model.column_of[f"meter.{key}"]]) for key in state}
