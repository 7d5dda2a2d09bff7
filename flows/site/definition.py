"""The site file: reading it, and checking all that can be checked without its data."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd
from pydantic import Field, field_validator, model_validator

from morrow.data.clock import DAY, Clock
from morrow.data.dataset import Place
from morrow.data.errors import InputError
from morrow.data.schema import Duration, Table, format_duration
from morrow.data.settings import SeriesSettings
from morrow.data.settings.link import LinkSettings
from morrow.data.spelling import suggestion
from morrow.data.sums import with_sums_settled
from morrow.data.units import currency_in
from morrow.flows.site.consistency import check_calendar, check_references, check_sizing, settled_by_use
from morrow.flows.site.document import read_document
from morrow.flows.site.live import LiveSettings, check_links
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.validation import keys_of, validated
from morrow.optimization.components import Component
from morrow.optimization.components.own import checked_kind, installed_kinds
from morrow.optimization.components.plant import Plant
from morrow.optimization.settings import PlanSettings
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
    # `document` before overrides from Python: a site from a dictionary has no file to show a what-if.
    original: Mapping[str, Any] | None = field(default=None, repr=False, compare=False)
    cache: bool = field(default=True, compare=False)  # whether forecasters keep their fits in the workspace

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Site":
        """The same site with some keys changed, such as `{"plan.level": 0.8}`."""
        document = overridden(self.document, overrides)
        changed = build_site(document, self.path, self.overrides, self.plant.own_kinds())
        original = self.original or self.document
        return replace(
            changed, given=self.given, regressors=self.regressors, original=original, cache=self.cache
        )


class SiteKeys(Table):
    """Every top-level key but the plant's."""

    version: int = Field(description="The version of this format: 1.")
    name: str = Field(
        min_length=1, max_length=200, description="It identifies the site's history and plans, so keep it."
    )
    timezone: str = Field(
        description='An IANA zone, like "Europe/Zurich". Days, tariffs and trips are local.'
    )
    step: Duration = Field(timedelta(minutes=15), description="Whole minutes that divide every local day.")
    currency: str = Field("EUR", min_length=1, max_length=20, description="Of all prices and costs.")
    latitude: float | None = Field(
        None, ge=-90, le=90, description="In degrees north, for the sun's position."
    )
    longitude: float | None = Field(None, ge=-180, le=180, description="In degrees east.")
    holidays: str | None = Field(
        None, description='A country or region, like "DE" or "CH-AG". By default the time zone\'s country.'
    )
    series: dict[str, SeriesSettings] = Field({}, description="Measurements, prices and weather, by name.")
    plan: PlanSettings = Field(default_factory=PlanSettings, description="How to plan and control the plant.")
    candidate: dict[str, Candidate] = Field({}, description="The components that may be built, by name.")
    size: SizeSettings = Field(default_factory=SizeSettings, description="How `morrow size` chooses.")
    link: dict[str, LinkSettings] = Field(default_factory=dict, description="Brokers and databases, by name.")
    live: LiveSettings | None = Field(None, description="How `morrow run` controls the plant.")

    @property
    def clock(self) -> Clock:
        return Clock(self.timezone, self.step, self.plan.lead, holidays=self.holidays)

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

    @field_validator("currency")
    @classmethod
    def _as_code(cls, currency: str) -> str:
        """So that "eur" is the currency of a price in EUR."""
        code = unicodedata.normalize("NFKC", currency).strip(" .").upper()
        return code if currency_in(code) == code else currency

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


def build_site(
    document: Mapping[str, Any],
    path: Path,
    overrides: Sequence[str] = (),
    components: Mapping[str, type[Component]] | None = None,
) -> Site:
    """Check a site file's content. Relative paths in it start from the folder of `path`.

    `components` are a user's own kinds of component, by the name of their table.
    """
    try:
        _check_version(document)
        kind_of_plant = _kind_of_plant(document, components or {})
        plant_keys = keys_of(kind_of_plant)
        _check_top_keys(document, keys_of(SiteKeys) + plant_keys)
        rest = {key: value for key, value in document.items() if key not in plant_keys}
        keys = validated(SiteKeys, {"name": _default_name(path), **rest})
        plant = validated(kind_of_plant, {key: document[key] for key in document if key in plant_keys})
        check_references(keys.series, plant)
        check_calendar(clock := keys.clock, keys.series, plant)
        check_sizing(keys.series, plant, keys.candidate, keys.size)
        check_links(keys.link, keys.series, keys.live)
        series = with_sums_settled(settled_by_use(keys.series, plant), clock)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Site(
        name=keys.name,
        path=path.absolute(),
        currency=keys.currency,
        clock=clock,
        place=Place(keys.latitude, keys.longitude, keys.holidays),
        series=series,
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
    if isinstance(version, bool) or version not in (VERSION, str(VERSION)):
        raise InputError(f"version: should be {VERSION}, not {version!r}.")


def _check_top_keys(document: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in document:
        if key not in known:
            hint = suggestion(key, known)
            if isinstance(document[key], Mapping) and not hint.endswith("?"):
                hint += " If it is a component of your own, install the package that offers it."
            raise InputError(f"{key}: unknown key. {hint}")


def _kind_of_plant(document: Mapping[str, Any], given: Mapping[str, type[Component]]) -> type[Plant]:
    taken = {*keys_of(SiteKeys), *keys_of(Plant)}
    kinds = installed_kinds(document.keys() - taken - given.keys())
    kinds |= {name: checked_kind(name, kind) for name, kind in given.items()}
    for name in kinds:
        if name in taken or hasattr(Plant, name) or not name.isidentifier() or name.startswith("_"):
            raise InputError(f"{name}: a kind of component cannot have this name. Choose another word.")
    return Plant.having(kinds)
