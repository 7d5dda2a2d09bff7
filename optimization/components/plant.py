"""A site's components, and the state that they carry from day to day."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any, Self, get_args

import pandas as pd
from pydantic import Field, create_model, model_validator

from morrow.data.clock import HOUR
from morrow.data.errors import InputError
from morrow.data.schema import Table, parse_duration
from morrow.data.spelling import suggestion
from morrow.optimization.components import Component
from morrow.optimization.components.connection import Connection
from morrow.optimization.components.converter import Converter
from morrow.optimization.components.deferrable import Deferrable
from morrow.optimization.components.demand import Demand
from morrow.optimization.components.inverter import Inverter
from morrow.optimization.components.market import Market
from morrow.optimization.components.own import loaded_kind, qualified_name
from morrow.optimization.components.source import Source
from morrow.optimization.components.storage import Storage
from morrow.optimization.components.thermal import Thermal
from morrow.optimization.components.vehicle import Vehicle
from morrow.optimization.equations.conditions import State

_KINDS = "own components"  # no table can have this name
_TRUTH = {"true": 1.0, "false": 0.0}


class Plant(Table):
    """Each field is a table of the site file. A new kind of component is registered by adding one."""

    source: dict[str, Source] = Field({}, description="Generation that the weather decides, such as PV.")
    demand: dict[str, Demand] = Field({}, description="Loads that must be served as they come.")
    deferrable: dict[str, Deferrable] = Field({}, description="Loads that may run at any time in a window.")
    thermal: dict[str, Thermal] = Field({}, description="Rooms and tanks, kept within a band of temperature.")
    storage: dict[str, Storage] = Field({}, description="Batteries and buffers.")
    vehicle: dict[str, Vehicle] = Field({}, description="Stores that come and go.")
    inverter: dict[str, Inverter] = Field({}, description="Links between a DC and an AC carrier.")
    converter: dict[str, Converter] = Field({}, description="Boilers, heat pumps, engines and generators.")
    market: dict[str, Market] = Field({}, description="Tariffs and exchanges.")
    connection: dict[str, Connection] = Field({}, description="Limits and charges that markets share.")

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        kinds: dict[str, str] = {}
        for kind in type(self).model_fields:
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

    @staticmethod
    def having(kinds: Mapping[str, type[Component]]) -> type["Plant"]:
        """The kind of plant that also has a table for each of a user's own kinds of component."""
        return _extended(tuple(kinds.items())) if kinds else Plant

    @classmethod
    def own_kinds(cls) -> dict[str, type[Component]]:
        fields = cls.model_fields.items()
        return {kind: get_args(each.annotation)[1] for kind, each in fields if kind not in Plant.model_fields}

    def __reduce__(self) -> tuple:
        """A class that was made on the fly cannot be pickled, so a worker makes it again."""
        return _unpickled, (self.own_kinds(), {kind: getattr(self, kind) for kind in self.model_fields_set})

    def to_dict(self) -> dict[str, Any]:
        """Its tables, for `plan.json`. Of a user's own kinds it has the names, and none of the code."""
        kinds = {kind: qualified_name(each) for kind, each in self.own_kinds().items() if getattr(self, kind)}
        tables = self.model_dump(mode="json", by_alias=True, exclude_unset=True)
        return {kind: each for kind, each in tables.items() if each} | ({_KINDS: kinds} if kinds else {})

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "Plant":
        """Raises InputError if one of its kinds of component is neither installed nor loaded."""
        kinds = {kind: loaded_kind(kind, name) for kind, name in stored.get(_KINDS, {}).items()}
        return Plant.having(kinds).model_validate({key: stored[key] for key in stored if key != _KINDS})

    @property
    def components(self) -> dict[str, Component]:
        return {name: each for _, table in self for name, each in table.items()}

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
        return {
            f"{name}.{key}": series
            for name, each in self.components.items()
            for key, series in each.measured_state().items()
        }

    @property
    def levels(self) -> set[str]:
        """The series that are read at an instant: stored energies and temperatures. A plug is a mean."""
        state = self.initial_state()
        return {series for key, series in self.measured.items() if key in state}

    @property
    def commits(self) -> bool:
        return any(market.settlement == "committed" for market in self.market.values())

    def initial_state(self) -> State:
        components = self.components.items()
        return {
            f"{name}.{key}": value for name, each in components for key, value in each.initial_state().items()
        }

    def from_reading(self, key: str, reading: float, unit: str | None) -> float:
        """A state from a reading of its `measured` series. Raises ValueError if it cannot be true."""
        name, _, own_key = key.partition(".")
        return self.components[name].from_reading(own_key, reading, unit)

    def read_state(self, given: Mapping[str, str | float], base: State | None = None) -> State:
        """`base`, or else the initial state, with a user's values put in."""
        state = self.initial_state()
        passing = (f"{name}.{key}" for name, each in self.components.items() for key in each.passing_state)
        keys = [*state, *passing]
        state |= {key: value for key, value in (base or {}).items() if key in keys}
        for key in given.keys() - set(keys):
            raise InputError(f"{key} is not a state of this site. {suggestion(key, keys)}")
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


@cache
def _extended(kinds: tuple[tuple[str, type[Component]], ...]) -> type[Plant]:
    tables: dict[str, Any] = {kind: (dict[str, each], {}) for kind, each in kinds}  # type: ignore[valid-type]
    return create_model("Plant", __base__=Plant, **tables)


def _unpickled(kinds: Mapping[str, type[Component]], tables: Mapping[str, Any]) -> Plant:
    return Plant.having(kinds).model_construct(**tables)


def _state_value(key: str, text: str | float) -> float:
    """A key's ending says what it is: `_for` a duration, `_c` a temperature."""
    is_duration = key.endswith("_for") and isinstance(text, str) and text.strip() != "0"
    try:
        value = parse_duration(text) / HOUR if is_duration else float(_TRUTH.get(str(text).lower(), text))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (value < 0 and not key.endswith("_c")):
        expected = "a temperature" if key.endswith("_c") else "a number of zero or more"
        expected = 'a duration such as "2h"' if is_duration else expected
        raise InputError(f"The state {key} must be {expected}, not {text!r}")
    return value
