"""A series' history in the workspace: numbered Parquet revisions, of which the highest is the current one."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from filelock import FileLock, Timeout

from morrow.data.errors import InputError, MorrowError
from morrow.data.samples import Samples, to_index, to_micros
from morrow.data.store.atomic import replacing

FORMAT = 1
KEPT_REVISIONS = 8
LOCK_SECONDS = 120
_ABOUT_KEY = b"morrow"


@dataclass(frozen=True)
class Revision:
    """`rows` has `start`, `end` and `value`, and for a forecast `issued`. `about` says how they were read."""

    rows: pd.DataFrame
    about: dict[str, Any]

    @classmethod
    def of(cls, samples: Samples, about: dict[str, Any]) -> "Revision":
        columns = {"start": to_index(samples.start), "end": to_index(samples.end), "value": samples.value}
        return cls(pd.DataFrame(columns), about)

    @property
    def samples(self) -> Samples:
        start, end = (to_micros(pd.DatetimeIndex(self.rows[name])) for name in ("start", "end"))
        return Samples(start, end, self.rows["value"].to_numpy(float))


class KeptHistory:
    """The store of one series. Without a folder it holds nothing and writes nothing."""

    def __init__(self, site_folder: Path | None, series: str) -> None:
        # The hash keeps apart names that differ only in what a file system ignores or forbids.
        is_safe = re.fullmatch(r"[a-z0-9_-]{1,60}", series)
        digest = hashlib.sha256(series.encode()).hexdigest()[:8]
        name = series if is_safe else f"{re.sub(r'[^A-Za-z0-9_-]', '_', series)[:40]}.{digest}"
        self.folder = None if site_folder is None else site_folder / name

    def read(self) -> Revision | None:
        if self.folder is None or not self.folder.is_dir():
            return None
        paths = _revisions(self.folder)
        return _read(paths[-1]) if paths else None

    def update(self, change: Callable[[Revision | None], Revision]) -> Revision:
        """Store what `change` makes of the current revision, unless that is the same. Runs take turns."""
        if self.folder is None:
            return change(None)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / "lock", timeout=LOCK_SECONDS):
                current = self.read()
                new = change(current)
                if current is None or current.about != new.about or not current.rows.equals(new.rows):
                    _append(self.folder, new)
                return new
        except Timeout:
            raise MorrowError(
                f"another run has held {self.folder} for {LOCK_SECONDS} s: let it end first"
            ) from None
        except OSError as error:
            raise MorrowError(
                f"the history in {self.folder} cannot be written: {error.strerror or error}"
            ) from None


def _revisions(folder: Path) -> list[Path]:
    return sorted(folder.glob("[0-9]" * 8 + ".parquet"))


def _read(path: Path) -> Revision:
    try:
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        about = json.loads((table.schema.metadata or {})[_ABOUT_KEY])
    except (pa.ArrowException, OSError, KeyError, ValueError):
        raise InputError(
            f"{path} is damaged: delete it, and the revision before it takes its place"
        ) from None
    if about.pop("format") > FORMAT:
        raise InputError(f"{path} was written by a newer Morrow: upgrade Morrow")
    return Revision(table.to_pandas(), about)


def _append(folder: Path, revision: Revision) -> None:
    paths = _revisions(folder)
    table = pa.Table.from_pandas(revision.rows, preserve_index=False)
    table = table.replace_schema_metadata({_ABOUT_KEY: json.dumps({"format": FORMAT, **revision.about})})
    with replacing(folder / f"{int(paths[-1].stem) + 1 if paths else 1:08}.parquet") as temporary:
        pyarrow.parquet.write_table(table, temporary, compression="zstd")
    unfinished = folder.glob(".*.parquet")  # of runs that were killed
    for path in (*paths[: 1 - KEPT_REVISIONS], *unfinished):
        path.unlink()
