"""What the page and its API show, read from the loop's record."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import pandas as pd

from morrow.flows.live.sight import is_metered
from morrow.flows.live.timing import WallClock
from morrow.flows.outputs.live_record import LiveRecord
from morrow.flows.site.definition import Site

FORMAT = 1
Weights = Mapping[str, float]


class Overview:
    def __init__(self, site: Site, record: LiveRecord, clock: WallClock, mode: str) -> None:
        self._site, self._record, self._clock, self._mode = site, record, clock, mode

    def decision(self) -> dict[str, Any] | None:
        return next(iter(self._record.decisions(1)), None)

    def decisions(self, count: int) -> list[dict[str, Any]]:
        return self._record.decisions(count)

    def saving(self) -> dict[str, Any]:
        """Of the steps that are over, in the present mode: what they cost, and what the rule would have."""
        days = [day for day in self._record.days() if day["mode"] == self._mode]
        today = [day for day in days if day["day"] == str(self._day())]
        since = days[0]["day"] if days else None
        return {"currency": self._site.currency, "since": since, "today": _sum(today), "total": _sum(days)}

    def today(self) -> dict[str, Any]:
        """Each chart's planned and actual values in the steps of `time`. Null where there is none."""
        clock, day = self._site.clock, self._day()
        index = clock.days(day, day)
        steps = {pd.Timestamp(step["start"]): step for step in (self._record.note("planned") or [])}
        steps |= {pd.Timestamp(step["start"]): step for step in self._record.steps(day)}
        charts = []
        for title, unit, weights, label in self._charts():
            lines = {
                key: [_weighted(steps.get(start, {}).get(key, {}), weights) for start in index]
                for key in ("planned", "actual")
            }
            if any(value is not None for value in lines["planned"]):
                charts.append({"title": title, "unit": unit, "actual_is": label, **lines})
        return {"day": day, "time": list(index.tz_convert(clock.timezone)), "charts": charts}

    def everything(self) -> dict[str, Any]:
        site = self._site
        head = {"format": FORMAT, "name": site.name, "now": self._clock.now().tz_convert(site.clock.timezone)}
        parts = {"decision": self.decision(), "saving": self.saving(), "today": self.today()}
        return {**head, "simulated": not self._clock.is_real, **parts}

    def _day(self) -> date:
        """A simulation that has ended at midnight still shows its last day."""
        back = pd.Timedelta(seconds=0 if self._clock.is_real else 1)
        return self._site.clock.day_of(self._clock.now() - back)

    def _charts(self) -> list[tuple[str, str, Weights, str]]:
        site, plant = self._site, self._site.plant
        is_obeyed = self._mode == "control"
        charts: list[tuple[str, str, Weights, str]] = []
        for name in plant.series_names:
            series = site.series[name]
            if series.kind == "price":
                charts.append((name, f"{site.currency}/kWh", {name: 1}, "actual"))
            elif is_metered(site, name) and name not in plant.measured.values():
                charts.append((name, "kW" if series.kind != "other" else "", {name: 1}, "measured"))
        levels = [(name, "energy_kwh", "kWh") for name in (*plant.storage, *plant.vehicle)]
        levels += [(name, "temperature_c", "°C") for name in plant.thermal]
        label = "actual" if is_obeyed else "modelled"
        charts += [(name, unit, {f"{name}.{key}": 1}, label) for name, key, unit in levels]
        for name in plant.market:
            signs = {"buy": 1, "sell": -1, "shortfall": 1, "surplus": -1}
            charts.append(
                (
                    f"import from {name}",
                    "kW",
                    {f"{name}.{key}_kw": sign for key, sign in signs.items()},
                    label,
                )
            )
        return charts


def _weighted(values: Mapping[str, float | None], weights: Weights) -> float | None:
    terms = [weight * value for key, weight in weights.items() if (value := values.get(key)) is not None]
    return round(sum(terms), 6) if terms else None


def _sum(days: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    totals = {key: sum(day[key] for day in days) for key in ("cost", "rule_cost", "steps", "estimated_steps")}
    return totals | {"saving": totals["rule_cost"] - totals["cost"]}
