"""Downloads with a deadline, retries and a size limit, whose messages never show a credential."""

import hashlib
import logging
import os
import re
import zlib
from collections.abc import Mapping
from time import monotonic, sleep
from typing import TYPE_CHECKING
from urllib.parse import quote, urlsplit

from morrow.data.errors import InputError, MorrowError
from morrow.data.reading.limits import MAX_DOWNLOAD_BYTES

if TYPE_CHECKING:
    import httpx

ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 30.0
DEFAULT_TIMEOUT_SECONDS = 20.0
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}
_VARIABLE = re.compile(r"\$\{(\w+)\}")


class FeedError(MorrowError):
    """A source on the network gave nothing usable. `pause` is None if trying again would not help."""

    def __init__(self, message: str, pause: float | None = None) -> None:
        super().__init__(message)
        self.pause = pause


def is_url(file: str) -> bool:
    return file.lower().startswith(("http://", "https://"))


def public_name(url: str) -> str:
    """The URL without its user, password and query. A short hash tells apart those that differ only there."""
    address, _, query = url.partition("?")
    address = re.sub(r"(?<=://).*@", "", address).partition("#")[0]
    return f"{address}?…{hashlib.sha256(query.encode()).hexdigest()[:6]}" if query else address


def download(url: str, parameters: Mapping[str, str] | None = None, token_env: str | None = None) -> bytes:
    """The body at `url`. Each ${NAME} in it comes from the environment, as does the bearer token."""
    import httpx

    # These would log each request's whole URL.
    for library in ("httpx", "httpcore"):
        logging.getLogger(library).setLevel(logging.WARNING)
    name = public_name(url)
    headers = {"User-Agent": "morrow", "Accept-Encoding": "gzip"}
    if token_env is not None:
        headers["Authorization"] = f"Bearer {_from_environment(token_env)}"
    try:
        address = httpx.URL(_VARIABLE.sub(lambda match: quote(_from_environment(match[1]), safe=""), url))
        address = address.copy_merge_params(parameters) if parameters else address
        if not urlsplit(str(address)).hostname:
            raise httpx.InvalidURL("")
    except (httpx.InvalidURL, ValueError) as error:
        raise error if isinstance(error, InputError) else InputError(f"{name} is not a valid URL") from None

    attempt = 0
    while True:
        attempt += 1
        try:
            return _get(address, headers)
        except FeedError as error:
            if error.pause is None or attempt == ATTEMPTS:
                tries = f" ({attempt} attempts)" if attempt > 1 else ""
                raise FeedError(f"{name} {error}{tries}") from None
            sleep(min(max(error.pause, FIRST_PAUSE_SECONDS * 2 ** (attempt - 1)), LONGEST_PAUSE_SECONDS))


def _from_environment(variable: str) -> str:
    if not (value := os.environ.get(variable, "").strip()):
        # What stands there may be the secret itself, written in place of its variable's name.
        name = variable if re.fullmatch(r"[A-Z][A-Z0-9_]{0,60}", variable) else "that the feed names"
        raise InputError(f"the environment variable {name} is not set: set it to the feed's credential")
    return value


def _timeout_seconds() -> float:
    text = os.environ.get("MORROW_FEED_TIMEOUT", str(DEFAULT_TIMEOUT_SECONDS))
    if not re.fullmatch(r"\d+(\.\d+)?", text) or float(text) == 0:
        raise InputError(f'MORROW_FEED_TIMEOUT is "{text}": set it to a number of seconds')
    return float(text)


def _get(address: "httpx.URL", headers: dict[str, str]) -> bytes:
    import httpx

    timeout = _timeout_seconds()
    deadline = monotonic() + 3 * timeout
    try:
        with httpx.Client(timeout=timeout) as client:
            request = client.build_request("GET", address, headers=headers)
            # Redirects are followed here, since httpx would read their bodies without a limit.
            for _ in range(6):
                response = client.send(request, stream=True)
                if response.next_request is None:
                    return _body(response, deadline)
                response.close()
                request = response.next_request
            raise FeedError("redirects in circles")
    except httpx.TimeoutException:
        raise FeedError(f"did not answer within {timeout:g} s", pause=0) from None
    except (httpx.HTTPError, httpx.InvalidURL, zlib.error, UnicodeError) as error:
        # The error's own text may quote the URL or a header.
        raise FeedError(f"could not be reached or broke off ({type(error).__name__})", pause=0) from None


def _body(response: "httpx.Response", deadline: float) -> bytes:
    if not response.is_success:
        wait = response.headers.get("Retry-After", "")
        pause = (float(wait) if wait.isdecimal() else 0) if response.status_code in _WORTH_RETRYING else None
        raise FeedError(f"answered with HTTP status {response.status_code}", pause)
    too_large = FeedError(f"is larger than the limit of {MAX_DOWNLOAD_BYTES // 2**20} MB for a download")
    if int(response.headers.get("Content-Length", 0)) > MAX_DOWNLOAD_BYTES:
        raise too_large
    packed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "deflate")
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)
    body = bytearray()
    for block in response.iter_raw():
        body += unpacker.decompress(block, MAX_DOWNLOAD_BYTES + 1 - len(body)) if packed else block
        if len(body) > MAX_DOWNLOAD_BYTES:
            raise too_large
        if monotonic() > deadline:
            raise FeedError("answered too slowly", pause=0)
    if not body.strip():
        raise FeedError("answered with nothing", pause=0)
    return bytes(body)
