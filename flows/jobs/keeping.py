"""Which histories a run may write: only those that it reads as the site itself does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from morrow.data.errors import InputError
from morrow.data.loading.acquisition import is_stored
from morrow.data.loading.fetching import planes_of
from morrow.data.settings import ReadOptions
from morrow.data.settings.feed import FeedKeys
from morrow.data.settings.link import LinkKeys
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.site.definition import Site
from morrow.flows.site.document import read_document
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.ownership import claim, claim_command, name_is_taken, other_owner, served_overrides

_SOURCE_KEYS = {
    *ReadOptions.model_fields,
    *FeedKeys.model_fields,
    *LinkKeys.model_fields,
    *("file", "fallback", "keep"),
} - {"refresh", "stale_after"}


def not_kept(site: Site) -> dict[str, str]:
    """The series whose history this run must leave alone, each with a note that says why.

    A run that may write any takes the site's name, if that is free.
    """
    stored = [
        name
        for name, each in site.series.items()
        if (is_stored(each) or each.link) and name not in site.given
    ]
    changed = _read_otherwise(site, stored) if stored and other_owner(site) is None else []
    if len(changed) < len(stored):
        claim(site)
        if (other := other_owner(site)) is not None:
            return dict.fromkeys(
                stored,
                f"its history is read, but not added to. {hide_credentials(name_is_taken(site, other))}",
            )
    note = "this run reads it otherwise than the site does, so its history is left as it was"
    if site.overrides or served_overrides(site):
        note += f". To make these the site's own settings, run `{hide_credentials(claim_command(site))}`"
    return dict.fromkeys(changed, note)


def _read_otherwise(site: Site, names: list[str]) -> list[str]:
    try:
        own = _own(site)
    except InputError:
        return names
    return [name for name in names if name not in own.series or _reading(own, name) != _reading(site, name)]


def _own(site: Site) -> Site:
    """The site as its file and its served overrides have it, or else as its dictionary did."""
    if site.path.is_file():
        served = overridden(read_document(site.path), parse_overrides(served_overrides(site)))
        own = _built_from(served, site)
        # A dictionary may be loaded beside the file of another site.
        if own.name == site.name or site.overrides:
            return own
    return _built_from(site.original or site.document, site)


def _built_from(document: Mapping[str, Any], site: Site) -> Site:
    return site if document == site.document else replace(site, document=document).with_overrides({})


def _reading(site: Site, name: str) -> tuple[Any, ...]:
    """All that decides which values reach a series' history."""
    series = site.series[name]
    where = site.place.latitude, site.place.longitude, planes_of(name, site.series, site.place)
    when = site.clock.lead, series.published, series.published_zone  # these decide what an archive fills
    return (
        series.model_dump(include=_SOURCE_KEYS),
        site.clock.timezone,
        name in site.plant.levels,
        series.link and site.links[series.link],
        series.feed and site.currency,
        series.is_kept_as_issued and (where, when),
    )
