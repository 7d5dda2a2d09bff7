"""Keeping passwords and tokens out of logs, messages and artifacts."""

import logging
import os
import re
from urllib.parse import unquote

HIDDEN = "***"
_SHORTEST_SECRET = 6  # a shorter one is hidden inside URLs only, because it may also be an ordinary word
_USER_INFO = re.compile(r"(?<=://)[^\s/]*@|(?<=://)[^\s/:@]*:(?!\d+/)[^\s@]*@")
_SECRET_PARAMETER = re.compile(
    r"(?i)([?&;][\w.-]{0,40}(?:key|token|secret|password|passwd|pwd|sig|signature|auth|credential)=)(?!\$\{)[^\s&;'\"]+"
)
_SECRET_VARIABLE = re.compile(r"(PREFECT|MLFLOW|MORROW|PG)\w*(PASSWORD|TOKEN|KEY|AUTH_STRING|WEBHOOK_URL)")
_ADDRESS_VARIABLE = re.compile(r"(PREFECT|MLFLOW|MORROW)_\w*(URL|URI)")


def hide_credentials(text: str) -> str:
    for secret in sorted(_secrets(), key=len, reverse=True):
        text = text.replace(secret, HIDDEN)
    return _SECRET_PARAMETER.sub(rf"\1{HIDDEN}", _USER_INFO.sub(f"{HIDDEN}@", text))


def holds_credentials(text: str) -> bool:
    """A `${NAME}` that stands for one is not a credential."""
    return HIDDEN in hide_credentials(re.sub(r"[^\s/]*\$\{\w+\}@", "", text))


def split_login(url: str) -> tuple[str, str | None]:
    """The URL without its login, and the login as `user:password`."""
    if (login := _USER_INFO.search(url)) is None:
        return url, None
    return url[: login.start()] + url[login.end() :], unquote(login[0].removesuffix("@"))


def describe(error: BaseException) -> str:
    """One line about an error, fit for a log."""
    first_line = hide_credentials(str(error)).strip().partition("\n")[0]
    return f"{type(error).__name__}: {first_line[:300]}".removesuffix(": ")


class HidingFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return hide_credentials(super().format(record))


def _secrets() -> set[str]:
    secrets = set()
    for name, value in os.environ.items():
        if _SECRET_VARIABLE.fullmatch(name):
            secrets.add(value)
        if _ADDRESS_VARIABLE.fullmatch(name) and (login := _USER_INFO.search(value)):
            password = login[0].removesuffix("@").split(":", 1)[-1]
            secrets |= {password, unquote(password)}
    return {secret for secret in secrets if len(secret) >= _SHORTEST_SECRET}
