"""A meter's running total, as power."""

import numpy as np
from numpy.typing import NDArray

from morrow.data.errors import InputError
from morrow.data.reading.problems import counted
from morrow.data.samples import DAY, HOUR, Micros, Samples, to_moment
from morrow.data.values import Floats

_RECOVERY = 2 * DAY
# A rise this many times faster than nearly all others is a new meter, and not energy.
_JUMP = 50


def looks_like_counter(samples: Samples) -> bool:
    """Whether the values hardly ever fall, except back to zero."""
    known = samples.present()
    change = np.diff(known.value)
    rises = change[change > 0]
    if len(rises) < 12 or known.end[-1] - known.start[0] < DAY or known.value.min() < 0:
        return False
    if np.allclose(rises, rises[0]) and known.value[0] <= 100 * rises[0]:
        return False  # a ramp, as in made-up data
    falls = change < 0
    resets = falls & (known.value[1:] <= 0.1 * known.value[:-1])
    return bool((falls & ~resets).sum() <= 0.02 * len(rises) and resets.sum() <= 0.15 * len(rises))


def counter_power(readings: Samples, notes: list[str]) -> Samples:
    """The mean kW between readings in kWh."""
    known = readings.present()
    if len(known) < 2:
        raise InputError("a counter needs at least two readings: export a longer period")
    change = np.diff(known.value)
    if (change < 0).sum() > max(5, 0.4 * (change > 0).sum()):
        raise InputError("the values fall too often, so this is no counter: remove `counter`")
    sound = _sound_readings(known.start, known.value)
    if not sound.all():
        notes.append(f"{counted((~sound).sum(), 'reading')} left out where the counter briefly dips or leaps")
    moments, totals = known.start[sound], known.value[sound]

    hours = np.diff(moments) / HOUR
    power = np.diff(totals) / hours
    usual_peak = np.quantile(power[power > 0], 0.95, method="lower") if (power > 0).any() else 0.0
    resets = np.flatnonzero(power < 0)
    # After a reset to zero the reading is the energy since. A new meter's first reading is not.
    since_zero = totals[resets + 1] / hours[resets]
    power[resets] = np.where((since_zero >= 0) & (since_zero <= 3 * usual_peak), since_zero, np.nan)
    jumps = np.flatnonzero((power > _JUMP * usual_peak) & (power * hours > _JUMP * usual_peak))
    power[jumps] = np.nan

    spread = np.flatnonzero((hours > 1.5 * np.median(hours)) & (power > 0))
    longest = hours[spread].max(initial=0)
    for rows, noun, what in (
        (resets, "reset", "{} of the counter"),
        (jumps, "jump", "{} of the counter left out as implausible"),
        (spread, "gap", f"the counter's rise is spread evenly over {{}} of up to {longest:.3g} h"),
    ):
        if len(rows):
            first = f"{to_moment(moments[rows[0]]):%Y-%m-%d %H:%M} UTC"
            notes.append(f"{what.format(counted(len(rows), noun))}, the first after {first}")
    return Samples(moments[:-1], moments[1:], power)


def _sound_readings(moments: Micros, totals: Floats) -> NDArray[np.bool_]:
    """All but a lone high reading, and those of a dip from which the counter returns."""
    sound = np.ones(len(totals), bool)
    for fall in np.flatnonzero(np.diff(totals) < 0) + 1:
        if not sound[fall]:
            continue
        before, after = totals[fall - 1], totals[fall]
        if fall > 1 and sound[fall - 2] and 0 < totals[fall - 2] <= after < (before + totals[fall - 2]) / 2:
            sound[fall - 1] = False
            continue
        recovered = totals[fall : np.searchsorted(moments, moments[fall] + _RECOVERY) + 1] >= before
        if recovered.any():
            back = fall + recovered.argmax()
            # After a real reset, such as a daily one, the counter climbs back and does not leap.
            leaps_back = totals[back - 1] - after < 0.1 * (before - after)
            sound[fall:back] = not (leaps_back or after > 0.9 * before)
    return sound
