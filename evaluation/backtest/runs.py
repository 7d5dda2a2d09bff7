"""Which runs a back-test makes, what they are called, and which of them a sweep's values share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import product
from typing import Any

import numpy as np

from morrow.data.dataset import Dataset
from morrow.optimization.choices import USE_LEVEL
from morrow.optimization.components.plant import Plant
from morrow.optimization.planner import Planner
from morrow.optimization.settings import PlanSettings

PAPERS_BASELINE = "deterministic-follow"
REFERENCES = ("rule", "perfect")

# What only a method that weighs several futures reads.
_OF_UNCERTAINTY = {
    *("level", "worst_case_weight", "radius_weight", "second_solve", "adjust", "reveal"),
    *("scenarios", "cvar_weight", "cvar_level"),
}
_OF_REFERENCES: dict[str, set[str]] = {"rule": set(), "perfect": {"time_limit"}}
_FIT_FOR_A_FILE_NAME = re.compile(r"[A-Za-z0-9_.+-]{1,24}")


@dataclass(frozen=True, eq=False)
class Variant:
    """A site, with the `values` that a sweep gave its keys. Those with the same data share one `dataset`."""

    dataset: Dataset
    plant: Plant
    settings: PlanSettings
    values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Forecasts:
    """Which forecasts a run meets. `data` is the place of the first variant that has its dataset."""

    data: int
    names: tuple[str, ...]
    horizon: timedelta


@dataclass(frozen=True, eq=False)
class Contender:
    """One run. `values` has those of the swept keys that are the same wherever it takes part."""

    kind: str  # its name without a sweep
    variant: Variant
    settings: PlanSettings
    forecasts: Forecasts
    values: Mapping[str, Any] = field(default_factory=dict)

    @property
    def plans(self) -> bool:
        return self.kind not in REFERENCES

    @property
    def labels(self) -> dict[str, Any]:
        if not self.plans:
            return {"method": self.kind, "control": None, "level": None}
        level = self.settings.level if self.settings.method in USE_LEVEL else None
        return {"method": self.settings.method, "control": self.settings.control, "level": level}


def line_up(
    variants: Sequence[Variant],
    days: Sequence[date],
    methods: Sequence[str],
    controls: Sequence[str],
    levels: Sequence[float],
) -> dict[str, Contender]:
    """Every run by its name, which is also its file's. One that is the same in several variants runs once."""
    alike: dict[object, list[Contender]] = {}
    for variant in variants:
        data = next(k for k, each in enumerate(variants) if each.dataset is variant.dataset)
        forecasts = Forecasts(data, tuple(variant.plant.series_names), variant.settings.horizon)
        measured = _whole_measurements(variant, days)
        for kind, settings in dict(_of_variant(variant, methods, controls, levels)).items():
            met = measured if measured and kind in REFERENCES else forecasts
            identity = kind, met, repr(variant.plant), _what_it_reads(kind, settings)
            alike.setdefault(identity, []).append(Contender(kind, variant, settings, forecasts))

    contenders = {}
    for same in sorted(alike.values(), key=lambda same: not same[0].plans):
        values = {
            key: value
            for key, value in same[0].variant.values.items()
            if all(each.variant.values[key] == value for each in same)
        }
        words = [_word(key, value, variants) for key, value in values.items()]
        name = "-".join(filter(None, [same[0].kind, *words]))
        while name in contenders:
            name += "+"
        contenders[name] = replace(same[0], values=values)
    return contenders


def _of_variant(
    variant: Variant, methods: Sequence[str], controls: Sequence[str], levels: Sequence[float]
) -> Iterator[tuple[str, PlanSettings]]:
    options: list[Sequence[Any]] = [each or [None] for each in (methods, controls, levels)]
    for choice in (*product(*options), ("deterministic", "follow", None)):
        keys = dict(zip(("method", "control", "level"), choice, strict=True))
        chosen = variant.settings.model_copy(update={k: v for k, v in keys.items() if v is not None})
        chosen = Planner(variant.plant, chosen, variant.dataset.clock).settings
        suffix = f"-{keys['level']:g}" if len(levels) > 1 and chosen.method in USE_LEVEL else ""
        yield f"{chosen.method}-{chosen.control}{suffix}", chosen
    yield from ((name, variant.settings) for name in REFERENCES)


def _whole_measurements(variant: Variant, days: Sequence[date]) -> object:
    """All that a reference meets, or None if forecasts stand in for some of it."""
    clock, names = variant.dataset.clock, variant.plant.series_names
    values = variant.dataset.frame.reindex(clock.days(days[0], days[-1]), columns=names).to_numpy(float)
    return None if np.isnan(values).any() else (clock, values.tobytes())


def _what_it_reads(kind: str, settings: PlanSettings) -> str:
    unread = _OF_UNCERTAINTY if kind == PAPERS_BASELINE else None
    return settings.model_dump_json(include=_OF_REFERENCES.get(kind), exclude=unread)


def _word(key: str, value: Any, variants: Sequence[Variant]) -> str:
    """A value as part of a name. Where one is unfit for that, all go by their place in the sweep."""
    values: list[Any] = []
    for variant in variants:
        values += [variant.values[key]] * (variant.values[key] not in values)
    if len(values) == 1 or key in ("plan.method", "plan.control"):
        return ""
    words = [str(each).lower() for each in values]
    fit = all(map(_FIT_FOR_A_FILE_NAME.fullmatch, words)) and len(set(words)) == len(words)
    return words[values.index(value)] if fit else f"v{values.index(value) + 1}"
