"""Where Morrow keeps its state: `$MORROW_HOME`, or `.morrow` in the current folder."""

import hashlib
import os
import re
from pathlib import Path

_LONGEST_FOLDER_BYTES = 100
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|summary\.json|report\.html", re.IGNORECASE)


def workspace() -> Path:
    return Path(os.environ.get("MORROW_HOME") or ".morrow").expanduser().absolute()


def site_folder(name: str) -> Path:
    return workspace() / "sites" / folder_name(name)


def folder_name(name: str) -> str:
    """The name itself if any file system takes it as one folder; else a similar one with a hash."""
    safe_name = re.sub(r"[^\w .,()+&-]+", "-", name).strip(" .-")
    safe_name = safe_name.encode()[:_LONGEST_FOLDER_BYTES].decode(errors="ignore")
    if safe_name == name and name and not _RESERVED.fullmatch(name):
        return name
    return f"{safe_name.replace('.', '-') or 'site'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
