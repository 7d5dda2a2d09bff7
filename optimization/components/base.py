"""What every component offers."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from morrow.data.clock import Clock
from morrow.data.schema import Table
from morrow.data.values import Floats, Value
from morrow.optimization.equations.conditions import State

if TYPE_CHECKING:
    from morrow.optimization.equations.unit import UnitModel


class Component(Table):
    """Only `equations` is required. A component's own state has keys without its name."""

    def equations(self, unit: "UnitModel") -> None:
        """Declare the variables, equations and payments of one step."""
        raise NotImplementedError

    @property
    def carriers(self) -> tuple[str, ...]:
        return (self.carrier,)  # type: ignore[attr-defined]

    def values(self) -> Iterator[tuple[str, Value]]:
        """Its settings that may name a series, by key."""
        for key, setting in self:
            entries = setting.items() if isinstance(setting, dict) else [("", setting)]
            yield from (
                (f"{key}.{sub}".rstrip("."), each) for sub, each in entries if isinstance(each, Value)
            )

    def ranges(
        self, name: str, clock: Clock, index: pd.DatetimeIndex, state: State | None = None
    ) -> dict[str, tuple[Floats, Floats]]:
        """Uncertain series of its own, with the lowest and highest value in each step."""
        return {}

    def initial_state(self) -> State:
        return {}

    def state_with(self, state: State, given: State) -> State:
        """The state with a user's values put in. Raises ValueError if one is impossible."""
        return state | given

    def history(self, state: State, step_hours: float, steps: int) -> Mapping[str, Floats | float]:
        """Its variables in the `steps` before the start, oldest first."""
        return state

    def carry(self, state: State, flows: Mapping[str, Floats], step_hours: float) -> State:
        """The state after it has run these flows."""
        return {key: float(flows[key][-1]) for key in state}

    @staticmethod
    def own(name: str, entries: Mapping) -> dict:
        """The entries of one component, without its name."""
        return {key[len(name) + 1 :]: entries[key] for key in entries if key.startswith(f"{name}.")}
