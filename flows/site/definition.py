"""The site file: reading it, and checking all that can be checked without its data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd
from pydantic import BaseModel, Field, field_validator, model_validator

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.schema import Duration, Table, format_duration
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings
from morrow.data.spelling import suggestion
from morrow.data.values import Value
from morrow.flows.site.document import read_document
from morrow.flows.site.live import LiveSettings, check_links
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.validation import keys_of, validated
from morrow.optimization.components.plant import Plant
from morrow.optimization.settings import PlanSettings
from morrow.optimization.sizing import references
from morrow.optimization.sizing.settings import Candidate, SizeSettings

VERSION = 1
MAX_HORIZON = timedelta(days=14)
MAX_PLAN_STEPS = 10_080
MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Site:
    """A checked site file. From Python, `given` series stand in for files, and `regressors` add models."""

    name: str
    path: Path
    currency: str
    clock: Clock
    place: Place
    series: Mapping[str, SeriesSettings]
    plant: Plant
    plan: PlanSettings
    overrides: tuple[str, ...] = ()
    document: Mapping[str, Any] = field(default_factory=dict, repr=False)
    given: Mapping[str, pd.Series] = field(default_factory=dict, repr=False, compare=False)
    regressors: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)
    candidates: Mapping[str, Candidate] = field(default_factory=dict)
    size: SizeSettings = field(default_factory=SizeSettings)
    links: Mapping[str, LinkSettings] = field(default_factory=dict)
    live: LiveSettings | None = None

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Site":
        """The same site with some keys changed, such as `{"plan.level": 0.8}`."""
        changed = build_site(overridden(self.document, overrides), self.path, self.overrides)
        return replace(changed, given=self.given, regressors=self.regressors)


class SiteKeys(Table):
    """Every top-level key but the plant's."""

    version: int
    name: Annotated[str, Field(min_length=1, max_length=200)]
    timezone: str
    step: Duration = timedelta(minutes=15)
    currency: Annotated[str, Field(min_length=1, max_length=20)] = "EUR"
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    holidays: str | None = None
    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    plan: PlanSettings = Field(default_factory=PlanSettings)
    candidate: dict[str, Candidate] = Field(default_factory=dict)
    size: SizeSettings = Field(default_factory=SizeSettings)
    link: dict[str, LinkSettings] = Field(default_factory=dict, description="Brokers and databases, by name.")
    live: LiveSettings | None = Field(None, description="How `morrow run` controls the plant.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            hint = suggestion(name, available_timezones())
            hint = hint if hint.endswith("?") else 'Name one like "Europe/Zurich".'
            raise ValueError(f"{name!r} is not a time zone. {hint}") from None
        return name

    @field_validator("holidays")
    @classmethod
    def _known_calendar(cls, code: str) -> str:
        import holidays

        country, _, region = code.partition("-")
        regions = holidays.list_supported_countries().get(country)
        if regions is None:
            raise ValueError(
                f'{country!r} is not a country code. Write it like "DE", or "CH-AG" for a region.'
            )
        if region and region not in regions:
            raise ValueError(f"{country} has no region {region!r}. {suggestion(region, regions)}")
        return code

    @model_validator(mode="after")
    def _both_coordinates(self) -> "SiteKeys":
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude: give both or neither.")
        return self

    @model_validator(mode="after")
    def _whole_steps_in_every_day(self) -> "SiteKeys":
        zone = ZoneInfo(self.timezone)
        offsets = {zone.utcoffset(datetime(year, month, 1)) for year in range(2010, 2031) for month in (1, 7)}
        lengths = {DAY + one - other for one in offsets for other in offsets}  # type: ignore[operator]
        if self.step < MINUTE or self.step % MINUTE or any(length % self.step for length in lengths):
            raise ValueError(
                f"step: {format_duration(self.step)} is not a number of minutes that divides every day in "
                f'{self.timezone}. Use one that divides an hour, like "5min", "15min" or "1h".'
            )
        return self

    @model_validator(mode="after")
    def _horizon_within_limits(self) -> "SiteKeys":
        horizon, step = self.plan.horizon, self.step
        named = f"plan.horizon: {format_duration(horizon)}"
        if horizon > MAX_HORIZON:
            raise ValueError(f"{named} is beyond the limit of {MAX_HORIZON.days} days. Shorten it.")
        if horizon % step:
            raise ValueError(f"{named} is not a whole number of steps of {format_duration(step)}.")
        if horizon // step > MAX_PLAN_STEPS:
            raise ValueError(
                f"{named} has {horizon // step:,} steps, and the limit is {MAX_PLAN_STEPS:,}. "
                "Shorten it, or lengthen the step."
            )
        return self


def load_site(path: Path | str, overrides: Sequence[str] = ()) -> Site:
    """Read a site file, or the `site.toml` of a folder. Each override is `KEY=VALUE`, as for `--set`."""
    path = site_file(path)
    return build_site(overridden(read_document(path), parse_overrides(overrides)), path, overrides)


def site_file(path: Path | str) -> Path:
    path = Path(path).expanduser()
    return path / "site.toml" if path.is_dir() else path


def build_site(document: Mapping[str, Any], path: Path, overrides: Sequence[str] = ()) -> Site:
    """Check a site file's content. Relative paths in it start from the folder of `path`."""
    plant_keys = keys_of(Plant)
    try:
        _check_version(document)
        _check_top_keys(document, keys_of(SiteKeys) + plant_keys)
        rest = {key: value for key, value in document.items() if key not in plant_keys}
        keys = validated(SiteKeys, {"name": _default_name(path), **rest})
        plant = validated(Plant, {key: value for key, value in document.items() if key in plant_keys})
        _check_references(keys.series, plant)
        _check_sizing(keys, plant)
        check_links(keys.link, keys.series, keys.live)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Site(
        name=keys.name,
        path=path.absolute(),
        currency=keys.currency,
        clock=Clock(keys.timezone, keys.step, keys.plan.lead, keys.holidays),
        place=Place(keys.latitude, keys.longitude, keys.holidays),
        series=keys.series,
        plant=plant,
        plan=keys.plan,
        overrides=tuple(overrides),
        document=document,
        candidates=keys.candidate,
        size=keys.size,
        links=keys.link,
        live=keys.live,
    )


def _default_name(path: Path) -> str:
    return (path.absolute().parent.name if path.stem == "site" else path.stem) or "site"


def _check_version(document: Mapping[str, Any]) -> None:
    version = document.get("version")
    if version is None:
        raise InputError(f"version: this key is required. Put `version = {VERSION}` on the first line.")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"version: {version} is for a newer Morrow; this one reads version {VERSION}. Upgrade Morrow."
        )
    if isinstance(version, bool) or version != VERSION:
        raise InputError(f"version: should be {VERSION}, not {version!r}.")


def _check_top_keys(document: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in document:
        if key not in known:
            raise InputError(f"{key}: unknown key. {suggestion(key, known)}")


def _check_references(series: Mapping[str, SeriesSettings], plant: Plant) -> None:
    for key, name in (*_references(series, "series"), *_references(plant, "")):
        if name not in series:
            hint = suggestion(name, series) if series else f"Add a table [series.{name}]."
            raise InputError(f"{key}: there is no series {name!r}. {hint}")


def _check_sizing(keys: SiteKeys, plant: Plant) -> None:
    for key, name, kind, choices in references.named(plant, keys.series, keys.candidate, keys.size):
        if name not in choices:
            raise InputError(f"{key}: there is no {kind} {name!r}. {suggestion(name, choices)}")
    references.check_candidates(plant, keys.candidate)


def _references(part: object, key: str) -> Iterator[tuple[str, str]]:
    """Each series that a part of the site names, with the key that names it."""
    if isinstance(part, Value):
        if part.series is not None:
            yield key, part.series
    elif isinstance(part, SeriesSettings) and part.inputs:
        yield from ((f"{key}.inputs", name) for name in part.inputs)
        yield from _references(dict(part), key)
    elif isinstance(part, str) and key.endswith((".measured", ".plugged")):
        yield key, part
    elif isinstance(part, BaseModel | Mapping):
        for name, inner in dict(part).items():
            yield from _references(inner, f"{key}.{name}".removeprefix("."))
    elif isinstance(part, tuple | list):
        for place, inner in enumerate(part):
            yield from _references(inner, f"{key}[{place}]")
