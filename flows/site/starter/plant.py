"""The series and components of a first site: from its meters where it has them, and else from assumptions."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.flows.site.starter.exports import OwnExport

log = logging.getLogger("morrow")

BALANCE = {"import": 1, "export": -1, "pv": 1, "discharge": 1, "charge": -1}
"""The load is what is left of these flows."""

_ELECTRICITY = {"carrier": "electricity"}
_LARGEST_HOUSEHOLD_KWH = 20_000
_WEATHER = {"irradiance": "shortwave_radiation", "temperature": "temperature_2m"}
_COMMENTS = {
    "timezone": "the site's days and tariffs follow this clock",
    "series.pv.file": "a path relative to this file, a glob or a URL",
    "series.pv.unit": "as in the file; everywhere else, power is kW and energy kWh",
    "series.pv.arrays": "the tilt and azimuth are assumptions; south is 180",
    "series.load.sum": "what is left of the metered flows",
    "series.load.yearly_kwh": "spread over a standard shape until there are measurements",
    "series.load.shape": "an assumption, by the yearly use: household, business or constant",
    "series.irradiance.feed": "free for non-commercial use; without it, the weather is assumed",
    "series.spot.known": "published a day at a time, and forecast beyond",
    "storage.battery.capacity_kwh": "an assumption, as are the limits below",
    "storage.battery.wear_cost": "per kWh charged or discharged",
    "market.grid.buy": "per kWh, with fees and taxes: an assumption",
    "market.grid.sell": "per kWh, an assumption; leave it out to forbid selling",
}


@dataclass(frozen=True)
class Facts:
    """What an owner knows of a site without any meter: degrees, the PV's rated kW, and a year's use."""

    latitude: float | None = None
    longitude: float | None = None
    pv_kw: float | None = None
    yearly_kwh: float | None = None


@dataclass
class FirstPlant:
    exports: Mapping[str, OwnExport]
    facts: Facts
    series: dict[str, dict[str, Any]] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=_COMMENTS.copy)

    def tables(self) -> dict[str, Any]:
        """The site file's tables, from `series` to `plan`."""
        self.series = {name: dict(export.keys) for name, export in self.exports.items()}
        source, pv_kw = self._source()
        demand, load_kw = self._demand()
        return {
            "series": self.series,
            **source,
            **demand,
            "storage": {"battery": self._battery(pv_kw or load_kw)},
            "market": {"grid": {**_ELECTRICITY, **self._tariff()}},
            "plan": {"horizon": "48h"},
        }

    def _source(self) -> tuple[dict[str, Any], float]:
        """The table, and its peak in kW."""
        name = "pv" if "pv" in self.exports or "export" not in self.exports else "export"
        if name in self.exports and not self.exports[name].reading.values.max() > 0:
            advice = f"If production is negative in it, add --set series.{name}.scale=-1"
            raise InputError(f"{self.series[name]['file']} shows no production. {advice}")
        if name == "export":
            self.comments["source.surplus.power"] = "without a PV meter: what the site does not use itself"
            log.warning("Without --pv, the export stands for the PV's surplus, and the import for the load.")
            return {"source": {"surplus": {**_ELECTRICITY, "power": "export"}}}, self._peak_kw("export")
        if not (peak_kw := _plain(self.facts.pv_kw or 0) or self._peak_kw("pv")):
            return {}, 0
        origin = "" if self.facts.pv_kw else "; at first, the peak in the file"
        self.comments["series.pv.capacity_kw"] = f"the most that the plant can give{origin}"
        self.series.setdefault("pv", {}).update(kind="pv", capacity_kw=peak_kw)
        if self.facts.pv_kw and self.facts.latitude is not None:
            array = {"kw": peak_kw, "tilt": 30, "azimuth": 180 if self.facts.latitude >= 0 else 0}
            self.series["pv"].update(arrays=[array], inputs=list(_WEATHER))
            self.series |= {name: {"feed": "open-meteo", "variable": each} for name, each in _WEATHER.items()}
        return {"source": {"roof": {**_ELECTRICITY, "power": "pv", "curtailable": True}}}, peak_kw

    def _demand(self) -> tuple[dict[str, Any], float]:
        """The table, and its peak in kW."""
        yearly_kwh = self.facts.yearly_kwh
        if "import" in self.exports:
            parts = {name: sign for name, sign in BALANCE.items() if name in self.exports}
            self.series["load"] = {"sum": parts if "pv" in parts or "export" not in parts else {"import": 1}}
            if "pv" in parts and "export" not in parts and self.exports["import"].reading.values.min() >= 0:
                log.warning("Without --export, all of the PV is taken to be used on the site.")
        elif "load" not in self.exports and not yearly_kwh:
            return {}, 0
        self.series.setdefault("load", {})["kind"] = "load"
        if yearly_kwh:
            shape = "business" if yearly_kwh > _LARGEST_HOUSEHOLD_KWH else "household"
            self.series["load"].update(yearly_kwh=_plain(yearly_kwh), shape=shape)
        peak_kw = self._peak_kw("load") or self._peak_kw("import") or _rounded_up((yearly_kwh or 0) / 1000)
        return {"demand": {"building": {**_ELECTRICITY, "power": "load"}}}, peak_kw

    def _battery(self, peak_kw: float) -> dict[str, Any]:
        power_kw = max(self._peak_kw("charge"), self._peak_kw("discharge"))
        if power_kw:
            self.comments["storage.battery.capacity_kwh"] = "an assumption: two hours at full power"
            self.comments["storage.battery.charge_kw"] = "the peak in your files"
        return {
            **_ELECTRICITY,
            "capacity_kwh": 2 * power_kw or peak_kw,
            "charge_kw": power_kw or peak_kw / 2,
            "discharge_kw": power_kw or peak_kw / 2,
            "charge_efficiency": 0.95,
            "discharge_efficiency": 0.95,
            "wear_cost": 0.002,
            "initial_kwh": 0,
        }

    def _tariff(self) -> dict[str, Any]:
        if "spot" not in self.series:
            return {"buy": 0.30, "sell": 0.08}
        self.series["spot"].update(kind="price", known="day")
        return {"buy": {"series": "spot", "add": 0.12}, "sell": "spot"}

    def _peak_kw(self, name: str) -> float:
        """Zero without that file. A lone spike is no capacity."""
        power = self.exports[name].reading.values if name in self.exports else pd.Series([0.0])
        if not power.max() > 0:
            return 0
        return _rounded_up(min(power.max(), 1.2 * power[power > 0].quantile(0.999, interpolation="lower")))


def _rounded_up(value: float) -> float:
    """To two digits."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 0 else 1
    return _plain(float(f"{math.ceil(value / digit - 1e-9) * digit:.2g}"))


def _plain(value: float) -> float:
    """So that 8.0 is written as 8."""
    return int(value) if float(value).is_integer() else value
