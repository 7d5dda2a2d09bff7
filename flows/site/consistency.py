"""The checks that span a site file's tables."""

from collections.abc import Iterator, Mapping

from pydantic import BaseModel

from morrow.data.clock import Clock
from morrow.data.errors import InputError
from morrow.data.holidays import country_of
from morrow.data.periods import Period
from morrow.data.settings import SeriesSettings
from morrow.data.spelling import suggestion
from morrow.data.values import Value
from morrow.optimization.components.plant import Plant
from morrow.optimization.sizing import references
from morrow.optimization.sizing.settings import Candidate, SizeSettings

Series = Mapping[str, SeriesSettings]
_OTHER_SCALES = {"K": "add = -273.15"} | dict.fromkeys(("°F", "degF", "F"), "factor = 0.5556, add = -17.78")


def check_references(series: Series, plant: Plant) -> None:
    for key, part in _settings(series, plant):
        for named_by, name in _series_named(key, part):
            if name not in series:
                hint = suggestion(name, series) if series else f"Add a table [series.{name}]."
                raise InputError(f"{named_by}: there is no series {name!r}. {hint}")


def settled_by_use(series: Series, plant: Plant) -> dict[str, SeriesSettings]:
    """A plug needs no unit, and its vehicle's timetable is its forecast.

    Raises InputError for a temperature that is said not to be in °C.
    """
    for name, component in plant.components.items():
        for key, value in component.values():
            unit = series[value.series].unit if value.series else None
            if key.endswith("_c") and unit in _OTHER_SCALES and (value.factor, value.add) == (1, 0):
                raise InputError(
                    f"{name}.{key}: series.{value.series} is in {unit}, and this key is in °C. "
                    f'Write {{ series = "{value.series}", {_OTHER_SCALES[unit]} }}.'
                )
    settled = dict(series)
    for vehicle in plant.vehicle.values():
        if vehicle.plugged:
            plug = series[vehicle.plugged]
            is_foreseen = plug.known != "never" or plug.point or plug.lower or plug.upper
            point = plug.point if is_foreseen else vehicle.timetable
            settled[vehicle.plugged] = plug.model_copy(update={"unit": plug.unit or "on/off", "point": point})
    return settled


def check_calendar(clock: Clock, series: Series, plant: Plant) -> None:
    """That each component fits the step, and that holidays are known where a period goes by them."""
    for kind, table in plant:
        for name, component in table.items():
            try:
                component.check_step(clock.step)
            except ValueError as reason:
                raise InputError(f"{kind}.{name}: {reason}.") from None
    for key, part in _settings(series, plant):
        if isinstance(part, Period) and part.holidays is not None:
            if not (clock.holidays or country_of(clock.timezone)):
                raise InputError(
                    f'{key}.holidays: {clock.timezone} has no country. Name one at the top: holidays = "DE".'
                )
            return


def check_sizing(
    series: Series, plant: Plant, candidates: Mapping[str, Candidate], size: SizeSettings
) -> None:
    for key, name, kind, choices in references.named(plant, series, candidates, size):
        if name not in choices:
            raise InputError(f"{key}: there is no {kind} {name!r}. {suggestion(name, choices)}")
    references.check_candidates(plant, candidates)


def _series_named(key: str, part: object) -> Iterator[tuple[str, str]]:
    if isinstance(part, Value) and part.series is not None:
        yield key, part.series
    elif isinstance(part, SeriesSettings):
        yield from ((f"{key}.inputs", name) for name in part.all_inputs)
    elif isinstance(part, str) and key.endswith((".measured", ".plugged")):
        yield key, part


def _settings(series: Series, plant: Plant) -> Iterator[tuple[str, object]]:
    yield from _parts(series, "series")
    yield from _parts(plant, "")


def _parts(part: object, key: str) -> Iterator[tuple[str, object]]:
    """A part of the site and all that it holds, each with its key."""
    yield key, part
    if isinstance(part, BaseModel | Mapping):
        for name, inner in dict(part).items():
            yield from _parts(inner, f"{key}.{name}".removeprefix("."))
    elif isinstance(part, tuple | list):
        for place, inner in enumerate(part):
            yield from _parts(inner, f"{key}[{place}]")
