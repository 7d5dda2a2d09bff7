"""The loop's page and JSON API. They only show: nothing can be set through them."""

import base64
import hmac
import ipaddress
import json
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

from morrow.data.errors import InputError
from morrow.flows.live.overview import Overview
from morrow.flows.outputs.files import plain
from morrow.flows.outputs.live_record import KEPT_DECISIONS, RecordError

TOKEN_VARIABLE = "MORROW_LIVE_TOKEN"
SHORTEST_TOKEN = 16
USUAL_PORT = 8765
_ASSETS = {
    "/": ("live.html", "text/html"),
    "/live.css": ("live.css", "text/css"),
    "/live.js": ("live.js", "text/javascript"),
}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def token_for(host: str) -> str | None:
    """Raises InputError if the page would be open to the network."""
    token = os.environ.get(TOKEN_VARIABLE, "").strip()
    if not _is_loopback(host) and len(token) < SHORTEST_TOKEN:
        raise InputError(
            f"A page on {host} needs a token. Set {TOKEN_VARIABLE} to at least {SHORTEST_TOKEN} random "
            "characters, or leave the page on 127.0.0.1."
        )
    return token or None


@contextmanager
def serving(overview: Overview, host: str, port: int | None) -> Iterator[str]:
    """Yield the page's address. Without a port it takes the usual one, or any if that is taken."""
    token = token_for(host)
    for candidate in (USUAL_PORT, 0) if port is None else (port,):
        with suppress(OSError):
            server = _Server(host, candidate, overview, token)
            break
    else:
        raise InputError(
            f"The page cannot listen on {host}{f', port {port}' if port else ''}. Choose another."
        )
    threading.Thread(target=server.serve_forever, args=[0.1], name="morrow-page", daemon=True).start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_address[1]}/"
    finally:
        server.shutdown()
        server.server_close()


def _is_loopback(host: str | None) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host or "").is_loopback
    return host == "localhost"


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, overview: Overview, token: str | None) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.overview, self.token = overview, token
        super().__init__((host, port), _Request)

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # without HTTPServer's look-up of its own name

    def handle_error(self, *_: Any) -> None:
        """A phone that hangs up is no news."""


class _Request(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10
    server_version, sys_version = "Morrow", ""

    def do_GET(self) -> None:
        address, overview = urlsplit(self.path), self.server.overview
        count = parse_qs(address.query).get("count", ["100"])[0]
        answers: dict[str, Callable[[], Any]] = {
            "/api": overview.everything,
            "/api/decision": overview.decision,
            "/api/decisions": lambda: overview.decisions(min(int(count), KEPT_DECISIONS)),
            "/api/today": overview.today,
            "/api/saving": overview.saving,
        }
        if (refusal := self._refusal()) is not None:
            self._answer(refusal, {"error": refusal.phrase})
        elif address.path in _ASSETS:
            name, kind = _ASSETS[address.path]
            self._reply(HTTPStatus.OK, kind, (files("morrow.flows.live") / "assets" / name).read_bytes())
        elif address.path not in answers:
            self._answer(HTTPStatus.NOT_FOUND, {"error": f"Ask for one of {', '.join(answers)}."})
        elif not (count.isdecimal() and len(count) < 10):
            self._answer(HTTPStatus.BAD_REQUEST, {"error": "count must be a whole number."})
        else:
            try:
                self._answer(HTTPStatus.OK, answers[address.path]())
            except RecordError:
                self._answer(HTTPStatus.SERVICE_UNAVAILABLE, {"error": "The record cannot be read."})

    def log_message(self, *_: Any) -> None:
        """Requests are not logged."""

    def _refusal(self) -> HTTPStatus | None:
        """Without a token, the Host header keeps out a web site whose name has been pointed at loopback."""
        if self.server.token is None:
            return (
                None if _is_loopback(urlsplit(f"//{self.headers['Host']}").hostname) else HTTPStatus.FORBIDDEN
            )
        scheme, _, text = self.headers.get("Authorization", "").partition(" ")
        given = text.encode()
        if scheme.lower() == "basic":  # a browser asks for it: any user, with the token as the password
            with suppress(ValueError):
                given = base64.b64decode(text).partition(b":")[2]
        return None if hmac.compare_digest(given, self.server.token.encode()) else HTTPStatus.UNAUTHORIZED

    def _answer(self, status: HTTPStatus, content: Any) -> None:
        self._reply(status, "application/json", json.dumps(plain(content)).encode())

    def _reply(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        headers = {**_HEADERS, "Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        if status == HTTPStatus.UNAUTHORIZED:
            headers["WWW-Authenticate"] = 'Basic realm="Morrow: the token is the password", charset="UTF-8"'
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
