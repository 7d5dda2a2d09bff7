"""Which site file a name belongs to in this workspace. Only that file may publish or keep history under it.

The record is `sites/NAME/owner.json`. The first file that needs the name gets it, and keeps it for as long as
it exists and has that name, or until `morrow claim` gives it to another.
"""

import json
import logging
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from morrow.data.errors import InputError
from morrow.data.store.atomic import write_text
from morrow.flows.runtime.credentials import hide_credentials, holds_credentials
from morrow.flows.runtime.workspace import site_folder, workspace, writing_to_workspace
from morrow.flows.site.definition import Site
from morrow.flows.site.document import read_document
from morrow.flows.site.overrides import parse_overrides

FORMAT = 1
logger = logging.getLogger("morrow")


@dataclass(frozen=True)
class Owner:
    """`overrides` are the `--set` values with which the site is served."""

    path: Path
    overrides: tuple[str, ...] = ()


def other_owner(site: Site) -> Path | None:
    """The site file that has this site's name, if that is another file."""
    owner = _owner(site.name)
    if owner is None or _same_file(owner.path, site.path) or not _still_named(owner, site.name):
        return None
    return owner.path


def served_overrides(site: Site) -> tuple[str, ...]:
    """The overrides that count as part of this site file: those last given to `serve` or `claim`."""
    owner = _owner(site.name)
    return owner.overrides if owner and _same_file(owner.path, site.path) else ()


def claim(site: Site) -> None:
    """Take the name if it is free. A site that has no file claims nothing."""
    owner = _owner(site.name)
    if not site.path.is_file() or (owner and _same_file(owner.path, site.path)):
        return
    with writing_to_workspace(_record(site.name)), _lock(site.name):
        if other_owner(site) is not None:
            return
        if owner is not None:
            logger.warning(
                "The name %r passes from %s, which no longer has it, to %s.", site.name, owner.path, site.path
            )
        elif _record(site.name).exists() and _owner(site.name) is None:
            logger.warning("%s was damaged, and now names %s.", _record(site.name), site.path)
        _write(site, [each for each in site.overrides if "name" in parse_overrides([each])])


def require_own_name(site: Site) -> None:
    """Claim the name. Raises InputError if another site file has it."""
    claim(site)
    if (other := other_owner(site)) is not None:
        raise InputError(f"{site.path} cannot publish plans. {name_is_taken(site, other)}")


def name_is_taken(site: Site, other: Path) -> str:
    return (
        f"In this workspace the name {site.name!r} belongs to {other}. If this is another plant, give it a "
        f"`name` of its own. If the site has moved here, run `{claim_command(site)}`."
    )


def claim_command(site: Site) -> str:
    return command_for("claim", site)


def command_for(command: str, site: Site, *options: str) -> str:
    """A command on this site with its overrides, to be pasted into a shell."""
    overrides = [part for each in site.overrides for part in ("--set", hide_credentials(each))]
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    return join(["morrow", command, str(site.path), *options, *overrides])


def hand_over(site: Site) -> Path | None:
    """Give the name to this file, with its overrides as its own. Returns the other file that had it."""
    if any(map(holds_credentials, site.overrides)):
        raise InputError("--set holds a credential, which would be stored. Put it in the environment.")
    with writing_to_workspace(_record(site.name)), _lock(site.name):
        earlier = other_owner(site)
        _write(site, site.overrides)
    return earlier


def _record(name: str) -> Path:
    return site_folder(name) / "owner.json"


def _lock(name: str) -> FileLock:
    return FileLock(site_folder(name) / "owner.lock")


def _write(site: Site, overrides: Sequence[str]) -> None:
    record = {"format": FORMAT, "path": str(site.path), "workspace": str(workspace()), "overrides": overrides}
    write_text(_record(site.name), json.dumps(record, indent=2) + "\n")


def _owner(name: str) -> Owner | None:
    try:
        record = json.loads(_record(name).read_bytes())
        is_newer = record["format"] > FORMAT
        if not is_newer:
            path = _moved_along(Path(record["path"]), Path(record["workspace"]))
            parse_overrides(record["overrides"])
            return Owner(path, tuple(record["overrides"]))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    raise InputError(f"{_record(name)} was written by a newer Morrow. Upgrade Morrow.")


def _moved_along(path: Path, earlier_workspace: Path) -> Path:
    """A project that is moved or copied together with its workspace keeps its names."""
    if earlier_workspace == workspace() or not path.is_relative_to(earlier_workspace.parent):
        return path
    moved = workspace().parent / path.relative_to(earlier_workspace.parent)
    return moved if moved.is_file() else path


def _same_file(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def _still_named(owner: Owner, name: str) -> bool:
    """A file that is there but cannot be read, perhaps in the middle of an edit, keeps its name."""
    try:
        document = read_document(owner.path) | parse_overrides(owner.overrides)
    except InputError:
        return os.path.lexists(owner.path) or not _may_look_into(owner.path.parent)
    return str(document.get("name", name)).casefold() == name.casefold()


def _may_look_into(folder: Path) -> bool:
    nearest = next(each for each in (folder, *folder.parents) if os.path.lexists(each))
    return os.access(nearest, os.X_OK)
