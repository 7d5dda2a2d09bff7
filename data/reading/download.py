"""Downloads with a deadline, retries and a size limit, whose messages never show a credential."""

import hashlib
import logging
import os
import re
import zlib
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from functools import cache
from time import monotonic, sleep, time
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, urlsplit

from morrow.data.errors import InputError, MorrowError
from morrow.data.reading.limits import MAX_DOWNLOAD_BYTES
from morrow.data.reading.refusals import MAX_REASON_BYTES, reason_in, shown

if TYPE_CHECKING:
    import ssl

    import httpx

ATTEMPTS = 3
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 120.0
"""A server that asks for a longer pause is not tried again."""
DEFAULT_TIMEOUT_SECONDS = 20.0
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}
_VARIABLE = re.compile(r"\$\{(\w+)\}")


class FeedError(MorrowError):
    """A source on the network gave nothing usable.

    `pause` is the seconds that the server asked to wait, or 0, and None if trying again would not help.
    """

    def __init__(self, message: str, pause: float | None = None) -> None:
        super().__init__(message)
        self.pause = pause


@dataclass(frozen=True)
class Request:
    """Each ${NAME} in `url` comes from the environment, as does the bearer token in `token_env`.

    `secrets` are parameters too, each with the variable that holds it. With a `body` it is a POST of JSON.
    """

    url: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    token_env: str | None = None
    secrets: Mapping[str, str] = field(default_factory=dict)
    body: Any = None

    def credentials(self) -> list[str]:
        """The values that come from the environment. Raises InputError for one that is not set."""
        token = [] if self.token_env is None else [self.token_env]
        return [credential(name) for name in (*token, *self.secrets.values(), *_VARIABLE.findall(self.url))]


def is_url(file: str) -> bool:
    return file.lower().startswith(("http://", "https://"))


def public_name(url: str) -> str:
    """The URL without its user, password and query. A short hash tells apart those that differ only there."""
    address, _, query = url.partition("?")
    address = re.sub(r"(?<=://).*@", "", address).partition("#")[0]
    return f"{address}?…{hashlib.sha256(query.encode()).hexdigest()[:6]}" if query else address


def download(url: str, parameters: Mapping[str, str] | None = None, token_env: str | None = None) -> bytes:
    """The body at `url`. Raises as `send` does, and also for an empty one."""
    if not (content := send(Request(url, parameters or {}, token_env))):
        raise FeedError(f"{public_name(url)} answered with nothing")
    return content


def send(request: Request) -> bytes:
    """The answer's body, which is empty only for status 204.

    Raises FeedError if the server fails, and InputError for a bad address or a credential that is not set.
    """
    # These would log each request's whole URL.
    for library in ("httpx", "httpcore"):
        logging.getLogger(library).setLevel(logging.WARNING)
    headers = {"User-Agent": "morrow", "Accept-Encoding": "gzip"}
    if request.token_env is not None:
        headers["Authorization"] = f"Bearer {credential(request.token_env)}"
    address = _address(request)
    attempt = 0
    while True:
        attempt += 1
        try:
            return _exchange(request, address, headers)
        except FeedError as error:
            if error.pause is None or error.pause > LONGEST_PAUSE_SECONDS or attempt == ATTEMPTS:
                tries = f" ({attempt} attempts)" if attempt > 1 else ""
                wait = f", and asks for a pause of {error.pause:,.0f} s" if error.pause else ""
                error.args = (f"{public_name(request.url)} {error}{wait}{tries}",)
                raise error from None
            sleep(max(error.pause, FIRST_PAUSE_SECONDS * 2 ** (attempt - 1)))


def credential(variable: str) -> str:
    """The value of an environment variable. Raises InputError if there is none."""
    if not (value := os.environ.get(variable, "").strip()):
        # What stands there may be the secret itself, written in place of its variable's name.
        name = variable if re.fullmatch(r"[A-Z][A-Z0-9_]{0,60}", variable) else "that the feed names"
        raise InputError(f"the environment variable {name} is not set: set it to the feed's credential")
    return value


def said_to(request: Request, text: str) -> str:
    """A server's own words as one short line, without any credential of the request that they quote."""
    written = _address(Request(request.url))
    login = b64encode(f"{written.username}:{written.password}".encode()).decode()
    in_query = [value for _, value in written.params.multi_items() if len(value) > 3]
    return shown(text, [*request.credentials(), written.username, written.password, login, *in_query])


def _address(request: Request) -> "httpx.URL":
    import httpx

    url = _VARIABLE.sub(lambda match: quote(credential(match[1]), safe=""), request.url)
    parameters = {**request.parameters, **{key: credential(name) for key, name in request.secrets.items()}}
    try:
        address = httpx.URL(url).copy_merge_params(parameters) if parameters else httpx.URL(url)
        if urlsplit(str(address)).hostname:
            return address
    except (httpx.InvalidURL, ValueError):
        pass
    raise InputError(f"{public_name(request.url)} is not a valid URL")


def _timeout_seconds() -> float:
    text = os.environ.get("MORROW_FEED_TIMEOUT", str(DEFAULT_TIMEOUT_SECONDS))
    if not re.fullmatch(r"\d+(\.\d+)?", text) or float(text) == 0:
        raise InputError(f'MORROW_FEED_TIMEOUT is "{text}": set it to a number of seconds')
    return float(text)


@cache
def _certificates(*_from_environment: str | None) -> "ssl.SSLContext":
    """Loading them takes longer than most requests."""
    import httpx

    return httpx.create_ssl_context()


def _client(timeout: float) -> "httpx.Client":
    import httpx

    try:
        trusted = _certificates(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
        return httpx.Client(timeout=timeout, verify=trusted)
    except (ImportError, ValueError, httpx.InvalidURL):
        raise FeedError(
            "cannot be reached through the proxy in ALL_PROXY, HTTPS_PROXY or HTTP_PROXY: "
            "give one that starts with http://, https:// or socks5://"
        ) from None
    except OSError:
        raise FeedError("cannot be reached: the certificates in SSL_CERT_FILE cannot be read") from None


def _exchange(request: Request, address: "httpx.URL", headers: dict[str, str]) -> bytes:
    import httpx
    from socksio import SOCKSError

    timeout = _timeout_seconds()
    deadline = monotonic() + 3 * timeout
    try:
        with _client(timeout) as client:
            method = "GET" if request.body is None else "POST"
            sent = client.build_request(method, address, headers=headers, json=request.body)
            # Redirects are followed here, since httpx would read their bodies without a limit.
            for _ in range(6):
                response = client.send(sent, stream=True)
                if response.is_success:
                    return _body(response, deadline)
                if response.next_request is None:
                    raise _refusal(request, response, deadline)
                response.close()
                sent = response.next_request
            raise FeedError("redirects in circles")
    except httpx.TimeoutException:
        raise FeedError(f"did not answer within {timeout:g} s", pause=0) from None
    except (httpx.HTTPError, httpx.InvalidURL, SOCKSError, zlib.error, UnicodeError) as error:
        # The error's own text may quote the URL or a header.
        raise FeedError(f"could not be reached or broke off ({type(error).__name__})", pause=0) from None


def _refusal(request: Request, response: "httpx.Response", deadline: float) -> FeedError:
    import httpx

    try:
        reason = said_to(request, reason_in(_start_of(response, MAX_REASON_BYTES, deadline)))
    except (httpx.HTTPError, zlib.error, FeedError):
        reason = ""
    status = response.status_code
    pause = _seconds_to_wait(response.headers.get("Retry-After", "")) if status in _WORTH_RETRYING else None
    return FeedError(f"answered with HTTP status {status}" + (f': "{reason}"' if reason else ""), pause)


def _seconds_to_wait(retry_after: str) -> float:
    """The header gives seconds, or a date."""
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", retry_after):
        return float(retry_after)
    try:
        moment = parsedate_tz(retry_after)
        return max(0.0, mktime_tz(moment) - time()) if moment else 0.0
    except (ValueError, OverflowError):
        return 0.0


def _body(response: "httpx.Response", deadline: float) -> bytes:
    too_large = FeedError(f"is larger than the limit of {MAX_DOWNLOAD_BYTES // 2**20} MB for a download")
    if int(response.headers.get("Content-Length", 0)) > MAX_DOWNLOAD_BYTES:
        raise too_large
    if len(body := _start_of(response, MAX_DOWNLOAD_BYTES + 1, deadline)) > MAX_DOWNLOAD_BYTES:
        raise too_large
    if not body.strip() and response.status_code != 204:
        raise FeedError("answered with nothing", pause=0)
    return body


def _start_of(response: "httpx.Response", size: int, deadline: float) -> bytes:
    """At most `size` bytes of the body, unpacked."""
    packed = response.headers.get("Content-Encoding", "").lower() in ("gzip", "deflate")
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)
    body = bytearray()
    for block in response.iter_raw():
        body += unpacker.decompress(block, size - len(body)) if packed else block
        if len(body) >= size:
            return bytes(body[:size])
        if monotonic() > deadline:
            raise FeedError("answered too slowly", pause=0)
    if packed and body and not unpacker.eof:
        raise FeedError("broke off", pause=0)
    return bytes(body)
