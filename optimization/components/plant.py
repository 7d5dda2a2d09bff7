"""A site's components, and the state that they carry from day to day."""

import math
from collections.abc import Mapping
from typing import Self

import pandas as pd
from pydantic import Field, model_validator

from morrow.data.clock import HOUR
from morrow.data.errors import InputError
from morrow.data.schema import Table, parse_duration
from morrow.data.spelling import suggestion
from morrow.optimization.components import Component
from morrow.optimization.components.connection import Connection
from morrow.optimization.components.converter import Converter
from morrow.optimization.components.demand import Demand
from morrow.optimization.components.market import Market
from morrow.optimization.components.source import Source
from morrow.optimization.components.storage import Storage
from morrow.optimization.components.vehicle import Vehicle
from morrow.optimization.equations.conditions import State


class Plant(Table):
    """Each field is a table of the site file. A new kind of component is registered by adding one."""

    source: dict[str, Source] = Field(default_factory=dict)
    demand: dict[str, Demand] = Field(default_factory=dict)
    storage: dict[str, Storage] = Field(default_factory=dict)
    vehicle: dict[str, Vehicle] = Field(default_factory=dict)
    converter: dict[str, Converter] = Field(default_factory=dict)
    market: dict[str, Market] = Field(default_factory=dict)
    connection: dict[str, Connection] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        kinds: dict[str, str] = {}
        for kind in Plant.model_fields:
            for name in getattr(self, kind):
                if kinds.setdefault(name, kind) != kind:
                    raise ValueError(f"{kinds[name]}.{name} and {kind}.{name} share a name: rename one")
                if "." in name or not name:
                    raise ValueError(f"{kind}.{name!r}: a component's name needs a letter, and no dot")
        for name, connection in self.connection.items():
            for market in connection.markets:
                if market not in self.market or self.market[market].carrier != connection.carrier:
                    raise ValueError(f"connection.{name}: {market} is not a market for {connection.carrier}")
        return self

    @property
    def components(self) -> dict[str, Component]:
        return {name: each for kind in Plant.model_fields for name, each in getattr(self, kind).items()}

    @property
    def carriers(self) -> list[str]:
        return list(dict.fromkeys(carrier for each in self.components.values() for carrier in each.carriers))

    @property
    def series_names(self) -> list[str]:
        """The series that a plan needs."""
        values = (value for each in self.components.values() for _, value in each.values())
        return list(dict.fromkeys(value.series for value in values if value.series is not None))

    @property
    def measured(self) -> dict[str, str]:
        """The series that measure a state, by the state's key."""
        stores: dict[str, Storage] = {**self.storage, **self.vehicle}
        return {f"{name}.energy_kwh": store.measured for name, store in stores.items() if store.measured}

    @property
    def commits(self) -> bool:
        return any(market.settlement == "committed" for market in self.market.values())

    def initial_state(self) -> State:
        components = self.components.items()
        return {
            f"{name}.{key}": value for name, each in components for key, value in each.initial_state().items()
        }

    def read_state(self, given: Mapping[str, str | float], base: State | None = None) -> State:
        """`base`, or else the initial state, with a user's values put in."""
        state = self.initial_state()
        state |= {key: value for key, value in (base or {}).items() if key in state}
        for key in given.keys() - state.keys():
            raise InputError(f"{key} is not a state of this site. {suggestion(key, state)}")
        numbers = {key: _state_value(key, text) for key, text in given.items()}
        for name, component in self.components.items():
            if own := component.own(name, numbers):
                try:
                    changed = component.state_with(component.own(name, state), own)
                except ValueError as reason:
                    raise InputError(f"The state of {name} is impossible: {reason}") from None
                state |= {f"{name}.{key}": value for key, value in changed.items()}
        return state

    def carry(self, state: State, flows: pd.DataFrame, step_hours: float) -> State:
        """The state after the plant has run these flows."""
        if flows.empty:
            return dict(state)
        columns = dict(zip(flows.columns, flows.to_numpy(float).T, strict=True))
        return {
            f"{name}.{key}": value
            for name, each in self.components.items()
            if (own := each.own(name, state))
            for key, value in each.carry(own, each.own(name, columns), step_hours).items()
        }


def _state_value(key: str, text: str | float) -> float:
    is_duration = key.endswith("_for") and isinstance(text, str) and text.strip() != "0"
    try:
        value = parse_duration(text) / HOUR if is_duration else float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        expected = 'a duration such as "2h"' if is_duration else "a number of zero or more"
        raise InputError(f"The state {key} must be {expected}, not {text!r}")
    return value
