"""From a decision to the services that set Home Assistant's entities."""

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from morrow.data.links.payload import number
from morrow.data.settings.link import Target

ON_ABOVE = 1e-3


def slug(text: str) -> str:
    """The text as part of an entity's id."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "_", plain.lower()).strip("_")


def figures(decision: Mapping[str, Any]) -> dict[str, Any]:
    """Each set point by its name, and each store's mode and limits as `NAME.KEY`."""
    stores = {
        f"{name}.{key}": value for name, store in decision["stores"].items() for key, value in store.items()
    }
    return {key: value for key, value in (dict(decision["setpoints"]) | stores).items() if value is not None}


def commanded(values: Mapping[str, Any], key: str) -> float | str | None:
    """A source's output is a limit only while it curtails. Otherwise it would be held to its forecast."""
    name, _, quantity = key.rpartition(".")
    is_free = quantity == "output_kw" and values.get(f"{name}.curtailed_kw", math.inf) <= ON_ABOVE
    return None if is_free else values.get(key)


def service_call(
    target: Target, value: float | str | None, state: Mapping[str, Any] | None
) -> tuple[str, dict[str, Any]] | None:
    """The service and its data, or None if the entity is already there: an inverter's memory wears out.

    Raises ValueError if the entity cannot take the value.
    """
    if value is None:
        wanted = target.failsafe
    else:
        wanted = target.options.get(value, value) if isinstance(value, str) else value * target.scale
    if wanted is None:
        return None
    if state is None or state["state"] == "unavailable":
        raise ValueError("does not exist" if state is None else "is unavailable")
    domain, about = target.entity.partition(".")[0], state.get("attributes", {})
    present: Any = state["state"]
    if domain.endswith("select"):
        if wanted not in about.get("options", [wanted]):
            raise ValueError(f"has no option {wanted!r}: name its own in `options`")
        service, data = "select_option", {"option": wanted}
    elif math.isnan(figure := number(wanted)):
        raise ValueError(f"takes a number, not {wanted!r}")
    elif domain in ("switch", "input_boolean"):
        wanted = "on" if figure > ON_ABOVE else "off"
        service, data = f"turn_{wanted}", {}
    elif domain.endswith("number"):
        wanted, present = (
            _settable(figure, about.get("min"), about.get("max"), about.get("step")),
            number(present),
        )
        service, data = "set_value", {"value": wanted}
    else:
        step = about.get("target_temp_step", 0.5)
        wanted = _settable(figure + step / 2, about.get("min_temp"), about.get("max_temp"), step)
        service, data, present = "set_temperature", {"temperature": wanted}, about.get("temperature")
    return None if present == wanted else (f"{domain}/{service}", {"entity_id": target.entity, **data})


def _settable(figure: float, lowest: float | None, highest: float | None, step: float | None) -> float:
    """Rounded towards zero, so that a limit is never passed, and within the entity's range."""
    if step:
        figure = math.trunc(round(figure / step, 6)) * step
    figure = figure if lowest is None else max(figure, lowest)
    return round(figure if highest is None else min(figure, highest), 6)
