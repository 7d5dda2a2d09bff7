"""Validating a site, and reporting on its data."""

from pathlib import Path

import pandas as pd

from morrow.data.clock import DAY
from morrow.data.quality.findings import SeriesQuality, assess
from morrow.flows.jobs.ingest import ingest
from morrow.flows.jobs.links import try_links
from morrow.flows.jobs.outcome import Outcome, Progress, conclude
from morrow.flows.jobs.requests import CheckRequest
from morrow.flows.site.definition import Site
from morrow.flows.site.schedule import next_due
from morrow.forecasting.catalogue import ForecastCatalogue


def check(
    site: Site, request: CheckRequest, out: Path | None = None, progress: Progress | None = None
) -> Outcome[dict[str, SeriesQuality]]:
    next_due(site, pd.Timestamp.now("UTC"))  # refuses a `plan.cron` that is no schedule
    dataset = ingest(site)
    catalogue = ForecastCatalogue(dataset, site.regressors)
    for name in site.series:
        catalogue.check(name)
    quality = assess(dataset)
    for name in quality:
        quality[name].understood.update(_arrays(catalogue, name, quality[name]))
    links, link_warnings = try_links(site)
    findings = {
        "components": list(site.plant.components),
        "carriers": list(site.plant.carriers),
        "series": {name: each.summary() for name, each in quality.items()},
        "links": links,
        "warnings": [
            *(f"series.{name}: {finding}" for name, each in quality.items() for finding in each.findings),
            *(
                f"series.{name}: has no measurements, so its forecasts rest on assumptions"
                for name, series in site.series.items()
                if series.has_assumptions and name not in quality
            ),
            *link_warnings,
        ],
    }
    return conclude("check", site, dataset, quality, findings, out)


def _arrays(catalogue: ForecastCatalogue, name: str, quality: SeriesQuality) -> dict[str, str]:
    """What a PV plant's clear days say of it, in the site file's words."""
    sun = catalogue.sun(name)
    arrays = sun.plant.estimated(quality.last.date() + DAY) if sun and quality.last else ()
    tables = (f"{{ kw = {each.kw:g}, tilt = {each.tilt:g}, azimuth = {each.azimuth:g} }}" for each in arrays)
    return {"estimated arrays": f"[{', '.join(tables)}]"} if arrays else {}
