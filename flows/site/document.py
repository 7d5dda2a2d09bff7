"""From the bytes of a site file, as any editor saves them, to its tables."""

import logging
import re
import tomllib
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError
from morrow.data.reading.files import evident_encoding
from morrow.flows.runtime.credentials import hide_credentials

MAX_SITE_BYTES = 1_000_000

# Comments and strings, in which every sign is meant; or else quotes as a word processor writes them.
_PIECES = re.compile(
    r"""(?P<meant>\#.*|\"{3}(?:\\[\s\S]?|[^\\])*?(?:\"{3}|\Z)|'{3}[\s\S]*?(?:'{3}|\Z)"""
    r"""|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?)"""
    r"""|[“”„«](?P<double>[^“”„«"»\n]*)[“”"»]|[‘’‚](?P<single>[^‘’‚'\n]*)[‘’']|[^\x00-\x7f]"""
)
_FENCE = re.compile(r"(?m)^[ \t]*(```|~~~)\w*[ \t]*$")
_AMOUNT = re.compile(r"(\w+_(kwh?|c)|buy|sell|power)=-?[0-9]+(\.[0-9]+)?")
_HINTS = {
    r"\\": "For a path with backslashes, use single quotes.",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write a number with a point, and without marks for thousands.",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\s*(#|$)": "Write true or false, in small letters.",
    r"=\s*-?[\d.]+\s*(k?Wh?|MWh?|%|€)\s*(#|$)": "Leave out the unit: it is in the key's name.",
    r"=\s*(#|$)": "Give the key a value, or remove the line.",
    r"=\s*[^\s\"'\[{]*[A-Za-z:][^\"'\[{]*$": "Put text, durations and times of day in quotes.",
    r"^[\w.]+\s*:": "Write a key and its value with =, not with a colon.",
    r"^(//|;)": "Start a comment with #.",
}


def read_document(path: Path) -> dict[str, Any]:
    """The site file's tables. Raises InputError, with the line and what to write instead."""
    text = re.sub(r"\r+\n?", "\n", _decoded(_content(path), path))
    try:
        with suppress(ValueError):
            return _with_numbers(tomllib.loads(text))
        text = _as_typed(text)
        return _with_numbers(tomllib.loads(text))
    except ValueError as error:
        raise InputError(
            f"{path} is not a valid TOML site file: {error}{_quoted_line(text, error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{path} nests its lists or tables too deeply to be a site file.") from None


def name_for(folder: Path) -> str:
    """The name of a new site in that folder."""
    return folder.resolve().name[:190].encode(errors="replace").decode().strip() or "site"


def _as_typed(text: str) -> str:
    """Without what copying from a web page, a chat or a word processor adds. Every line keeps its number."""

    def plain(piece: re.Match[str]) -> str:
        if piece["meant"]:
            return piece[0]
        if (inner := piece["double"]) is not None:
            return f'"{inner}"'
        if (inner := piece["single"]) is not None:
            return f"'{inner}'"
        is_invisible = unicodedata.category(piece[0]) == "Cf"
        return "" if is_invisible else "-" if piece[0] in "−–‑" else unicodedata.normalize("NFKC", piece[0])

    return _FENCE.sub("", _PIECES.sub(plain, text.rstrip("\0\x1a")))


def _with_numbers(document: dict[str, Any]) -> dict[str, Any]:
    """Where a number or a series' name may stand, "75" is a number, unless a series has that name."""
    series = document.get("series")
    tables = [document]
    while tables:
        for key, value in (table := tables.pop()).items():
            if isinstance(value, dict):
                tables.append(value)
            elif isinstance(value, str) and _AMOUNT.fullmatch(f"{key}={value}"):
                table[key] = value if isinstance(series, dict) and value in series else float(value)
    return document


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SITE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. `morrow init DIR` writes a site file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(content) > MAX_SITE_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_SITE_BYTES / 1e6:g} MB, the limit for a site file. "
            "Data belongs in files of its own, which a [series] table names."
        )
    return content


def _decoded(content: bytes, path: Path) -> str:
    if content.startswith((b"{\\rtf", b"PK\x03\x04")):
        raise InputError(f"{path} is a word processor's document. Save it as plain text.")
    try:
        return content.decode(evident_encoding(content) or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        problem = f"{path} is not UTF-8 text, from line {len(content[: error.start + 1].splitlines())}"
    try:
        text = content.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{problem}. Save it as UTF-8.") from None
    logging.getLogger("morrow").warning("%s, and is read as Windows-1252. Save it as UTF-8.", problem)
    return text


def _quoted_line(text: str, error: ValueError) -> str:
    if (place := re.search(r"at line (\d+)", str(error))) is None:
        return "."
    line = hide_credentials(text.split("\n")[int(place[1]) - 1].strip()[:1000])
    if "twice" in str(error):
        return f": {line[:100]!r}. Move its keys into the first table of that name."
    is_syntax = not re.search("overwrite|redefine", str(error))
    hint = next((f" {hint}" for sign, hint in _HINTS.items() if is_syntax and re.search(sign, line)), "")
    return f": {line[:100]!r}.{hint}"
