"""The finished weeks of a back-test, kept so that an interrupted run goes on where it stopped."""

import hashlib
import json
import shutil
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.store.atomic import write_text
from morrow.evaluation.backtest.replay import Replayed

FORMAT = 2
KEPT_SECONDS = 30 * 86_400  # then the weeks of a run that nobody resumed are removed
PACKAGES = ("morrow.data", "morrow.forecasting", "morrow.optimization", "morrow.evaluation.backtest")
LIBRARIES = ("morrow", "highspy", "numpy", "pandas", "scikit-learn", "scipy")


@dataclass(frozen=True)
class Week:
    """The series that the runs met, and what each made of them."""

    series: list[pd.DataFrame]
    progress: dict[str, Replayed]
    notes: list[str]


def code_digest(extensions: Iterable[object] = ()) -> str:
    """Changes with the code that results depend on: Morrow's, its libraries', and that of `extensions`."""
    folders = [Path(folder) for name in PACKAGES for folder in import_module(name).__path__]
    files = [path for folder in folders for path in sorted(folder.rglob("*.py"))]
    modules = sorted({kind.__module__ for each in extensions for kind in type(each).__mro__})
    files += [Path(file) for name in modules if (file := getattr(sys.modules.get(name), "__file__", None))]
    digest = hashlib.sha256(repr([version(name) for name in LIBRARIES]).encode())
    for path in filter(Path.is_file, files):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Checkpoints:
    """Weeks are found again only if all of `identity` is the same. Without a folder nothing is kept."""

    def __init__(self, folder: Path | None, identity: Iterable[object] = ()) -> None:
        digest = hashlib.sha256(repr([FORMAT, *identity]).encode()).hexdigest()[:24]
        self._folder = None if folder is None else folder / digest

    def load(self, span: Sequence[date]) -> Week | None:
        if self._folder is None:
            return None
        try:
            stored = json.loads(self._path(span).read_text(encoding="utf-8"))
            progress = {
                name: Replayed(**each | {key: [_frame(each[key])] for key in ("flows", "balances")})
                for name, each in stored["progress"].items()
            }
            return Week([_frame(each) for each in stored["series"]], progress, stored["notes"])
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None  # the week is simply run again

    def save(self, span: Sequence[date], week: Week) -> None:
        if self._folder is None:
            return
        progress = {
            name: vars(each) | {key: _plain(pd.concat(getattr(each, key))) for key in ("flows", "balances")}
            for name, each in week.progress.items()
        }
        series = [_plain(each) for each in week.series]
        stored = {"format": FORMAT, "series": series, "progress": progress, "notes": week.notes}
        write_text(self._path(span), json.dumps(stored))

    def clear(self) -> None:
        if self._folder is None:
            return
        shutil.rmtree(self._folder, ignore_errors=True)
        with suppress(OSError):
            for other in self._folder.parent.iterdir():
                if time.time() - other.stat().st_mtime > KEPT_SECONDS:
                    shutil.rmtree(other, ignore_errors=True)

    def _path(self, span: Sequence[date]) -> Path:
        assert self._folder is not None
        return self._folder / f"{span[0]}-{len(span)}.json"


def _plain(frame: pd.DataFrame) -> dict[str, Any]:
    return {"micros": frame.index.as_unit("us").asi8.tolist(), "columns": frame.to_dict("list")}


def _frame(stored: dict[str, Any]) -> pd.DataFrame:
    index = pd.DatetimeIndex(np.array(stored["micros"], "datetime64[us]"), tz="UTC", name="time")
    return pd.DataFrame(stored["columns"], index)
