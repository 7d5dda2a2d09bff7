import sqlite3
from contextlib import closing

import pytest

from morrow.flows.runtime.databases import opening, set_aside_if_damaged


@pytest.fixture
def database(tmp_path):
    with closing(sqlite3.connect(tmp_path / "runs.db")) as connection, connection:
        connection.execute("create table runs (note)")
        connection.executemany("insert into runs values (?)", [("x" * 100,)] * 500)
    return tmp_path / "runs.db"


@pytest.mark.parametrize(
    "damage", [lambda content: content[:9000], lambda content: b"\xff" * 50 + content[50:]]
)
def test_a_damaged_database_makes_way_and_is_kept(database, damage, caplog):
    database.write_bytes(content := damage(database.read_bytes()))
    with opening(database, database.with_name("creating")):
        assert not database.exists()
    assert [path.read_bytes() for path in database.parent.glob("runs.damaged-*.db")] == [content]
    assert "was damaged" in caplog.text


def test_only_a_thorough_look_finds_a_damaged_page(database):
    set_aside_if_damaged(database, thoroughly=True)
    content = database.read_bytes()
    database.write_bytes(content[:20480] + b"\xff" * 4096 + content[24576:])
    set_aside_if_damaged(database)
    assert database.exists()
    set_aside_if_damaged(database, thoroughly=True)
    assert not database.exists()
