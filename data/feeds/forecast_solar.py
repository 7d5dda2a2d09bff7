"""A PV forecast from Forecast.Solar, added up over the planes: https://doc.forecast.solar/api:estimate."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.feeds.contract import KW, Answer, Plane, Query, in_quarters, moment, periods
from morrow.data.reading.download import Request, credential
from morrow.data.samples import HOUR, Samples, to_moment

URL = "https://api.forecast.solar"


def fetch(query: Query) -> Answer:
    if not query.planes or not all(plane.kw for plane in query.planes):
        raise InputError(
            "Forecast.Solar needs to know the modules: set `tilt` and `capacity_kw`, "
            "or `arrays` in the PV series that has this one among its `inputs`"
        )
    total, *others = (_plane(query, plane) for plane in query.planes)
    for other in others:
        _, mine, theirs = np.intersect1d(total.start, other.start, return_indices=True)
        total = replace(total.take(mine), value=total.value[mine] + other.value[theirs])
    return Answer(total, KW)


def _plane(query: Query, plane: Plane) -> Samples:
    key = ""
    if (variable := query.feed.token_env) is not None:
        credential(variable)
        key = f"/${{{variable}}}"
    where = "/".join(query.coordinates())
    path = f"{key}/estimate/{where}/{round(plane.tilt)}/{round(plane.azimuth - 180)}/{plane.kw:g}"
    energies = query.json(Request(query.url(URL, path), {"time": "utc"}))["result"]["watt_hours_period"]
    # Each stamp ends its period. A day's first is sunrise and its last is sunset, with nothing between days.
    ends = sorted((moment(stamp), float(wh)) for stamp, wh in energies.items())
    first, last = (query.clock.day_of(to_moment(ends[place][0])) for place in (0, -1))
    dawn, dusk = (query.clock.midnight(day).value // 1000 for day in (first, last + DAY))
    rows = [
        (start, end, wh / 1000 * HOUR / (end - start))
        for (start, _), (end, wh) in pairwise([(dawn, 0.0), *ends, (dusk, 0.0)])
        if start < end
    ]
    return in_quarters(query, periods(rows))
