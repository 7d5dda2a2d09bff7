"""Starting a site: from a template, or from a user's own files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from morrow.data.errors import InputError
from morrow.data.store.atomic import replacing
from morrow.flows.outputs.files import writing_to
from morrow.flows.site.templates import template_files


def init_from_template(folder: Path, template: str, *, force: bool = False) -> Path:
    """Write a template's site file, with its data, and return the site file's path."""
    return _write(folder, template_files(template), force)


def init_from_files(
    folder: Path,
    pv: Path,
    load: Path | None = None,
    prices: Path | None = None,
    *,
    timezone: str | None = None,
    overrides: Sequence[str] = (),
    force: bool = False,
) -> Path:
    """Write a battery site that reads the given exports, and return the site file's path."""
    from morrow.flows.site.starter import starter_site

    text = starter_site(folder, pv, load, prices, timezone=timezone, settings=overrides)
    return _write(folder, {"site.toml": text.encode()}, force)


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
