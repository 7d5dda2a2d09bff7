"""InfluxDB, through InfluxQL over HTTP: version 1, and the compatible endpoint of later ones."""

import re
from typing import Any

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.links.contract import HISTORY_PATIENCE, Link, Readings
from morrow.data.links.payload import moment, number
from morrow.data.links.web import Session
from morrow.data.spelling import suggestion

TIME_FILTER = "$timeFilter"  # as in Grafana, so that a panel's query can be pasted


class InfluxDb(Link):
    remembers = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        address = self.address
        self._parameters = {**address.parameters, "epoch": "u"}
        path = address.parts.path.rstrip("/").removesuffix("/query")
        if self.settings.database is not None:
            self._parameters["db"] = self.settings.database
        elif path and "db" not in self._parameters:
            path, _, self._parameters["db"] = path.rpartition("/")
        self._url = f"{address.origin}{path}/query"
        login = (address.user, address.password or address.token or "") if address.user else None
        headers = {"Authorization": f"Token {address.token}"} if address.token and not login else {}
        self._session = Session(self, headers, login)

    def reach(self) -> None:
        self._tables("SHOW DATABASES")

    def history(self, name: str, since: pd.Timestamp) -> Readings:
        return self._read(name, since, HISTORY_PATIENCE)

    def present(self, name: str, since: pd.Timestamp) -> Readings:
        return self._read(name, since, 1)

    def close(self) -> None:
        self._session.close()

    def _read(self, name: str, since: pd.Timestamp, patience: float) -> Readings:
        series = self.series[name]
        query = str(series.query).strip().rstrip(";")
        bare = re.sub(r"""'(\\.|[^'\\])*'|"(\\.|[^"\\])*\"""", "", query)
        if not re.match(r"(?i)select\b", bare) or re.search(r"(?i);|\binto\b", bare):
            raise InputError("`query` must be one SELECT that only reads")
        # From a whole hour, so that the first of a query's own intervals is a whole one.
        condition = f"time >= '{since.tz_convert('UTC').floor('h'):%Y-%m-%dT%H:%M:%SZ}'"
        tables = self._tables(query.replace(TIME_FILTER, condition), patience)
        if not tables:
            return Readings()
        if len(tables) > 1:
            raise InputError(f"the query gives {len(tables)} series: choose one by its tags, with WHERE")
        if tables[0].get("partial"):
            raise InputError(
                "the server cut the answer short: use GROUP BY time(...), or a shorter `history`"
            )
        columns = tables[0]["columns"]
        wanted = series.column or (columns[1] if len(columns) == 2 else "value")
        if wanted not in columns:
            raise InputError(f"set `column` to one of the query's columns. {suggestion(wanted, columns[1:])}")
        place = columns.index(wanted)
        rows = [row for row in tables[0]["values"] if row[place] is not None]  # an empty interval
        readings = {moment(row[0], "UTC"): number(row[place]) for row in rows}
        if len(readings) < len(rows):
            raise InputError("the query gives several values for one time: choose one sensor by its tags")
        return Readings.of(readings)

    def _tables(self, query: str, patience: float = 1) -> list[dict[str, Any]]:
        status, reply = self._session.ask("GET", self._url, patience, params={**self._parameters, "q": query})
        if status == 404 or not isinstance(reply, dict):
            raise self.failure("does not answer as InfluxDB does: check the `url`")
        result = (reply.get("results") or [reply])[0]
        if "error" in result:
            hint = ": set the link's `database`" if "database name required" in str(result["error"]) else ""
            raise InputError(f"InfluxDB says: {self.address.hidden(str(result['error']))}{hint}")
        return result.get("series", [])
