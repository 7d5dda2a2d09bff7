"""A link's URL and credentials, and text that shows none of them."""

import os
import re
import ssl
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlsplit

from morrow.data.errors import InputError
from morrow.data.reading.download import public_name
from morrow.data.settings.link import LinkSettings

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SHORTEST_SECRET = 4  # a shorter one would hide parts of ordinary words


class Address:
    """`url` has the environment's values put in, and `public` is safe to show.

    Raises InputError if a variable is not set, or the URL cannot be read.
    """

    def __init__(self, name: str, settings: LinkSettings, folder: Path) -> None:
        self._key = f"link.{name}"
        self._secrets: set[str] = set()
        self.public = public_name(settings.url)
        self.token = self._variable(settings.token_env) if settings.token_env else None
        self.ca_file = None if settings.ca_file is None else folder / Path(settings.ca_file).expanduser()
        if whole := _VARIABLE.fullmatch(settings.url):
            self.url = self._variable(whole[1])
        else:
            self.url = _VARIABLE.sub(self._inserted, settings.url)
        try:
            self.parts: SplitResult = urlsplit(self.url)
            self.port = self.parts.port
            if not self.parts.hostname and settings.kind != "sql":
                raise ValueError
        except ValueError:
            raise InputError(
                f"{self._key}.url: {self.public} is not a valid URL. "
                "Write a password as ${NAME}, so that any character may stand in it."
            ) from None
        self.user = unquote(self.parts.username) if self.parts.username else None
        self.password = unquote(self.parts.password) if self.parts.password else None
        self.parameters = dict(parse_qsl(self.parts.query))
        self._secrets |= {self.password or "", *(self.parameters.get(key, "") for key in ("p", "password"))}

    @property
    def origin(self) -> str:
        """The URL without its login, path and query."""
        return f"{self.parts.scheme}://{self.parts.netloc.rpartition('@')[2]}"

    def hidden(self, text: str) -> str:
        """One line of another program's text, without this link's secrets."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            if len(secret) >= _SHORTEST_SECRET:
                text = text.replace(secret, "***").replace(quote(secret, safe=""), "***")
        return text.strip().partition("\n")[0][:400]

    def tls(self) -> ssl.SSLContext:
        """A context that verifies the certificate and the host's name. Nothing switches that off."""
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(
                f"{self._key}.ca_file: {self.ca_file} cannot be read: {error.strerror}."
            ) from None

    def _inserted(self, match: re.Match[str]) -> str:
        """A variable may be a host with its port, but in a login or a query every character is text."""
        value, before, after = (
            self._variable(match[1]),
            match.string[: match.start()],
            match.string[match.end() :],
        )
        return quote(value, safe="") if "@" in after or "?" in before else value

    def _variable(self, variable: str) -> str:
        if not (value := os.environ.get(variable, "").strip()):
            # What stands there may be the secret itself, written in place of its variable's name.
            name = variable if re.fullmatch(r"[A-Z][A-Z0-9_]{0,60}", variable) else "that it names"
            raise InputError(f"{self._key}: the environment variable {name} is not set.")
        self._secrets.add(value)
        return value


def trouble(error: BaseException) -> str:
    """Why a connection failed, without the error's own text, which may quote a URL or a header."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLCertVerificationError):
            return (
                f"has a certificate that is not trusted ({cause.verify_message}): set `ca_file` for your own"
            )
        if isinstance(cause, OSError) and cause.strerror:
            return f"cannot be reached: {cause.strerror}"
        cause = cause.__cause__ or cause.__context__
    is_late = "Timeout" in type(error).__name__
    return "did not answer in time" if is_late else f"broke off ({type(error).__name__})"
