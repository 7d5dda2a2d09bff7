"""The same component in another size: all its powers, energies and start costs grow in proportion."""

from collections.abc import Mapping
from typing import Any

from morrow.data.values import Value, highest
from morrow.optimization.components import Component
from morrow.optimization.components.converter import Converter
from morrow.optimization.components.source import Source
from morrow.optimization.components.storage import Storage

PROPORTIONAL_KEYS: dict[type[Component], tuple[str, ...]] = {
    Converter: ("max_kw", "curve", "start_cost", "ramp_kw_per_hour"),
    Storage: ("capacity_kwh", "min_kwh", "charge_kw", "discharge_kw", "initial_kwh", "final_kwh"),
    Source: ("power",),
}


def resized(component: Component, factor: float) -> Component:
    return component.model_copy(update=resized_keys(component, factor))


def resized_keys(component: Component, factor: float) -> dict[str, Any]:
    """The settings that change."""
    settings = ((key, getattr(component, key)) for key in PROPORTIONAL_KEYS[type(component)])
    return {key: _times(setting, factor) for key, setting in settings if setting}


def rating(component: Converter | Storage) -> tuple[float, str]:
    """The size that its table states, and what that measures."""
    if isinstance(component, Storage):
        return component.capacity_kwh, "kWh"
    if component.curve:
        carrier = next(iter(component.carriers[1:]), "input")
        return component.curve[-1][carrier], f"kW {carrier}"
    carrier, most_kw = next(iter(component.max_kw.items()), ("input", 0.0))
    return highest(most_kw), f"kW {carrier}"


def _times(setting: Any, factor: float) -> Any:
    if isinstance(setting, Value):
        periods = tuple(each.model_copy(update={"value": factor * each.value}) for each in setting.periods)
        return setting.model_copy(
            update={"factor": factor * setting.factor, "add": factor * setting.add, "periods": periods}
        )
    if isinstance(setting, Mapping):
        return {key: _times(each, factor) for key, each in setting.items()}
    if isinstance(setting, tuple):
        return tuple(_times(each, factor) for each in setting)
    return factor * setting
