"""Whole futures from quantiles, by the Schaake shuffle (Clark et al. 2004).

Scenario k takes its rank in every step and series from one past issue's errors. That keeps their
correlation over time and between series, while each step's values are exactly the given quantiles.
"""

import zlib
from collections.abc import Sequence
from datetime import date

import numpy as np

from morrow.data.values import Floats, Ints
from morrow.forecasting.distribution import bridged, pick

COUNT = 100
MIN_TEMPLATES = 5
NOISE_MEMORY_HOURS = 6.0


def noise(name: str, day: date, steps: int, step_hours: float) -> Floats:
    """Seeded standard normal paths that drift slowly, for when there are no past errors to copy."""
    generator = np.random.default_rng([zlib.crc32(name.encode()), day.toordinal()])
    paths = generator.standard_normal((steps, COUNT))
    memory = np.exp(-step_hours / NOISE_MEMORY_HOURS)
    paths[1:] *= np.sqrt(1 - memory**2)
    for step in range(1, steps):
        paths[step] += memory * paths[step - 1]
    return paths.T


def templates(ranks: Floats, paths: Floats) -> Floats:
    """Past ranks without gaps. Missing days repeat the others, and some noise tells the copies apart."""
    there = np.isfinite(ranks).any(axis=1)
    if there.sum() < MIN_TEMPLATES:
        return paths
    complete = np.empty_like(ranks)
    complete[there] = _bridged_rows(ranks[there])
    complete[~there] = np.resize(complete[there], ((~there).sum(), ranks.shape[1])) + 0.05 * paths[~there]
    return complete + 1e-4 * paths


def _bridged_rows(rows: Floats) -> Floats:
    """What `bridged` gives for each row, in one interpolation. No row may be empty."""
    there, rows, each = np.isfinite(rows), rows.copy(), np.arange(len(rows))
    if there.all():
        return rows
    rows[:, 0], rows[:, -1] = rows[each, there.argmax(axis=1)], rows[each, -1 - there[:, ::-1].argmax(axis=1)]
    return bridged(rows.ravel()).reshape(rows.shape)


def shuffled(quantiles: Floats, template: Floats) -> Floats:
    """Scenarios with the quantiles' distribution in each step, and the template's order."""
    levels, paths = (np.arange(len(template)) + 0.5) / len(template), np.empty(template.shape)
    np.put_along_axis(paths.T, template.T.argsort(axis=1), pick(quantiles, 100 * levels[None] - 1), axis=1)
    return paths


def fair_order(scenarios: Sequence[Floats]) -> Ints:
    """An order in which any first few scenarios stand for all.

    Each next one is the scenario that best repairs the distribution of the chosen ones, in a sample of steps
    and of running totals, which stores feel (kernel herding on the Cramér distance).
    """
    distances = np.zeros((COUNT, COUNT))
    for paths in scenarios:
        every = max(1, paths.shape[1] // 24)
        for view in (paths[:, ::every], paths.cumsum(axis=1)[:, :: -3 * every]):
            apart = np.zeros_like(distances)
            for values in view.T[np.ptp(view, axis=0) > 0]:
                apart += np.abs(values[:, None] - values)
            distances += apart / (apart.mean() or 1.0)
    return herd(distances, COUNT)


def herd(distances: Floats, count: int) -> Ints:
    """Kernel herding (Chen, Welling and Smola 2010): each item brings the choice closest to the whole."""
    to_all, to_chosen = distances.mean(axis=1), np.zeros(len(distances))
    order = np.empty(min(count, len(distances)), dtype=np.intp)
    for place in range(len(order)):
        order[place] = np.argmin(to_all - to_chosen / (place + 1))
        to_chosen += distances[order[place]]
        to_chosen[order[place]] = -np.inf
    return order
