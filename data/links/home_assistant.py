"""Home Assistant: statistics for history, states for the present, and entities for set points."""

import json
import logging
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import timedelta
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from morrow.data.errors import InputError
from morrow.data.links.address import trouble
from morrow.data.links.contract import HISTORY_PATIENCE, LinkError, Outlet, Readings
from morrow.data.links.entities import commanded, figures, service_call, slug
from morrow.data.links.payload import moment, number, stamped_values
from morrow.data.links.web import Session
from morrow.data.reading.limits import MAX_DOWNLOAD_BYTES
from morrow.data.samples import MINUTE

Command = Callable[..., Any]
SHORT_TERM = timedelta(days=10)  # how long Home Assistant keeps five-minute statistics, by default
_SILENT = logging.Logger("websocket", logging.CRITICAL)  # at DEBUG the library would log the token


class HomeAssistant(Outlet):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._token = self.address.token or self.address.password
        if self._token is None:
            raise InputError(
                f"link.{self.name}: set `token_env` to the name of an environment variable that holds a "
                "long-lived access token. Home Assistant makes one under Profile, Security."
            )
        self._api = f"{self.address.origin}{self.address.parts.path.rstrip('/').removesuffix('/api')}/api"
        self._session = Session(self, {"Authorization": f"Bearer {self._token}"})
        self._shown: set[str] = set()

    def reach(self) -> None:
        if self._session.ask("GET", f"{self._api}/")[0] != 200:
            raise self.failure("does not answer as Home Assistant does: check the `url`")

    def state(self, entity: str) -> dict[str, Any] | None:
        status, state = self._session.ask("GET", f"{self._api}/states/{entity}")
        return state if status == 200 and isinstance(state, dict) and "state" in state else None

    def present(self, name: str, since: pd.Timestamp) -> Readings:
        series = self.series[name]
        if (state := self.state(str(series.entity))) is None:
            raise InputError(f"Home Assistant has no entity {series.entity}")
        now, attributes = self.around.now().value // 1000, state.get("attributes", {})
        reported = state.get("last_reported") or state.get("last_updated")
        content = attributes if series.field else state["state"]
        arrival = min(now, moment(reported, "UTC")) if reported else now
        if (
            now - arrival > MINUTE
            and number(content) != 0
            and series.kind in ("pv", "load")
            and not series.counter
        ):
            arrival = min(now, max(arrival, self._last_report(str(series.entity))))
        unit = attributes.get("unit_of_measurement")
        return Readings.of(
            stamped_values(content, series, arrival, self.around.timezone), unit=unit, vouched=True
        )

    def _last_report(self, entity: str) -> int:
        """Only a template shows when a value was last repeated, as it is at an inverter's limit."""
        body = {"template": "{{ states[entity].last_reported.timestamp() }}", "variables": {"entity": entity}}
        with suppress(LinkError, TypeError, ValueError):  # only an administrator may ask
            return moment(self._session.ask("POST", f"{self._api}/template", json=body)[1], "UTC")
        return 0

    def history(self, name: str, since: pd.Timestamp) -> Readings:
        """Hourly statistics, and those of five minutes where they are still kept. An attribute has none."""
        series = self.series[name]
        if series.field is not None:
            return self.present(name, since)
        entity = str(series.entity)
        with self.commands() as command:
            about = command("recorder/get_statistics_metadata", statistic_ids=[entity])
            if not about:
                return self.present(name, since)
            hourly, fine = (
                command(
                    "recorder/statistics_during_period",
                    statistic_ids=[entity],
                    start_time=start.isoformat(),
                    period=period,
                    types=["mean", "state", "sum"],
                ).get(entity, [])
                for period, start in (
                    ("hour", since),
                    ("5minute", max(since, self.around.now() - SHORT_TERM)),
                )
            )
        unit = about[0].get("display_unit_of_measurement") or about[0].get("statistics_unit_of_measurement")
        hourly = [row for row in hourly if not fine or row["start"] < fine[0]["start"]]
        rows = hourly + [row for row in fine if not hourly or row["start"] >= hourly[-1]["end"]]
        starts, ends = (
            np.array([moment(row[key], "UTC") for row in rows], np.int64) for key in ("start", "end")
        )
        if not about[0].get("has_sum"):
            return Readings(starts, np.array([number(row.get("mean")) for row in rows]), ends, unit)
        if not series.counter:
            raise InputError(f"{entity} is a meter's running total: set `counter` to true")
        # The state continues into the present readings. A statistic without an entity may have only a sum.
        key = "state" if "." in entity and any(row.get("state") is not None for row in rows) else "sum"
        return Readings(ends, np.array([number(row.get(key)) for row in rows]), unit=unit)

    @contextmanager
    def commands(self) -> Iterator[Command]:
        """Yield a function that runs one command of the WebSocket API, and returns its result."""
        url, numbers = re.sub("^http", "ws", f"{self._api}/websocket"), count(1)
        tls = self.address.tls() if url.startswith("wss") else None
        seconds = HISTORY_PATIENCE * self.timeout_seconds
        try:
            with connect(
                url,
                ssl=tls,
                proxy=None,
                open_timeout=self.timeout_seconds,
                max_size=MAX_DOWNLOAD_BYTES,
                logger=_SILENT,
            ) as socket:

                def exchange(message: Mapping[str, Any]) -> dict[str, Any]:
                    socket.send(json.dumps(message))
                    return json.loads(socket.recv(seconds))

                def command(kind: str, **arguments: Any) -> Any:
                    reply = exchange({"id": next(numbers), "type": kind, **arguments})
                    if not reply.get("success"):
                        raise self.failure(f"refuses {kind}: {reply.get('error', {}).get('message')}")
                    return reply["result"]

                socket.recv(self.timeout_seconds)
                if exchange({"type": "auth", "access_token": self._token}).get("type") != "auth_ok":
                    raise self.failure("refuses the token: check `token_env`")
                yield command
        except (OSError, WebSocketException, json.JSONDecodeError) as error:
            raise self.failure(trouble(error)) from None

    def rival(self) -> str | None:
        assert self.controller is not None
        with suppress(KeyError, TypeError, ValueError):
            claim = (self.state(self._sensor()) or {})["attributes"]
            holds = moment(claim["valid_until"], "UTC") > self.around.now().value // 1000
            if holds and claim["controller"] not in (None, self.controller.identity):
                return str(claim["controller"])
        return None

    def send(self, decision: Mapping[str, Any]) -> list[str]:
        """Sets the site's own entities first. One that fails does not hold up the others."""
        assert self.controller is not None
        values, problems = figures(decision), []
        for key, target in self.controller.targets.items():
            try:
                call = service_call(target, commanded(values, key), self.state(target.entity))
            except ValueError as reason:
                problems.append(f"{target.entity} {reason}")
                continue
            if call and not self._is_done(*call):
                problems.append(f"{target.entity} refuses {call[0]}")
        until = {"valid_until": decision["valid_until"]}
        for key in sorted(self._shown | values.keys()):
            unit = {"kw": "kW", "kwh": "kWh", "c": "°C"}.get(key.rpartition("_")[2])
            about = {
                "friendly_name": f"Morrow {key}",
                **until,
                **({"unit_of_measurement": unit} if unit else {}),
            }
            self._show(self._sensor(key), values.get(key, "unavailable"), about)
        self._shown |= values.keys()
        identity = self.controller.identity if self.controller.lasts else None
        self._show(self._sensor(), decision["status"], {**decision, "controller": identity})
        return problems

    def close(self) -> None:
        self._session.close()

    def _is_done(self, service: str, data: Mapping[str, Any]) -> bool:
        """A device that fails or stalls shows as Home Assistant's own error."""
        with suppress(LinkError):
            return self._session.ask("POST", f"{self._api}/services/{service}", json=data)[0] == 200
        return False

    def _sensor(self, key: str = "") -> str:
        assert self.controller is not None
        return f"sensor.{slug(f'morrow {self.controller.site} {key}')}"

    def _show(self, entity: str, state: Any, attributes: Mapping[str, Any]) -> None:
        body = {"state": state, "attributes": attributes}
        if self._session.ask("POST", f"{self._api}/states/{entity}", json=body)[0] >= 400:
            raise self.failure(f"refuses the state of {entity}")
