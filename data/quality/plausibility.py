"""Refusing a series that cannot be what its table says it is."""

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.reading.export import Export
from morrow.data.samples import DAY, Samples
from morrow.data.settings import SeriesSettings
from morrow.data.units import Unit, known_unit

_TOO_LARGE, _TOO_SMALL = 30, 1 / 400
_PREFIXES = ("", "k", "M", "G")
_QUANTITIES = {"pv": ("power", "energy"), "load": ("power", "energy"), "price": ("price",)}


def check_unit(export: Export, settings: SeriesSettings, currency: str | None, is_level: bool) -> None:
    unit = export.unit
    if is_level:
        if unit.quantity != "energy" and unit.text not in ("%", "degC"):
            raise InputError(
                f"a measured level cannot be in {unit.text}: set `unit` to kWh or %, or degC for a room"
            )
        return
    if unit.quantity not in _QUANTITIES.get(settings.kind, (unit.quantity,)):
        examples = f"{currency or 'EUR'}/MWh or ct/kWh" if settings.kind == "price" else "kW, W or kWh"
        raise InputError(
            f'a series of kind "{settings.kind}" cannot be in {unit.text}: '
            f"set `unit` to one such as {examples}, or `column` to another"
        )
    site_unit = known_unit(f"{currency}/kWh")
    site_currency = (site_unit and site_unit.currency) or currency
    if unit.currency and site_currency and unit.currency != site_currency and settings.scale == 1:
        raise InputError(
            f"the prices are in {unit.currency}, but the site's currency is {currency}: "
            f"set the site's `currency` to \"{unit.currency}\", or this series' `scale` to the exchange rate"
        )


def check_size(samples: Samples, unit: Unit, settings: SeriesSettings) -> None:
    """Refuse values that are a thousand times off `capacity_kw` on nearly every day, not in one spike."""
    given = settings.capacity_kw
    capacities = [each for each in (given.values() if isinstance(given, dict) else [given]) if each]
    if not capacities or unit.converted != "kW":
        return
    peaks = pd.Series(np.abs(samples.value * settings.scale)).groupby(samples.start // DAY).max()
    peaks = peaks[peaks > 0]
    if peaks.empty:
        return
    usual = peaks.quantile(0.9)
    too_large = peaks.quantile(0.25, interpolation="higher") > _TOO_LARGE * max(capacities)
    too_small = usual < _TOO_SMALL * min(capacities) and _spans_a_day(samples)
    if too_large or too_small:
        thousands = round(np.log10(usual / max(capacities)) / 3) or (1 if too_large else -1)
        likely = _likely_unit(unit, thousands)
        advice = (
            f'they look like {likely}, not {unit.text}: set `unit` to "{likely}"' if likely else "set `unit`"
        )
        raise InputError(
            f"the values reach {usual:,.4g} kW, but `capacity_kw` is {max(capacities):,g}; {advice}, "
            "or correct `scale` or `capacity_kw`"
        )


def _spans_a_day(samples: Samples) -> bool:
    known = samples.present()
    return bool(known.end[-1] - known.start[0] >= DAY)


def _likely_unit(unit: Unit, thousands: int) -> str | None:
    prefix, watt, hours = unit.text.partition("W")
    position = _PREFIXES.index(prefix) - thousands if watt else -1
    return f"{_PREFIXES[position]}W{hours}" if 0 <= position < len(_PREFIXES) else None
