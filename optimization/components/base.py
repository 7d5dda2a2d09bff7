"""What every component offers."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING, ClassVar, Self

import pandas as pd
from pydantic import BaseModel

from morrow.data.clock import Clock
from morrow.data.schema import Table
from morrow.data.values import Floats, Value, highest
from morrow.optimization.equations.conditions import State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Component(Table):
    """One kind of unit. Its fields are the keys of its table, and only `equations` is required.

    A component's own state has keys without its name. Powers are in kW, and energies in kWh.
    """

    # The keys that grow with its size. By default they are those in kW or kWh; with none it cannot be sized.
    proportional_keys: ClassVar[tuple[str, ...] | None] = None
    # Keys of the state that may be given, and hold only for the step that begins then.
    passing_state: ClassVar[tuple[str, ...]] = ()

    def equations(self, unit: "UnitModel") -> None:
        """Declare the variables, equations and payments of one step."""
        raise NotImplementedError

    def check_step(self, step: timedelta) -> None:
        """Raises ValueError if its settings cannot be met in steps of this length."""

    @property
    def carriers(self) -> tuple[str, ...]:
        return (carrier,) if (carrier := getattr(self, "carrier", None)) else ()

    # Series

    def values(self) -> Iterator[tuple[str, Value]]:
        """Its settings that may name a series, by key."""
        return _values_in(self, "")

    def ranges(
        self, name: str, clock: Clock, index: pd.DatetimeIndex, state: State | None = None
    ) -> dict[str, tuple[Floats, Floats]]:
        """Uncertain series of its own, with the lowest and highest value in each step."""
        return {}

    # State

    def initial_state(self) -> State:
        """The start of each of its states, by name, where nothing better is known."""
        return {}

    def state_with(self, state: State, given: State) -> State:
        """The state with a user's values put in. Raises ValueError if one is impossible."""
        return state | given

    def measured_state(self) -> dict[str, str]:
        """For each key of its state that a series measures, that series."""
        return {}

    def from_reading(self, key: str, reading: float, unit: str | None) -> float:
        """A state as its series reads it. Raises ValueError, which goes on from the series' name."""
        return reading

    def history(self, state: State, step_hours: float, steps: int) -> Mapping[str, Floats | float]:
        """Its variables in the `steps` before the start, oldest first."""
        return {key: value for key, value in state.items() if key not in self.passing_state}

    def carry(self, state: State, flows: Mapping[str, Floats], step_hours: float) -> State:
        """The state after it has run these flows."""
        return {key: float(flows[key][-1]) for key in state if key not in self.passing_state}

    # Sizing

    def scaled_keys(self) -> tuple[str, ...]:
        if self.proportional_keys is not None:
            return self.proportional_keys
        return tuple(key for key, _ in self if key.endswith(("_kw", "_kwh")) and "_per_" not in key)

    def rated_size(self) -> tuple[float, str]:
        """The size that its table states, and what that measures. By default it is its first scaled key."""
        for key in self.scaled_keys():
            if isinstance(size := getattr(self, key), int | float | Value):
                return highest(size), "kWh" if key.endswith("_kwh") else "kW"
        return 0.0, ""

    def on_typical_days(self) -> Self:
        """The same without what happens on one date, for days that stand for many."""
        return self

    def day_marks(self, clock: Clock, day: date) -> tuple[float, ...]:
        """What its timetable has on a day. A typical day stands only for days with like marks."""
        return ()

    @staticmethod
    def own(name: str, entries: Mapping) -> dict:
        """The entries of one component, without its name."""
        return {key[len(name) + 1 :]: entries[key] for key in entries if key.startswith(f"{name}.")}


def _values_in(setting: object, key: str) -> Iterator[tuple[str, Value]]:
    if isinstance(setting, Value):
        yield key, setting
    elif isinstance(setting, BaseModel | Mapping):
        for name, inner in dict(setting).items():
            yield from _values_in(inner, f"{key}.{name}".removeprefix("."))
