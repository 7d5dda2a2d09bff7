"""What a live loop has decided and what it cost, and what it needs to start again: one SQLite file."""

import json
import sqlite3
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.errors import MorrowError
from morrow.flows.outputs.files import plain
from morrow.flows.runtime.workspace import site_folder

FORMAT = 1
FILE = "record.sqlite"
KEPT_DECISIONS = 10_080  # a week of minutes
KEPT_STEPS = 10_080
KEPT_DAYS = 3660

_TABLES = """
CREATE TABLE IF NOT EXISTS decisions (number INTEGER PRIMARY KEY, content TEXT);
CREATE TABLE IF NOT EXISTS steps (start INTEGER PRIMARY KEY, day TEXT, content TEXT);
CREATE TABLE IF NOT EXISTS days (
    day TEXT, mode TEXT, cost REAL, rule_cost REAL, steps INTEGER, estimated_steps INTEGER,
    PRIMARY KEY (day, mode)
);
CREATE TABLE IF NOT EXISTS notes (key TEXT PRIMARY KEY, content TEXT);
"""
_COUNT_STEP = """
INSERT INTO days VALUES (?, ?, ?, ?, 1, ?) ON CONFLICT (day, mode) DO UPDATE SET
    cost = cost + excluded.cost, rule_cost = rule_cost + excluded.rule_cost,
    steps = steps + 1, estimated_steps = estimated_steps + excluded.estimated_steps
"""


class RecordError(MorrowError):
    """The record cannot be read or written."""


@dataclass(frozen=True)
class SettledStep:
    """A step that is over. It is `estimated` if a forecast stood in for a missing reading."""

    start: pd.Timestamp
    day: date
    cost: float
    rule_cost: float
    estimated: bool
    actual: Mapping[str, float]
    planned: Mapping[str, float]


def live_folder(site_name: str) -> Path:
    return site_folder(site_name) / "live"


def metered_days(site_name: str) -> list[dict[str, Any]]:
    """`LiveRecord.days` of a site, and none if it has never run live."""
    path = live_folder(site_name) / FILE
    if not path.exists():
        return []
    with closing(LiveRecord(path)) as record:
        return record.days()


class LiveRecord:
    """Threads may share it. Without a path it lives in memory. Every method may raise RecordError."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._lock = path, threading.Lock()
        with self._explained():
            self._database = sqlite3.connect(path or ":memory:", timeout=5, check_same_thread=False)
            found = self._database.execute("PRAGMA user_version").fetchone()[0]
            if found > FORMAT:
                raise RecordError(f"{path} was written by a newer Morrow: upgrade Morrow.")
            self._database.execute("PRAGMA synchronous = NORMAL")
            if not found:
                self._database.executescript(
                    f"PRAGMA journal_mode = WAL; {_TABLES} PRAGMA user_version = {FORMAT}"
                )

    def add_decision(self, decision: Mapping[str, Any]) -> None:
        with self._transaction() as database:
            added = database.execute("INSERT INTO decisions (content) VALUES (?)", [_json(decision)])
            database.execute("DELETE FROM decisions WHERE number <= ? - ?", [added.lastrowid, KEPT_DECISIONS])

    def decisions(self, count: int) -> list[dict[str, Any]]:
        """The latest, newest first."""
        return self._contents("SELECT content FROM decisions ORDER BY number DESC LIMIT ?", count)

    def save(self, notes: Mapping[str, Any], steps: Sequence[SettledStep] = (), mode: str = "") -> None:
        """All or nothing, so that a kill neither loses a step nor counts it twice."""
        with self._transaction() as database:
            for key, content in notes.items():
                database.execute("REPLACE INTO notes VALUES (?, ?)", [key, _json(content)])
            for step in steps:
                row = [int(step.start.timestamp()), str(step.day), _json(vars(step))]
                if database.execute("INSERT OR IGNORE INTO steps VALUES (?, ?, ?)", row).rowcount:
                    database.execute(
                        _COUNT_STEP, [str(step.day), mode, step.cost, step.rule_cost, step.estimated]
                    )
            for table, key, count in (
                (("steps", "start", KEPT_STEPS), ("days", "day", KEPT_DAYS)) if steps else ()
            ):
                oldest = f"SELECT {key} FROM {table} ORDER BY {key} DESC LIMIT 1 OFFSET {count}"
                database.execute(f"DELETE FROM {table} WHERE {key} <= ({oldest})")

    def note(self, key: str) -> Any:
        return next(iter(self._contents("SELECT content FROM notes WHERE key = ?", key)), None)

    def steps(self, day: date) -> list[dict[str, Any]]:
        return self._contents("SELECT content FROM steps WHERE day = ? ORDER BY start", str(day))

    def days(self) -> list[dict[str, Any]]:
        """Each day's `day`, `mode`, `cost`, `rule_cost`, `steps` and `estimated_steps`, oldest first."""
        with self._transaction() as database:
            rows = database.execute("SELECT * FROM days ORDER BY day, mode")
            return [dict(zip((column[0] for column in rows.description), row, strict=True)) for row in rows]

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _contents(self, query: str, *parameters: Any) -> list[Any]:
        with self._transaction() as database:
            return [json.loads(content) for (content,) in database.execute(query, parameters)]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._database:
            yield self._database

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            advice = "" if isinstance(error, sqlite3.OperationalError) else " Move it away to start afresh."
            raise RecordError(f"{self._path} cannot be used: {error}.{advice}") from None


def _json(content: Any) -> str:
    return json.dumps(plain(content), separators=(",", ":"))
