"""Whether a published folder still holds what was written. `SHA256SUMS` is in the format of `sha256sum`."""

import hashlib
import json
import re
from pathlib import Path

import pandas as pd

from morrow.data.errors import InputError
from morrow.data.store.atomic import write_text
from morrow.flows.outputs.files import SUMMARY
from morrow.flows.outputs.results import PLAN, SCHEDULE, read_plan

CHECKSUMS = "SHA256SUMS"
ESSENTIAL = (PLAN, SCHEDULE, SUMMARY)  # what a controller or a monitor reads


def seal(folder: Path) -> None:
    lines = [f"{_digest(path)}  {path.name}\n" for path in sorted(folder.iterdir())]
    write_text(folder / CHECKSUMS, "".join(lines))


def damaged_files(folder: Path) -> list[str]:
    """The names of the files that are missing or changed. Without checksums, the content has to agree."""
    try:
        text = (folder / CHECKSUMS).read_text(encoding="ascii", errors="replace")
    except OSError:
        return _inconsistent(folder)
    digests = {name: digest for digest, name in re.findall(r"^([0-9a-f]{64})  ([\w.-]+)\n", text, re.M)}
    if len(digests) != len(text.splitlines()) or not digests.keys() >= set(ESSENTIAL):
        return [*_inconsistent(folder), CHECKSUMS]
    return [name for name, digest in digests.items() if _digest(folder / name) != digest]


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _inconsistent(folder: Path) -> list[str]:
    try:
        plan = read_plan(folder)
    except InputError:
        return [PLAN]

    def schedule_is_whole() -> bool:
        table = pd.read_csv(folder / SCHEDULE)
        has_every_step = len(table) == len(plan.outlook.index) and table["time"].notna().all()
        return has_every_step and (folder / SCHEDULE).read_bytes().endswith(b"\n")

    def summary_agrees() -> bool:
        summary, expected = json.loads((folder / SUMMARY).read_bytes()), plan.summary()
        return all(summary[key] == expected[key] for key in ("day", "valid_until", "degraded"))

    damaged = []
    for name, is_sound in ((SCHEDULE, schedule_is_whole), (SUMMARY, summary_agrees)):
        try:
            if not is_sound():
                damaged.append(name)
        except (OSError, ValueError, LookupError, TypeError):
            damaged.append(name)
    return damaged
