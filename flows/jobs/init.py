"""Starting a site: from a template, from a user's own files and facts, or from Home Assistant."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from morrow.data.errors import InputError
from morrow.data.store.atomic import replacing
from morrow.flows.outputs.files import writing_to
from morrow.flows.site.templates import template_files

if TYPE_CHECKING:
    from morrow.flows.site.starter import Facts


def init_from_template(folder: Path, template: str, *, name: str | None = None, force: bool = False) -> Path:
    """Write a template's site file, with its data, and return the site file's path.

    `name` replaces the template's as the name of the site.
    """
    files = template_files(template)
    for file in files if name else ():
        if file.endswith(".toml"):
            files[file] = _renamed(files[file].decode(), template, str(name)).encode()
    return _write(folder, files, force)


def init_from_files(
    folder: Path,
    files: Mapping[str, Path],
    facts: "Facts",
    *,
    timezone: str | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
) -> Path:
    """Write a battery site from exports, by their series, and from facts. Returns the site file's path."""
    from morrow.flows.site.starter import starter_site

    text = starter_site(folder, files, facts, timezone=timezone, settings=overrides)
    return _write(folder, {"site.toml": text.encode()}, force)


def init_from_home_assistant(
    folder: Path, url: str, *, overrides: Sequence[str] = (), force: bool = False
) -> Path:
    """Write the site that the energy dashboard describes, and return the site file's path."""
    from morrow.flows.site.dashboard import dashboard_site

    return _write(folder, {"site.toml": dashboard_site(folder, url, overrides).encode()}, force)


def _renamed(site: str, template: str, name: str) -> str:
    """A template's other scenarios keep their suffix, as in "microgrid-a"."""
    line = rf'(?m)^name = "{re.escape(template)}([^"]*)".*\n'
    return re.sub(line, lambda found: tomli_w.dumps({"name": name + found[1]}), site, count=1)


def _write(folder: Path, files: Mapping[str, bytes], force: bool) -> Path:
    with writing_to(folder):
        for name, content in files.items():
            path = folder / name
            if not force and path.exists() and path.read_bytes() != content:
                raise InputError(f"{path} already exists. Choose another folder, or replace it with --force.")
        for name, content in files.items():
            with replacing(folder / name) as temporary:
                temporary.write_bytes(content)
    return folder / "site.toml"
