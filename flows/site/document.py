"""From the bytes of a site file, as any editor saves them, to its tables."""

import codecs
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError
from morrow.flows.runtime.credentials import hide_credentials

MAX_SITE_BYTES = 1_000_000


def read_document(path: Path) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", _decoded(_content(path), path))
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(
            f"{path} is not a valid TOML site file: {error}{_quoted_line(text, error)}"
        ) from None
    except RecursionError:
        raise InputError(f"{path} nests its lists or tables too deeply to be a site file.") from None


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
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if is_utf16 else "utf-8-sig")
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
    hint = " For a path with backslashes, use single quotes." if "\\" in line else ""
    return f": {line[:100]!r}.{hint}"
