"""The facts of a site that every report of it states."""

from collections.abc import Iterator, Mapping
from typing import Any

from morrow.data.reading.download import public_name
from morrow.data.settings import SeriesSettings
from morrow.evaluation.reports.cover import Cover
from morrow.flows.outputs.files import plain
from morrow.flows.runtime.credentials import hide_credentials
from morrow.flows.runtime.version import described_version
from morrow.flows.site.definition import Site
from morrow.flows.site.overrides import parse_overrides


def cover_of(site: Site, summary: Mapping[str, Any]) -> Cover:
    plant = {kind: site.document[kind] for kind in type(site.plant).model_fields if kind in site.document}
    runs = [summary, summary.get("plan", {}), *summary.get("results", ())]
    methods = [run.get(key) for key in ("method", "control") for run in runs]
    if "against_rule" in summary:
        methods.append("rule")
    forecast = [each.model for each in site.series.values() if _is_forecast(each)]
    models = [score["model"] for score in summary.get("scores", ())] or forecast
    return Cover(
        plain(plant),
        site.currency,
        {name: _described(settings) for name, settings in site.series.items()},
        list(dict.fromkeys(filter(None, methods))),
        list(dict.fromkeys(models)),
        _overrides(site),
        described_version(),
    )


def flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables under its dotted key, with any address made fit to be shown."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from flattened(inner, f"{key}.{name}".removeprefix("."))
    else:
        yield (
            key,
            hide_credentials(public_name(value)) if isinstance(value, str) and "://" in value else value,
        )


def _overrides(site: Site) -> dict[str, Any]:
    """Those of `--set`, and whatever has changed since, as from Python or `--method`."""
    before = dict(flattened(plain(site.original or site.document)))
    since = {key: each for key, each in flattened(plain(site.document)) if before.get(key) != each}
    return dict(flattened(plain(parse_overrides(site.overrides)))) | since


def _is_forecast(series: SeriesSettings) -> bool:
    return series.known != "always" and not (series.point or series.lower or series.upper)


def _described(series: SeriesSettings) -> str:
    if not _is_forecast(series):
        return "known ahead" if series.known == "always" else "given in the site file"
    inputs = f", from {', '.join(series.inputs)}" if series.inputs else ""
    source = "published a day ahead, and beyond that" if series.known == "day" else "measured, and"
    return f"{source} forecast by {series.model}{inputs}"
