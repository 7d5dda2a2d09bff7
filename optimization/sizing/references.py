"""Checking the sizing tables against the rest of the site file, which needs no data."""

from collections.abc import Collection, Iterator, Mapping

from morrow.data.errors import InputError
from morrow.optimization.components.plant import Plant
from morrow.optimization.sizing.settings import Candidate, SizeSettings, unit_names

MOST_UNITS = 200


def sizable(plant: Plant) -> list[str]:
    return [name for name, each in plant.components.items() if each.scaled_keys()]


def named(
    plant: Plant, series: Collection[str], candidates: Mapping[str, Candidate], settings: SizeSettings
) -> Iterator[tuple[str, str, str, Collection[str]]]:
    """Each key that names something: the key, the name, what it should be, and the choices."""
    for name in candidates:
        yield "candidate", name, "inverter, converter, storage or source", sizable(plant)
    for name in settings.uncertainty:
        yield "size.uncertainty", name, "demand or market", [*plant.demand, *plant.market]
    for case_name, case in settings.cases.items():
        for name in case.values:
            yield f"size.cases.{case_name}.values", name, "series", series
        for name in case.uncertainty:
            yield f"size.cases.{case_name}.uncertainty", name, "demand", plant.demand


def check_candidates(plant: Plant, candidates: Mapping[str, Candidate]) -> None:
    for name, candidate in candidates.items():
        component = plant.components[name]
        if name not in plant.source and not component.rated_size()[0]:
            kind = next(kind for kind, table in plant if name in table)
            raise InputError(
                f"candidate.{name}: give {kind}.{name} a {component.scaled_keys()[0]} above zero. "
                "Other sizes keep its proportions."
            )
        if candidate.count > 1 and (name in plant.storage or name in plant.source):
            raise InputError(
                f"candidate.{name}.count: only converters come in numbers. Raise max_size instead."
            )
        for unit in unit_names({name: candidate}).keys() - {name}:
            if unit in plant.components:
                raise InputError(
                    f"candidate.{name}.count: one of these would be named {unit}. Rename the other."
                )
    if (count := len(unit_names(candidates))) > MOST_UNITS:
        raise InputError(f"candidate: {count} units are beyond the limit of {MOST_UNITS}. Offer fewer.")
