"""A load that has lately become another: a new machine, a closed hall, a works holiday."""

import numpy as np

from morrow.data.values import Flags, Floats

MOST_DAYS, LEAST_DAYS, LEAST_BEFORE = 24, 3, 7
STANDS_OUT = 3.0  # the days' departures against the usual ones
EXPLAINED = 0.75  # the share of their squares that the change must explain
TOWARDS_ADDING = 0.02  # flat days cannot tell a factor from an addition


def as_now(values: Floats, usual: Floats, ordinary: Flags) -> Floats:
    """Days (rows, newest first), with those before a change turned into what they would be after it.

    The change is new = a + b × `usual`, over the number of latest days for which that fits best.
    """
    there = np.isfinite(values + usual) & ordinary[:, None]
    x, miss = np.where(there, usual, 0), np.where(there, values - usual, 0)
    steps, squares = there.sum(axis=1), (miss**2).sum(axis=1)
    if (counted := steps > 0).sum() < LEAST_DAYS + LEAST_BEFORE:
        return values
    daily = squares / np.maximum(steps, 1)
    stands_out = daily > STANDS_OUT**2 * np.median(daily[counted]) + 1e-4
    if stands_out[:MOST_DAYS].sum() < LEAST_DAYS or not stands_out[:5].any():
        return values

    n, sx, sxx, sm, sxm, smm = np.cumsum(
        [steps, x.sum(axis=1), (x**2).sum(axis=1), miss.sum(axis=1), (x * miss).sum(axis=1), squares], axis=1
    )[:, :MOST_DAYS]
    n = np.maximum(n, 1)
    slope = (sxm - sx * sm / n) / (sxx - sx**2 / n + TOWARDS_ADDING * n)
    offset = (sm - slope * sx) / n
    gain = offset * sm + slope * sxm
    days = int(gain.argmax()) + 1
    last = days - 1
    # The newest day must be no nearer to the old load than to the new, or the change is over.
    newest = int(counted.argmax())
    left = (((miss[newest] - offset[last] - slope[last] * x[newest]) * there[newest]) ** 2).sum()
    if (
        stands_out[:days].sum() < LEAST_DAYS
        or counted[days:].sum() < LEAST_BEFORE
        or gain[last] < EXPLAINED * smm[last]
        or (left > 2 * squares[newest] and left / steps[newest] > STANDS_OUT**2 * np.median(daily[counted]))
    ):
        return values
    return np.vstack([values[:days], offset[last] + (1 + slope[last]) * values[days:]])
