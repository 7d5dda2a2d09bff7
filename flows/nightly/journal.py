"""What became of each night, and how its plan scored: one small JSON file for each day."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from morrow.data.store.atomic import write_text
from morrow.flows.outputs.files import plain, to_json
from morrow.flows.runtime.workspace import days_in, site_folder

FORMAT = 1


@dataclass(frozen=True)
class Journal:
    """An entry that lacks one of `keys`, or does not match its checksum, is damaged and reads as None."""

    folder: Path
    keys: tuple[str, ...]

    def path(self, day: date) -> Path:
        return self.folder / f"{day}.json"

    def write(self, day: date, entry: Mapping[str, Any]) -> None:
        content = plain({"format": FORMAT, "day": day, **entry})
        write_text(self.path(day), to_json({**content, "checksum": _checksum(content)}))

    def read(self, day: date) -> dict[str, Any] | None:
        try:
            entry = json.loads(self.path(day).read_bytes())
            stated = entry.pop("checksum", None)  # the first release wrote none
            is_whole = stated in (None, _checksum(entry)) and all(key in entry for key in self.keys)
            return entry if is_whole and (entry["format"], entry["day"]) == (FORMAT, str(day)) else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def days(self) -> list[date]:
        """The days that have an entry, whole or not. Newest first."""
        return days_in(self.folder, ".json")

    def last(self) -> dict[str, Any] | None:
        """The whole entry of the latest day, which a rerun of an earlier one does not change."""
        return next(filter(None, map(self.read, self.days())), None)


def nights(site_name: str) -> Journal:
    return Journal(site_folder(site_name) / "nights", ("status",))


def scores(site_name: str) -> Journal:
    return Journal(site_folder(site_name) / "scores", ("planned_cost", "realised_cost", "series"))


def night_lock(site_name: str) -> Path:
    return site_folder(site_name) / "night.lock"


def begun_mark(site_name: str, day: date) -> Path:
    """An empty file that lasts until the night's outcome is written. A full disk still takes it."""
    return nights(site_name).folder / f"{day}.begun"


def unfinished_days(site_name: str) -> list[date]:
    return days_in(nights(site_name).folder, ".begun")


def _checksum(entry: Mapping[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(entry, sort_keys=True).encode()):08x}"
