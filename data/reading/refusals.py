"""What a server says is wrong, out of the body of its refusal."""

import html
import re
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, quote_plus

from morrow.data.errors import InputError
from morrow.data.reading.documents import parse_json

MAX_REASON_BYTES = 2**14
_LONGEST_SHOWN = 240
# Where services put their reason, the most telling first.
_REASON_KEYS = ("reason", "detail", "msg", "text", "message", "errors", "error", "response_status", "title")


def reason_in(body: bytes) -> str:
    """The reason in JSON, in ENTSO-E's XML or in a page's title, or else the text itself."""
    text = body.decode(errors="replace").strip()
    if text.startswith("<"):
        tag = re.search(r"<(text|title)>([^<]*)</", text, re.IGNORECASE)
        return html.unescape(tag[2] if tag else re.sub(r"<[^<>]*>", " ", text))
    try:
        return reason_of(parse_json(body)) or text
    except InputError:
        return text


def reason_of(reply: Any) -> str:
    """The reason in parsed JSON, or "" if it gives none."""
    if isinstance(reply, dict):
        return next(filter(None, (reason_of(reply.get(key)) for key in _REASON_KEYS)), "")
    if isinstance(reply, list):
        return "; ".join(filter(None, map(reason_of, reply[:3])))
    return reply if isinstance(reply, str) else ""


def shown(text: str, secrets: Iterable[str]) -> str:
    """One short line that is safe to print. Secrets go before it is cut, so that no part of one is left."""
    spellings = {
        spelling
        for secret in filter(None, secrets)
        for spelling in (secret, quote(secret, safe=""), quote_plus(secret), secret.replace("/", r"\/"))
    }
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    line = " ".join("".join(sign if sign.isprintable() else " " for sign in text[:MAX_REASON_BYTES]).split())
    return line if len(line) <= _LONGEST_SHOWN else f"{line[:_LONGEST_SHOWN]}…"
