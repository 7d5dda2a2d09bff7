"""Fits and past errors that outlast a process, in one SQLite file.

An entry is found by what it is and its day, and counts only if its digest is that of the present data,
settings and code. SQLite makes a kill or a second run harmless. A cache that fails is left aside.
"""

import hashlib
import logging
import pickle
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from morrow import data

Result = TypeVar("Result")

FORMAT = 1
MOST_BYTES = 64 * 2**20
IN_MEMORY = Path(":memory:")
_WAIT_SECONDS = 5.0
_LIBRARIES = ("numpy", "scikit-learn", "pvlib", "holidays")


def digest(*parts: object) -> bytes:
    content = (part if isinstance(part, bytes) else repr(part).encode() for part in parts)
    return hashlib.sha256(b"|".join(content)).digest()[:16]


class Cache:
    """Without a path, nothing is kept. Entries are pickles, so the file is trusted as the workspace is."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self._has_saved = False
        self._unsaved: dict[tuple[str, int], tuple[bytes, bytes]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Cache, (self.path,)

    def get(self, what: str, day: int, state: Callable[[], bytes], compute: Callable[[], Result]) -> Result:
        """What was kept for this `state` of all that it depends on, or else what `compute` gives."""
        if self.path is None:
            return compute()
        if found := self.find(what, day, wanted := state()):
            return found[0]  # type: ignore[no-any-return]
        result = compute()
        self.put(what, day, wanted, result)
        return result

    def find(self, what: str, day: int, state: bytes) -> tuple[Any] | None:
        """The entry, in a tuple because it may itself be None."""
        kept = None if self.path is None else self._unsaved.get((what, day)) or self._read(what, day)
        if kept is None or kept[0] != digest(_code(), state, kept[1]):  # which also finds a damaged entry
            return None
        return (pickle.loads(kept[1]),)

    def put(self, what: str, day: int, state: bytes, result: object) -> None:
        content = pickle.dumps(result, pickle.HIGHEST_PROTOCOL)
        self._unsaved[what, day] = digest(_code(), state, content), content

    def save(self) -> None:
        """Write what is new. Beyond the size limit, the quarter that was written longest ago goes."""
        rows, self._unsaved = [(*key, *entry) for key, entry in self._unsaved.items()], {}
        if rows and self.path is not None:
            self._write(rows)
        # A night saves once, and a back-test often.
        if self._connection is not None and not self._has_saved and self.path != IN_MEMORY:
            self._connection.close()
            self._connection = None
        self._has_saved = True

    def _write(self, rows: list[tuple[str, int, bytes, bytes]]) -> None:
        try:
            with self._connected() as connection:
                connection.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)", rows)
                while _used_bytes(connection) > MOST_BYTES:
                    connection.execute(
                        "DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries ORDER BY rowid "
                        "LIMIT (SELECT count(*) / 4 + 1 FROM entries))"
                    )
        except (sqlite3.Error, OSError) as error:
            self._give_up(error)

    def _read(self, what: str, day: int) -> tuple[bytes, bytes] | None:
        try:
            query = "SELECT digest, content FROM entries WHERE what = ? AND day = ?"
            return self._connected().execute(query, (what, day)).fetchone()  # type: ignore[no-any-return]
        except (sqlite3.Error, OSError) as error:
            self._give_up(error)
            return None

    def _connected(self) -> sqlite3.Connection:
        if self._connection is None:
            assert self.path is not None
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(self.path, _WAIT_SECONDS, check_same_thread=False)
            with suppress(sqlite3.OperationalError):  # another run is just doing the same
                self._connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
            self._connection.execute(
                "CREATE TABLE IF NOT EXISTS entries (what, day, digest, content, UNIQUE (what, day))"
            )
        return self._connection

    def _give_up(self, error: Exception) -> None:
        logging.getLogger(__name__).warning("The forecast cache %s is not used: %s", self.path, error)
        if self._connection is not None:
            self._connection.close()
        if type(error) is sqlite3.DatabaseError:  # damaged, rather than busy or read-only
            for suffix in ("", "-wal", "-shm"):
                with suppress(OSError):
                    Path(f"{self.path}{suffix}").unlink()
        self.path, self._connection = None, None


def _used_bytes(connection: sqlite3.Connection) -> int:
    query = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, "
    return int(connection.execute(query + "pragma_page_size").fetchone()[0])


@cache
def _code() -> bytes:
    own, base = Path(__file__).parent, Path(data.__file__).parent
    files = sorted([*own.rglob("*.py"), *base.glob("*.py"), *base.glob("quality/*.py")])
    return digest(FORMAT, *map(metadata.version, _LIBRARIES), *(file.read_bytes() for file in files))
