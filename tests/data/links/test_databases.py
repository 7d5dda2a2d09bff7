"""Sites that read a real PostgreSQL, SQLite and InfluxDB, with no export at all."""

import sqlite3
from contextlib import closing

import httpx
import numpy as np
import pandas as pd
import psycopg
import pytest

from morrow.data.errors import InputError
from morrow.flows.jobs.ingest import ingest
from morrow.flows.site.definition import load_site
from tests.data.links import servers
from tests.data.links.servers import HOST, PASSWORD
from tests.flows.live.sites import write_site

SQL = "SELECT time, watts FROM meter WHERE time >= :since"
INFLUXQL = 'SELECT "watts" FROM "meter" WHERE $timeFilter'


@pytest.fixture(scope="module")
def watts():
    """Four days of a load, up to the present quarter of an hour."""
    index = pd.date_range(end=pd.Timestamp.now("UTC").floor("15min"), periods=384, freq="15min", unit="us")
    return pd.Series(np.random.default_rng(0).uniform(200, 3000, len(index)).round(), index)


@pytest.fixture(scope="module")
def postgres(watts):
    with servers.postgres() as port:
        with psycopg.connect(
            host=HOST, port=port, user="morrow", password=PASSWORD, dbname="postgres"
        ) as database:
            database.execute("CREATE TABLE meter (time timestamptz, watts numeric)")
            database.cursor().executemany("INSERT INTO meter VALUES (%s, %s)", list(watts.items()))
        yield {"kind": "sql", "url": f"postgresql://morrow:${{DB_PASSWORD}}@{HOST}:{port}/postgres"}, SQL


@pytest.fixture(scope="module")
def sqlite(watts, tmp_path_factory):
    path = tmp_path_factory.mktemp("sqlite") / "my meters.db"
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE meter (time TEXT, watts REAL)")
        database.executemany("INSERT INTO meter VALUES (?, ?)", [(str(t), w) for t, w in watts.items()])
    return {"kind": "sql", "url": f"sqlite:///{path}"}, SQL


@pytest.fixture(scope="module")
def influxdb(watts, tmp_path_factory):
    with (
        servers.influxdb(tmp_path_factory.mktemp("influxdb")) as url,
        httpx.Client(trust_env=False) as client,
    ):
        client.post(f"{url}/query", params={"q": "CREATE DATABASE home"}).raise_for_status()
        lines = "\n".join(f"meter watts={w} {t.value}" for t, w in watts.items())
        client.post(f"{url}/write", params={"db": "home"}, content=lines).raise_for_status()
        yield {"kind": "influxdb", "url": f"{url}/home"}, INFLUXQL


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)


def site_on(folder, link, query, **keys):
    load = {"link": "db", "query": query, "unit": "W", "kind": "load", "model": "persistence", **keys}
    return write_site(folder, {"load": load}, step="15min", link={"db": link})


@pytest.mark.parametrize("server", ["postgres", "sqlite", "influxdb"])
def test_a_site_needs_no_export(server, request, watts, tmp_path, morrow):
    path = site_on(tmp_path, *request.getfixturevalue(server))
    assert ingest(load_site(path)).frame["load"].dropna().to_dict() == pytest.approx((watts / 1000).to_dict())

    reading = morrow("check", path, "--json", "--no-track").json["links"]["db"]["series"]["load"]
    assert (reading["value"], pd.Timestamp(reading["time"])) == (watts.iloc[-1], watts.index[-1])

    decision = morrow("run", path, "--once", "--json").json
    assert (decision["status"], decision["mode"]) == ("ok", "shadow"), decision["warnings"]


def test_what_was_read_stands_in_when_the_server_is_gone(influxdb, watts, tmp_path):
    link, query = influxdb
    ingest(load_site(site_on(tmp_path, link, query)))
    dataset = ingest(
        load_site(site_on(tmp_path, {**link, "url": f"http://{HOST}:{servers.free_port()}/home"}, query))
    )
    assert dataset.frame["load"].count() == len(watts)
    assert "cannot be reached" in dataset.degraded[0]


def test_local_times_and_casts_are_read(postgres, watts, tmp_path):
    query = "SELECT (time AT TIME ZONE 'Asia/Tokyo')::timestamp AS at, watts::float, '50%' AS note FROM meter"
    path = site_on(tmp_path, postgres[0], query, timezone="Asia/Tokyo", column="watts")
    assert ingest(load_site(path)).frame["load"].last_valid_index() == watts.index[-1]


@pytest.mark.parametrize(
    ("server", "query", "complaint"),
    [
        ("postgres", "DELETE FROM meter RETURNING time, watts", "read-only"),
        ("postgres", "SELECT time, wats FROM meter", "wats"),
        ("sqlite", "DELETE FROM meter", "readonly"),
        ("influxdb", 'DROP MEASUREMENT "meter"', "one SELECT"),
        ("influxdb", "SELECT FROM", "InfluxDB says"),
    ],
)
def test_a_wrong_query_is_named_and_changes_nothing(server, query, complaint, request, tmp_path):
    with pytest.raises(InputError, match=f"series.load.*{complaint}"):
        ingest(load_site(site_on(tmp_path, request.getfixturevalue(server)[0], query)))


def test_postgres_does_not_go_on_without_the_tls_that_was_asked_for(postgres, tmp_path):
    servers.self_signed(tmp_path)
    dataset = ingest(load_site(site_on(tmp_path, {**postgres[0], "ca_file": "server.crt"}, SQL)))
    assert "does not support SSL" in dataset.degraded[0]


def test_a_refused_password_is_shown_nowhere(postgres, tmp_path, morrow, monkeypatch, workspace):
    link = {**postgres[0], "url": postgres[0]["url"].replace("${DB_PASSWORD}", "mistaken-secret")}
    path = site_on(tmp_path, link, SQL)
    runs = [morrow("check", path, "--no-track"), morrow("run", path, "--once", "--json")]
    assert runs[1].json["status"] == "failsafe"
    assert all("authentication failed" in run.out + run.err for run in runs)
    assert not any("mistaken-secret" in run.out + run.err for run in runs)
    assert not any(b"mistaken-secret" in file.read_bytes() for file in workspace.rglob("*") if file.is_file())
