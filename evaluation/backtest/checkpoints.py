"""The finished weeks of a back-test, kept so that an interrupted run goes on where it stopped."""

import hashlib
import json
import shutil
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from morrow.data.store.atomic import write_text
from morrow.evaluation.backtest.replay import Replayed

FORMAT = 1


@dataclass(frozen=True)
class Week:
    """The series that every method met, and what each made of them."""

    series: pd.DataFrame
    progress: dict[str, Replayed]
    notes: list[str]


class Checkpoints:
    """Weeks are found again only if all of `identity` is the same. Without a folder nothing is kept."""

    def __init__(self, folder: Path | None, identity: Iterable[object]) -> None:
        digest = hashlib.sha256(repr([FORMAT, *identity]).encode()).hexdigest()[:24]
        self._folder = None if folder is None else folder / digest

    def load(self, index: pd.DatetimeIndex) -> Week | None:
        if self._folder is None:
            return None
        try:
            stored = json.loads(self._path(index).read_text(encoding="utf-8"))
            progress = {
                name: Replayed(**each | {"flows": [pd.DataFrame(each["flows"], index)]})
                for name, each in stored["progress"].items()
            }
            return Week(pd.DataFrame(stored["series"], index), progress, stored["notes"])
        except (OSError, ValueError, KeyError, TypeError):
            return None  # the week is simply run again

    def save(self, week: Week) -> None:
        if self._folder is None:
            return
        progress: dict[str, Any] = {
            name: vars(each) | {"flows": pd.concat(each.flows).to_dict("list")}
            for name, each in week.progress.items()
        }
        stored = {
            "format": FORMAT,
            "series": week.series.to_dict("list"),
            "progress": progress,
            "notes": week.notes,
        }
        write_text(self._path(week.series.index), json.dumps(stored))

    def clear(self) -> None:
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, index: pd.DatetimeIndex) -> Path:
        assert self._folder is not None
        return self._folder / f"{index[0]:%Y%m%dT%H%M}-{len(index)}.json"
