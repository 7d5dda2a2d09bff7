"""What became of each night, and how its plan scored: one small JSON file for each day."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from morrow.data.store.atomic import write_text
from morrow.flows.outputs.files import to_json
from morrow.flows.runtime.workspace import site_folder

FORMAT = 1


@dataclass(frozen=True)
class Journal:
    folder: Path

    def write(self, day: date, entry: Mapping[str, Any]) -> None:
        write_text(self.folder / f"{day}.json", to_json({"format": FORMAT, "day": day, **entry}))

    def read(self, day: date) -> dict[str, Any] | None:
        return _read(self.folder / f"{day}.json")

    def last(self) -> dict[str, Any] | None:
        """The entry of the latest day, which a rerun of an earlier one does not change."""
        entries = map(_read, sorted(self.folder.glob("????-??-??.json"), reverse=True))
        return next(filter(None, entries), None)


def nights(site_name: str) -> Journal:
    return Journal(site_folder(site_name) / "nights")


def scores(site_name: str) -> Journal:
    return Journal(site_folder(site_name) / "scores")


def night_lock(site_name: str) -> Path:
    return site_folder(site_name) / "night.lock"


def _read(path: Path) -> dict[str, Any] | None:
    try:
        entry = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return entry if isinstance(entry, dict) and entry.get("format") == FORMAT else None
