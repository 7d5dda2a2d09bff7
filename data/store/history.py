"""A series' history in the workspace: numbered Parquet revisions, of which the highest is the current one."""

import hashlib
import json
import os
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from filelock import FileLock, Timeout

from morrow.data.errors import InputError, MorrowError
from morrow.data.samples import Samples, to_index, to_micros
from morrow.data.store.atomic import making, replacing

FORMAT = 1
KEPT_REVISIONS = 8
LOCK_SECONDS = 120
_ABOUT_KEY, _CHECKSUM_KEY = b"morrow", b"morrow.crc32"


class HistoryWriteError(MorrowError):
    """The disk is full or read-only. `cause` is the system's error."""

    def __init__(self, folder: Path, cause: OSError) -> None:
        super().__init__(f"the history in {folder} cannot be written: {cause.strerror or cause}")
        self.folder, self.cause = folder, cause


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

    def same_as(self, other: "Revision | None") -> bool:
        return other is not None and self.about == other.about and self.rows.equals(other.rows)


class KeptHistory:
    """The store of one series. Without a folder it holds nothing, and unless `writable` it writes nothing.

    `damaged` has the revisions that were passed over.
    """

    def __init__(self, site_folder: Path | None, series: str, writable: bool = True) -> None:
        # The hash keeps apart names that differ only in what a file system ignores or forbids.
        is_safe = re.fullmatch(r"[a-z0-9_-]{1,60}", series)
        digest = hashlib.sha256(series.encode()).hexdigest()[:8]
        name = series if is_safe else f"{re.sub(r'[^A-Za-z0-9_-]', '_', series)[:40]}.{digest}"
        self.folder = None if site_folder is None else site_folder / name
        self.writable = writable
        self.damaged: list[Path] = []
        self._seen: list[Path] = []
        self._current: Revision | None = None

    def read(self) -> Revision | None:
        """The newest revision that is whole. Raises InputError for one of a newer Morrow."""
        if (paths := _revisions(self.folder)) != self._seen:
            self._current = None
            for path in reversed(paths):
                self._current = _read(path)
                if self._current is not None:
                    break
                if path not in self.damaged:
                    self.damaged.append(path)
            self._seen = paths
        return self._current

    def update(self, change: Callable[[Revision | None], Revision]) -> Revision:
        """What `change` makes of the current revision. It is stored if it differs. Runs take turns."""
        current = self.read()
        new = change(current)
        if self.folder is None or (new.same_as(current) and not self.damaged) or not self.writable:
            return new
        try:
            with making(self.folder), FileLock(self.folder / "lock", timeout=LOCK_SECONDS):
                if (latest := self.read()) is not current:
                    new = change(latest)
                if not new.same_as(latest) or self.damaged:
                    _append(self.folder, new)
                for path in filter(os.path.lexists, self.damaged):
                    path.replace(path.with_suffix(".damaged"))
        except Timeout:
            raise MorrowError(
                f"another run has held {self.folder} for {LOCK_SECONDS} s: let it end first"
            ) from None
        except OSError as error:
            raise HistoryWriteError(self.folder, error) from None
        return new

    def fault(self) -> str | None:
        """What a user must know of the damage that was found."""
        if not self.damaged:
            return None
        earlier = "an earlier revision and " if self._current is not None else "only "
        return (
            f"{self.damaged[0]} is damaged; using {earlier}what the source gives now. "
            "If days are missing, ingest their exports again"
        )


def _revisions(folder: Path | None) -> list[Path]:
    if folder is None or not os.path.isdir(folder):  # noqa: PTH112 (never raises)
        return []
    return sorted(folder.glob("[0-9]" * 8 + ".parquet"))


def _read(path: Path) -> Revision | None:
    """None if the file is damaged."""
    try:
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        about = json.loads(table.schema.metadata[_ABOUT_KEY])
        if about.pop("format") <= FORMAT:
            revision = Revision(table.to_pandas(), about)
            return revision if _is_whole(revision, table.schema.metadata.get(_CHECKSUM_KEY)) else None
    except PermissionError as error:
        raise MorrowError(f"{path} cannot be read: {error.strerror}") from None
    except (pa.ArrowException, OSError, LookupError, ValueError, TypeError, AttributeError):
        return None
    raise InputError(f"{path} was written by a newer Morrow: upgrade Morrow")


def _is_whole(revision: Revision, checksum: bytes | None) -> bool:
    """The first release wrote no checksum, so there only the order of the rows can tell."""
    samples = revision.samples
    is_ordered = len(samples) and (samples.start <= samples.end).all() and (np.diff(samples.start) >= 0).all()
    return bool(is_ordered) and checksum in (None, _checksum(revision))


def _checksum(revision: Revision) -> bytes:
    """Parquet itself does not notice a changed digit."""
    checksum = zlib.crc32(json.dumps([revision.about, list(revision.rows)], sort_keys=True).encode())
    for name, column in revision.rows.items():
        values = column.to_numpy(float) if name == "value" else to_micros(pd.DatetimeIndex(column))
        checksum = zlib.crc32(values.tobytes(), checksum)
    return str(checksum).encode()


def _append(folder: Path, revision: Revision) -> None:
    paths = _revisions(folder)
    about = json.dumps({"format": FORMAT, **revision.about})
    table = pa.Table.from_pandas(revision.rows, preserve_index=False)
    table = table.replace_schema_metadata({_ABOUT_KEY: about, _CHECKSUM_KEY: _checksum(revision)})
    for unfinished in folder.glob(".*.parquet"):  # of runs that were killed
        unfinished.unlink()
    with replacing(folder / f"{int(paths[-1].stem) + 1 if paths else 1:08}.parquet") as temporary:
        pyarrow.parquet.write_table(table, temporary, compression="zstd")
    for path in paths[: 1 - KEPT_REVISIONS]:
        path.unlink()
