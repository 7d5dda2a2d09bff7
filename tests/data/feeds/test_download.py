import gzip
import logging
import socket
import socketserver
import threading
import time
from email.utils import formatdate

import pandas as pd
import pytest

from morrow.data.errors import InputError
from morrow.data.reading import download as http
from morrow.data.reading import read_series
from morrow.data.reading.download import FeedError, download

CSV = b"time,value\n2024-05-20T10:00Z,1\n2024-05-20T10:15Z,2\n"


def test_a_url_is_read_like_a_file_after_retries_with_backoff(server):
    server.replies = [
        503,
        b"",
        (200, gzip.compress(CSV.replace(b"value", b"kW")), {"Content-Encoding": "gzip"}),
    ]
    assert read_series(server.url).values.tolist() == [1, 2]
    assert server.pauses == [1, 2]


def test_a_redirect_and_a_requested_pause_are_followed(server):
    server.replies = [(429, b"", {"Retry-After": "7"}), (302, b"", {"Location": "/moved"}), CSV]
    assert (download(server.url), server.pauses) == (CSV, [7])


@pytest.mark.parametrize(
    ("reply", "message", "attempts"),
    [
        ("stall", "did not answer within 0.2 s", 3),
        (500, "status 500", 3),
        (404, "status 404", 1),
        (b"", "nothing", 3),
        ((200, CSV, {"Content-Length": "900"}), "broke off", 3),
        (b"0" * 2000, "larger than the limit", 1),
        ((200, gzip.compress(b"0" * 99999), {"Content-Encoding": "gzip"}), "larger than the limit", 1),
    ],
    ids=["stall", "fail", "gone", "empty", "cut", "large", "large unpacked"],
)
def test_failures(server, monkeypatch, reply, message, attempts):
    monkeypatch.setenv("MORROW_FEED_TIMEOUT", "0.2" if reply == "stall" else "20")
    monkeypatch.setattr(http, "MAX_DOWNLOAD_BYTES", 1000)
    server.replies = [reply]
    with pytest.raises(FeedError, match=message):
        download(server.url)
    assert len(server.pauses) == attempts - 1


def test_credentials_reach_the_server_and_nothing_else(server, load, monkeypatch, caplog, tmp_path):
    caplog.set_level(logging.DEBUG)
    keys = {"file": server.url + "?key=${METER_KEY}&pin=secret3", "token_env": "METER_TOKEN"}
    with pytest.raises(InputError, match="METER_TOKEN is not set"):
        load(**keys)
    monkeypatch.setenv("METER_KEY", "secret1&")
    monkeypatch.setenv("METER_TOKEN", "secret2")
    server.replies = [CSV, 401]
    datasets = [load(**keys), load(**keys)]
    query, headers = server.requests[0]
    assert (query["key"], headers["Authorization"]) == ("secret1&", "Bearer secret2")
    assert "status 401" in datasets[1].degraded[0]
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*.parquet"))
    told = [(each.warnings, each.degraded, each.provenance) for each in datasets]
    assert "secret" not in f"{told}{caplog.text}{written}"
    assert http.public_name("https://me:secret@host/a") == "https://host/a"


@pytest.mark.parametrize("failure", [500, b"", b"<html>Maintenance</html>"])
def test_a_url_that_fails_is_replaced_by_its_last_good_copy(server, load, failure):
    server.replies = [CSV, failure]
    good, degraded = load(file=server.url), load(file=server.url)
    pd.testing.assert_frame_equal(degraded.frame, good.frame)
    assert good.degraded == ()
    assert "using what was kept, which ends 2024-05-20 12:30" in degraded.degraded[0]


def test_a_url_that_never_worked_is_an_error(server, load):
    server.replies = [500]
    with pytest.raises(FeedError, match=r"series\.x: http://127\.0\.0\.1.*500"):
        load(file=server.url)


def test_retry_after_is_obeyed_in_full_as_seconds_or_a_date(server):
    later = formatdate(time.time() + 100, usegmt=True)
    server.replies = [(429, b"", {"Retry-After": "45"}), (503, b"", {"Retry-After": later}), CSV]
    assert download(server.url) == CSV
    assert server.pauses == [45, pytest.approx(90, abs=10)]


def test_a_pause_that_is_too_long_ends_the_attempts(server):
    server.replies = [(429, b"", {"Retry-After": "3600"})]
    with pytest.raises(FeedError, match="asks for a pause of 3,600 s"):
        download(server.url)
    assert (len(server.requests), server.pauses) == (1, [])


@pytest.mark.parametrize(
    "body",
    [
        b'{"error": true, "reason": "No such zone"}',
        b'{"detail": [{"loc": ["query", "bzn"], "msg": "No such zone"}]}',
        b'{"result": null, "message": {"code": 602, "type": "error", "text": "No such zone"}}',
        b'{"response_status": {"error_code": "NotFound", "message": "No such zone"}}',
        b"<Acknowledgement><Reason><code>999</code><text>No such zone</text></Reason></Acknowledgement>",
        b"<html><head><title>No such zone</title></head><body>...</body></html>",
        b"No\x1b such\r\nzone",
    ],
)
def test_a_refusal_shows_its_reason(server, body):
    server.replies = [(400, body, {})]
    with pytest.raises(FeedError, match=r'status 400: "No such zone"$'):
        download(server.url)


def test_a_reason_is_short_and_quotes_no_credential(server, monkeypatch):
    monkeypatch.setenv("KEY", "secret/1+")
    server.replies = [(401, b"secret/1+ secret%2F1%2B secret2 " + b"x" * 220 + b"secret3" * 9000, {})]
    with pytest.raises(FeedError) as caught:
        download(server.url.replace("//", "//me:secret3@") + "?key=${KEY}&pin=secret2")
    assert "sec" not in str(caught.value)
    assert "*** *** ***" in str(caught.value)
    assert len(str(caught.value)) < 350


class Socks(socketserver.StreamRequestHandler):
    """SOCKS 5 without a login (RFC 1928), for one small request to loopback."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\x05\x00")
        port = int.from_bytes(self.rfile.read(10)[-2:])
        self.server.ports.append(port)
        self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
        with socket.create_connection(("127.0.0.1", port)) as target, target.makefile("rb") as answer:
            target.sendall(self.rfile.read1())
            self.wfile.write(answer.read())


def test_a_socks_proxy_is_used_and_an_unknown_kind_is_named(server, monkeypatch):
    for name in ("no_proxy", "http_proxy", "https_proxy", "all_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    server.replies = [CSV]
    with socketserver.TCPServer(("127.0.0.1", 0), Socks) as proxy:
        proxy.ports = []
        threading.Thread(target=proxy.handle_request, daemon=True).start()
        monkeypatch.setenv("all_proxy", f"socks5://127.0.0.1:{proxy.server_address[1]}")
        assert (download(server.url), proxy.ports) == (CSV, [server.server_port])
        monkeypatch.setenv("all_proxy", f"socks4://127.0.0.1:{proxy.server_address[1]}")
        with pytest.raises(FeedError, match="the proxy in ALL_PROXY"):
            download(server.url)
