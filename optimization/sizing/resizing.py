"""The same component in another size: all its powers, energies and start costs grow in proportion."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from morrow.data.values import Value
from morrow.optimization.components import Component


def resized(component: Component, factor: float) -> Component:
    return component.model_copy(update=resized_keys(component, factor))


def resized_keys(component: Component, factor: float) -> dict[str, Any]:
    """The settings that change."""
    settings = ((key, getattr(component, key)) for key in component.scaled_keys())
    return {key: _times(setting, factor) for key, setting in settings if setting}


def _times(setting: Any, factor: float) -> Any:
    if isinstance(setting, Value):
        periods = tuple(each.model_copy(update={"value": factor * each.value}) for each in setting.periods)
        return setting.model_copy(
            update={"factor": factor * setting.factor, "add": factor * setting.add, "periods": periods}
        )
    if isinstance(setting, BaseModel):  # such as a point of a charge curve
        powers = {key: _times(each, factor) for key, each in setting if key.endswith(("kw", "kwh"))}
        return setting.model_copy(update=powers)
    if isinstance(setting, Mapping):
        return {key: _times(each, factor) for key, each in setting.items()}
    if isinstance(setting, tuple | list):
        return tuple(_times(each, factor) for each in setting)
    return factor * setting
