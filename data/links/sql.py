"""Any database that SQLAlchemy knows. Nothing is ever committed."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
import sqlalchemy

from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.data.links.contract import HISTORY_PATIENCE, Link, Readings
from morrow.data.reading.export import Context
from morrow.data.reading.problems import NoData
from morrow.data.reading.sources import Sources

MAX_ROWS = 5_000_000
_LOCAL_HOSTS = (None, "localhost", "127.0.0.1", "::1")


class Sql(Link):
    """A query's rows are read as an export's are, so `column`, `timezone` and the like apply."""

    remembers = True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        try:
            url = sqlalchemy.make_url(self.address.url)
            if self.address.token:
                url = url.set(password=self.address.token)
            self._is_postgres = url.get_backend_name() in ("postgresql", "postgres")
            self._is_sqlite = url.get_backend_name() == "sqlite"
            url = self._postgres(url) if self._is_postgres else self._sqlite(url) if self._is_sqlite else url
            self._engine = sqlalchemy.create_engine(url, pool_pre_ping=True, hide_parameters=True)
        except (sqlalchemy.exc.ArgumentError, ValueError):
            raise InputError(
                f"link.{self.name}.url: SQLAlchemy knows no database {self.address.public}."
            ) from None

    def reach(self) -> None:
        with self._connection(1):
            pass

    def history(self, name: str, since: pd.Timestamp) -> Readings:
        return self._read(name, since, HISTORY_PATIENCE)

    def present(self, name: str, since: pd.Timestamp) -> Readings:
        return self._read(name, since, 1)

    def close(self) -> None:
        self._engine.dispose()

    def _postgres(self, url: sqlalchemy.URL) -> sqlalchemy.URL:
        """The driver's own default would use TLS without checking the certificate."""
        defaults = {"connect_timeout": str(max(2, math.ceil(self.timeout_seconds)))}
        defaults["tcp_user_timeout"] = str(round(1000 * HISTORY_PATIENCE * self.timeout_seconds))
        asked = url.query.get("sslmode")
        is_remote = url.host not in _LOCAL_HOSTS
        if asked != "disable" and (is_remote or asked or self.address.ca_file):
            defaults["sslrootcert"] = str(self.address.ca_file or "system")
            url = url.update_query_dict({"sslmode": "verify-ca" if asked == "verify-ca" else "verify-full"})
        driver = url.drivername if "+" in url.drivername else "postgresql+psycopg"
        return url.set(drivername=driver, query={**defaults, **url.query})

    def _sqlite(self, url: sqlalchemy.URL) -> sqlalchemy.URL:
        path = self.around.folder / Path(url.database or "").expanduser()
        return url.set(database=f"file:{quote(str(path))}", query={"mode": "ro", "uri": "true"})

    @contextmanager
    def _connection(self, patience: float) -> Iterator[sqlalchemy.Connection]:
        connected = False
        try:
            with self._engine.connect() as connection:
                if self._is_postgres:
                    milliseconds = round(1000 * patience * self.timeout_seconds)
                    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                    connection.exec_driver_sql(f"SET LOCAL statement_timeout = {milliseconds}")
                connected = True
                yield connection
        except sqlalchemy.exc.SQLAlchemyError as error:
            said = self.address.hidden(str(getattr(error, "orig", None) or error))
            is_passing = isinstance(error, sqlalchemy.exc.OperationalError) and (
                not self._is_sqlite or "locked" in said
            )
            if connected and not is_passing:
                raise InputError(f"the database refuses the query: {said}") from None
            hint = ". Without TLS, end the URL with ?sslmode=disable" if "not support SSL" in said else ""
            raise self.failure(f"failed: {said}{hint}") from None

    def _read(self, name: str, since: pd.Timestamp, patience: float) -> Readings:
        series = self.series[name]
        query = str(series.query).strip().rstrip(";")
        if ";" in re.sub(r"'[^']*'|\"[^\"]*\"|--.*", "", query):
            raise InputError("`query` must be one statement")
        # A day early, because the table's times may be local. Every other colon is the query's own.
        earlier = (since.tz_convert("UTC") - DAY).floor("h").to_pydatetime()
        statement = sqlalchemy.text(re.sub(r":(?!since\b)", r"\\:", query))
        with self._connection(patience) as connection:
            result = connection.execute(statement, {"since": str(earlier) if self._is_sqlite else earlier})
            columns, rows = list(result.keys()), result.fetchmany(MAX_ROWS + 1)
        if len(rows) > MAX_ROWS:
            raise InputError(
                f"the query gives more than {MAX_ROWS:,} rows: average them, or shorten `history`"
            )
        if not rows:
            return Readings()
        content = io.BytesIO()
        cells = zip(columns, zip(*rows, strict=True), strict=True)
        pd.DataFrame({column: _column(values) for column, values in cells}).to_parquet(content, index=False)
        as_written = series.model_copy(update={"unit": "kWh", "counter": False})  # a factor of one
        try:
            context = Context(self.around.timezone, level=True)
            export = Sources().read_one("the query's result", content.getvalue, as_written, context)
        except NoData:
            return Readings()
        return Readings(export.samples.start, export.samples.value)


def _column(values: tuple[Any, ...]) -> Any:
    """Times and numbers as such, and anything else as text."""
    kinds = {type(value) for value in values} - {type(None)}
    if kinds == {datetime}:
        return pd.to_datetime(values, utc=any(value and value.tzinfo for value in values))
    if kinds <= {int, float, bool, Decimal}:
        return [math.nan if value is None else float(value) for value in values]
    return [None if value is None else str(value) for value in values]
