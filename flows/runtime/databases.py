"""The workspace's SQLite databases, which Prefect and MLflow can neither finish creating nor repair."""

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

_PARTS = ("", "-journal", "-wal", "-shm")


def sqlite_path(path: Path) -> str:
    """A path as part of a database URL."""
    return path.as_posix().replace("%", "%25").replace("?", "%3F")


@contextmanager
def opening(database: Path, unfinished: Path) -> Iterator[None]:
    """Enclose what creates or opens a database. If creating it was once cut short, it is made anew."""
    if not unfinished.exists():
        set_aside_if_damaged(database)
    if unfinished.exists() or not database.exists():
        unfinished.touch()
        for part in _PARTS:
            Path(f"{database}{part}").unlink(missing_ok=True)
    yield
    unfinished.unlink(missing_ok=True)


def set_aside_if_damaged(database: Path, *, thoroughly: bool = False) -> None:
    """Only a thorough look reads the whole file. A damaged one is renamed, and never deleted."""
    if not database.exists() or not _is_damaged(database, thoroughly):
        return
    aside = database.with_suffix(f".damaged-{time.strftime('%Y%m%d-%H%M%S')}.db")
    for part in _PARTS:
        if Path(f"{database}{part}").exists():
            Path(f"{database}{part}").replace(f"{aside}{part}")
    logging.getLogger("morrow").warning(
        "%s was damaged. It is now %s, and a new one takes its place.", database, aside.name
    )


def _is_damaged(database: Path, thoroughly: bool) -> bool:
    question = "pragma quick_check(1)" if thoroughly else "select 'ok' from sqlite_master limit 1"
    try:
        with closing(sqlite3.connect(database, timeout=60)) as connection:
            return connection.execute(question).fetchone() not in (None, ("ok",))
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
