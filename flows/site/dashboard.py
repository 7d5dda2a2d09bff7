"""A site, proposed from the energy dashboard of a Home Assistant."""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from urllib.parse import urlsplit

import pandas as pd
import tomli_w

from morrow.data.errors import InputError
from morrow.data.links.contract import LinkError, Surroundings, utc_now
from morrow.data.links.kinds import open_link
from morrow.data.settings.link import LinkSettings
from morrow.data.units import known_unit
from morrow.flows.site.definition import VERSION, build_site
from morrow.flows.site.document import name_for
from morrow.flows.site.overrides import overridden, parse_overrides
from morrow.flows.site.validation import validated

if TYPE_CHECKING:
    from morrow.data.links.home_assistant import Command

Table = dict[str, Any]
TOKEN_VARIABLE = "HOME_ASSISTANT_TOKEN"
LINK = "home"
LOOK_BACK = timedelta(days=60)
ELECTRICITY = {"carrier": "electricity"}
_USUAL_PRICES = {"buy": 0.30, "sell": 0.08}
_HEADING = """\
# A site proposed from Home Assistant's energy dashboard. It starts in shadow mode, which sends nothing.
#
#   morrow check site.toml
#   morrow run site.toml
"""


def dashboard_site(folder: Path, url: str, settings: Sequence[str] = ()) -> str:
    """The text of `folder/site.toml`. `settings` are as for `--set`.

    Raises InputError without a token or a dashboard, and LinkError if Home Assistant cannot be reached.
    """
    overrides = parse_overrides(settings)
    if "@" in url and "${" not in url:
        raise InputError(
            f"--home-assistant: leave the login out of the URL, and put a token in {TOKEN_VARIABLE}."
        )
    keys = {"kind": "home-assistant", "url": _without_page(url), "token_env": TOKEN_VARIABLE}
    keys = overridden({"link": {LINK: keys}}, overrides)["link"][LINK]
    link = open_link(LINK, validated(LinkSettings, keys), {}, Surroundings(folder, "UTC"))
    with link, cast(Any, link).commands() as command:
        proposal = _Proposal(command)
    document = {"version": VERSION, "name": name_for(folder), **proposal.place}
    document |= {"link": {LINK: keys}, **proposal.tables, "live": {"link": LINK, "mode": "shadow"}}
    document = overridden(document, overrides)
    build_site(document, folder.resolve() / "site.toml")
    for guess in proposal.guesses:
        logging.getLogger("morrow").warning(guess)
    guesses = "".join(f"# - {' '.join(guess.split())}\n" for guess in proposal.guesses)
    return _HEADING + (f"#\n# Check these:\n{guesses}" if guesses else "") + f"\n{tomli_w.dumps(document)}"


def _without_page(url: str) -> str:
    """A browser's address bar also names the page that is open."""
    return (
        re.sub(r"/(lovelace|energy|config|profile|dashboard-\w+)(/.*)?$|/$", "", url)
        if urlsplit(url).path
        else url
    )


class _Proposal:
    """The load is what is left of all meters: import − export + PV + discharge − charge."""

    def __init__(self, command: "Command") -> None:
        self._command = command
        try:
            sources = command("energy/get_prefs")["energy_sources"]
        except LinkError:
            sources = []
        grids, solars, batteries = (
            [each for each in sources if each["type"] == kind] for kind in ("grid", "solar", "battery")
        )
        self._states = {state["entity_id"]: state for state in command("get_states")}
        self.place = _place(command("get_config"))
        self.guesses: list[str] = []
        self._series: dict[str, Table] = {}
        self._load: dict[str, float] = {}

        buying, selling = (list(_flows(grids, direction)) for direction in ("from", "to"))
        if not buying:
            raise InputError("Home Assistant's energy dashboard has no grid meter. Add one there first.")
        self._meters("import", [flow[0] for flow in buying], 1)
        self._meters("export", [flow[0] for flow in selling], -1)
        self.tables: Table = {"series": self._series}
        if arrays := self._meters("pv", [each["stat_energy_from"] for each in solars], 1):
            self._series.setdefault("pv", {"sum": dict.fromkeys(arrays, 1)})["kind"] = "pv"
            self.tables["source"] = {"roof": {**ELECTRICITY, "power": "pv"}}
        self.tables["demand"] = {"house": {**ELECTRICITY, "power": "load"}}
        if batteries:
            names = _numbered("battery", len(batteries))
            self.tables["storage"] = {
                name: self._battery(name, each) for name, each in zip(names, batteries, strict=True)
            }
        else:
            self.guesses.append(
                "The dashboard has no battery. Add what can be controlled, such as a [storage]."
            )
        self._series["load"] = {"sum": self._load, "kind": "load"}
        prices = {side: self._price(side, flows) for side, flows in (("buy", buying), ("sell", selling))}
        self.tables["market"] = {"grid": {**ELECTRICITY, **prices}}

    def _meters(self, name: str, statistics: Sequence[str], sign: int) -> list[str]:
        names = _numbered(name, len(statistics))
        for each, statistic in zip(names, statistics, strict=True):
            self._series[each] = {"link": LINK, "entity": statistic, "counter": True}
            self._load[each] = sign
            if statistic not in self._states:
                self.guesses.append(
                    f"series.{each}: {statistic} has no present value, which `morrow run` needs."
                )
        return names

    def _battery(self, name: str, source: Table) -> Table:
        charged, discharged = source["stat_energy_to"], source["stat_energy_from"]
        self._meters(f"{name}_charge", [charged], -1)
        self._meters(f"{name}_discharge", [discharged], 1)
        hours = self._hourly_kwh([charged, discharged])
        battery = {**ELECTRICITY, "capacity_kwh": 10.0, "charge_kw": 5.0, "discharge_kw": 5.0}
        origin = "placeholders"
        if len(hours) >= 48 and (hours.max() > 0).all():
            level_kwh = (0.95 * hours[charged] - hours[discharged] / 0.95).cumsum().rolling(24)
            sizes = [(level_kwh.max() - level_kwh.min()).quantile(0.98), *hours.quantile(0.999)]
            battery |= dict(
                zip(list(battery)[1:], (math.ceil(10 * size - 0.01) / 10 for size in sizes), strict=True)
            )
            origin = "the most that it has lately shown"
        self.guesses.append(
            f"storage.{name}: its capacity and power are {origin}. Take them from its data sheet."
        )
        battery |= {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        if (level := source.get("stat_soc") or self._level_sensor(discharged)) is None:
            self.guesses.append(f"storage.{name}: no sensor of its charge was found. Add one as `measured`.")
            return battery
        self._series[f"{name}_level"] = {"link": LINK, "entity": level, "unit": "%"}
        self.guesses.append(f"storage.{name}: its charge is taken to be {level}.")
        return battery | {"measured": f"{name}_level"}

    def _hourly_kwh(self, statistics: list[str]) -> pd.DataFrame:
        found = self._command(
            "recorder/statistics_during_period",
            statistic_ids=statistics,
            start_time=(utc_now() - LOOK_BACK).isoformat(),
            period="hour",
            types=["change"],
            units={"energy": "kWh"},
        )
        columns = {
            key: {row["start"]: row.get("change") for row in found.get(key, [])[1:]} for key in statistics
        }
        return pd.DataFrame(columns, dtype=float).sort_index().dropna()

    def _level_sensor(self, meter: str) -> str | None:
        """The one battery sensor whose id starts most like the meter's. Phones and remotes have them too."""

        def likeness(entity: str) -> int:
            pairs = zip(*(re.split(r"[._]", each)[1:] for each in (entity, meter)), strict=False)
            return [*(one == other for one, other in pairs), False].index(False)

        levels = [
            entity
            for entity, state in self._states.items()
            if (state["attributes"].get("device_class"), state["attributes"].get("unit_of_measurement"))
            == ("battery", "%")
        ]
        best = max(map(likeness, levels), default=0)
        likest = [entity for entity in levels if likeness(entity) == best]
        return likest[0] if best and len(likest) == 1 else None

    def _price(self, side: str, flows: Sequence[tuple[str, str | None, float | None]]) -> float | str:
        given = dict.fromkeys(entity or number for _, entity, number in flows)
        prices = [each for each in given if each is not None]
        if len(prices) > 1:
            self.guesses.append(
                f"market.grid.{side}: the meters have several prices. Add their hours as `periods`."
            )
        if prices and not isinstance(prices[0], str):
            return prices[0]
        if not prices or prices[0] not in self._states:
            self.guesses.append(f"market.grid.{side}: the dashboard has no price, so this is a placeholder.")
            return _USUAL_PRICES[side]
        state = self._states[prices[0]]
        series: Table = {"link": LINK, "entity": prices[0], "kind": "price"}
        if not known_unit(state["attributes"].get("unit_of_measurement") or ""):
            series["unit"] = f"{self.place.get('currency', 'EUR')}/kWh"
        if fields := _price_list(state["attributes"]):
            series |= {**fields, "known": "day", "published": "14:00"}
        elif "state_class" not in state["attributes"]:  # no statistics to learn from, as for a number helper
            with suppress(ValueError):
                self.guesses.append(f"market.grid.{side}: this is the present value of {prices[0]}.")
                unit = known_unit(series.get("unit") or state["attributes"]["unit_of_measurement"])
                return round(float(state["state"]) * (unit.factor if unit else 1), 6)
        self._series[f"{side}_price"] = series
        return f"{side}_price"


def _place(config: Mapping[str, Any]) -> Table:
    keys = {"timezone": "time_zone", "currency": "currency", "latitude": "latitude", "longitude": "longitude"}
    return {key: config[own] for key, own in keys.items() if config.get(own) is not None}


def _flows(grids: Sequence[Table], direction: str) -> Iterator[tuple[str, str | None, float | None]]:
    """Each meter, with the entity and the number of its price. Until 2026, a grid listed its flows."""
    for grid in grids:
        is_listed = f"flow_{direction}" in grid
        suffix = "_export" * (direction == "to" and not is_listed)
        for flow in grid[f"flow_{direction}"] if is_listed else [grid]:
            if meter := flow.get(f"stat_energy_{direction}"):
                yield (
                    meter,
                    flow.get(f"entity_energy_price{suffix}"),
                    flow.get(f"number_energy_price{suffix}"),
                )


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{number}" for number in range(1, count + 1)]


def _price_list(attributes: Mapping[str, Any]) -> dict[str, str] | None:
    """Where price integrations list the coming prices: items with a start and a number."""
    for name, items in attributes.items():
        if isinstance(items, list) and items and isinstance(items[0], dict):
            times = [key for key, value in items[0].items() if _is_time(value)]
            numbers = [key for key, value in items[0].items() if isinstance(value, int | float)]
            if times and len(numbers) == 1:
                lists = re.sub(r"today|tomorrow", "to*", name)
                start = min(times, key=lambda key: items[0][key])
                return {"field": f"{lists}.{numbers[0]}", "time_field": f"{lists}.{start}"}
    return None


def _is_time(value: object) -> bool:
    with suppress(TypeError, ValueError):
        return bool(datetime.fromisoformat(cast(str, value)))
    return False
