"""Trying a site's links."""

import math
from datetime import timedelta
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.links.contract import Link, LinkError, Now, Readings, Surroundings, utc_now
from morrow.data.links.kinds import open_link
from morrow.data.samples import to_moment
from morrow.flows.site.definition import Site
from morrow.flows.site.live import LiveSettings

RECENT = timedelta(days=1)


def link_of(site: Site, name: str, now: Now = utc_now) -> Link:
    return open_link(
        name, site.links[name], site.series, Surroundings(site.path.parent, site.clock.timezone, now)
    )


def try_links(site: Site) -> tuple[dict[str, Any], list[str]]:
    """Whether each link answers, with the last value of its series and that value's age; and the warnings."""
    found, warnings = {}, []
    for name, settings in site.links.items():
        with link_of(site, name) as link:
            try:
                link.reach()
                error, series = None, {each: _last_reading(link, each) for each in link.series}
            except LinkError as failure:
                error, series = str(failure), {}
                warnings.append(f"{failure}.")
            found[name] = {
                "kind": settings.kind,
                "url": link.address.public,
                "error": error,
                "series": series,
            }
        for key, reading in series.items():
            patience = (site.live or LiveSettings()).patience(site.clock.step, site.series[key])
            if reading["problem"]:
                warnings.append(f"series.{key}: {reading['problem']}.")
            elif reading["age_seconds"] > patience.total_seconds() and site.series[key].known == "never":
                warnings.append(f"series.{key}: its last reading is {age_text(reading['age_seconds'])} old.")
    return found, warnings


def age_text(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def _last_reading(link: Link, name: str) -> dict[str, Any]:
    series, nothing = link.series[name], dict.fromkeys(("value", "unit", "time", "age_seconds"))
    try:
        readings: Readings = link.present(name, utc_now() - RECENT)
        if not len(readings) and link.remembers:
            readings = link.history(name, utc_now() - link.settings.history)
    except InputError as error:
        return {**nothing, "problem": str(error)}
    if not len(readings):
        return {**nothing, "problem": f"link.{link.name} gave no reading"}
    now = utc_now()
    last = max(0, int(readings.moments.searchsorted(now.value // 1000, "right")) - 1)  # prices run ahead
    value, time = float(readings.values[last]), to_moment(readings.moments[last])
    return {
        "value": None if math.isnan(value) else value,
        "unit": series.link_unit or readings.unit or series.unit,
        "time": time.tz_convert(link.around.timezone).isoformat(timespec="seconds"),
        "age_seconds": round(max(now - time, pd.Timedelta(0)).total_seconds(), 1),
        "problem": "its last reading is no number" if math.isnan(value) else None,
    }
