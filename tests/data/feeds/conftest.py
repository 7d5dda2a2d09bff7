"""A server on loopback. No test here may ask any other."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest

from morrow.data.reading import download as http


class Handler(BaseHTTPRequestHandler):
    """Gives the replies in turn, the last for ever: a body, a status, or a function of the query.

    Such a function also finds the request's "path" and "body" in the query.
    """

    def do_GET(self):
        server, address = self.server, urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        server.requests.append((query, self.headers))
        reply = server.replies.pop(0) if len(server.replies) > 1 else server.replies[0]
        if reply == "stall":
            server.closing.wait(5)
            return
        if callable(reply):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            reply = reply({**query, "path": address.path, "body": sent})
        if isinstance(reply, dict):
            reply = json.dumps(reply).encode()
        if not isinstance(reply, tuple):
            reply = (reply, b"", {}) if isinstance(reply, int) else (200, reply, {})
        status, body, headers = reply
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    exchange = http._exchange

    def guarded(request, address, headers):
        if address.host != "127.0.0.1":
            pytest.fail(f"a test asked {address.host}")
        return exchange(request, address, headers)

    monkeypatch.setattr(http, "_exchange", guarded)


@pytest.fixture
def server(monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.pauses, server.closing = [], [], threading.Event()
    server.url = f"http://127.0.0.1:{server.server_port}/data"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("KEY", "sesame-0123")
    monkeypatch.setattr(http, "sleep", server.pauses.append)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.closing.set()
    server.shutdown()
    server.server_close()
