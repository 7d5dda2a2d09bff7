"""Requests to a link that speaks HTTP."""

import json
import logging
from collections.abc import Mapping
from typing import Any

import httpx

from morrow.data.links.address import trouble
from morrow.data.links.contract import Link
from morrow.data.reading.limits import MAX_DOWNLOAD_BYTES


class Session:
    """One connection that stays open. It follows no redirect, so that a token goes nowhere else."""

    def __init__(self, link: Link, headers: Mapping[str, str], login: tuple[str, str] | None = None) -> None:
        for library in ("httpx", "httpcore"):  # these would log each request's whole URL
            logging.getLogger(library).setLevel(logging.WARNING)
        self._link = link
        is_secure = link.address.parts.scheme == "https"
        self._client = httpx.Client(
            headers={"User-Agent": "morrow", **headers},
            auth=login,
            verify=link.address.tls(),
            trust_env=is_secure,  # a proxy would see a plain request's token
        )

    def ask(self, method: str, url: str, patience: float = 1, **request: Any) -> tuple[int, Any]:
        """The status and the JSON of a success, a 400 or a 404. Anything else raises LinkError."""
        link, body = self._link, bytearray()
        try:
            with self._client.stream(
                method, url, timeout=patience * link.timeout_seconds, **request
            ) as reply:
                for block in reply.iter_bytes():
                    body += block
                    if len(body) > MAX_DOWNLOAD_BYTES:
                        raise link.failure(f"answered with more than {MAX_DOWNLOAD_BYTES // 2**20} MB")
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise link.failure(trouble(error)) from None
        if reply.status_code in (401, 403):
            raise link.failure("refuses the login: check `token_env`, or the user and password")
        if not reply.is_success and reply.status_code not in (400, 404):
            raise link.failure(f"answered with HTTP status {reply.status_code}")
        try:
            return reply.status_code, json.loads(body)
        except (ValueError, RecursionError):
            if reply.is_success:
                raise link.failure("answered with something other than JSON: check the `url`") from None
            return reply.status_code, {}

    def close(self) -> None:
        self._client.close()
