"""Writing a folder of results: whole or not at all, and safe to open in a spreadsheet."""

import json
import math
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import date, time, tzinfo
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from morrow.data.errors import InputError
from morrow.data.store.atomic import replacing
from morrow.flows.runtime.workspace import cannot_write

FORMAT = 1
SUMMARY = "summary.json"
REPORT = "report.html"

Content: TypeAlias = str | pd.DataFrame

_DECIMALS = 9
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_folder(folder: Path, summary: Mapping[str, Any], files: Mapping[str, Content]) -> dict[str, Any]:
    """Write the files and, last, their summary; then remove what the same command left here before."""
    summary = plain({"format": FORMAT, **summary, "files": sorted(files)})
    stale = _earlier_files(folder, summary.get("command")) - set(files)
    write_files(folder, {**files, SUMMARY: to_json(summary)})
    with writing_to(folder):
        for name in stale:
            (folder / name).unlink(missing_ok=True)
    return dict(summary)


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """No file is replaced until all are written; then they are replaced in the order given."""
    with writing_to(folder), ExitStack() as written:
        for name, content in reversed(list(files.items())):
            temporary = written.enter_context(replacing(folder / name))
            if isinstance(content, str):
                temporary.write_text(content, encoding="utf-8", newline="")
            else:
                content.to_csv(temporary, index=False, lineterminator="\n")


def require_writable(folder: Path) -> None:
    """Fail before a long job rather than after it, and leave nothing behind."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(cannot_write(path, error)) from None


def csv_table(frame: pd.DataFrame, timezone: str | tzinfo) -> pd.DataFrame:
    """The frame as its CSV shows it: a time index as the column `time`, in local time with its offset."""
    if isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis("time").reset_index()
    return pd.DataFrame({_inert(name): _cells(column, timezone) for name, column in frame.items()})


def to_json(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"


def compact_json(value: Any) -> str:
    """For long lists of figures, which `plain` has to visit one by one only if some are not finite."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False, default=plain)
    except (ValueError, TypeError):
        return json.dumps(plain(value), separators=(",", ":"))


def plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, date | time):
        return None if value is pd.NaT else value.isoformat()
    return str(value) if isinstance(value, Path) else value


def _cells(column: pd.Series, timezone: str | tzinfo) -> pd.Series:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return column.dt.tz_convert(timezone).map(pd.Timestamp.isoformat, na_action="ignore")
    if pd.api.types.is_float_dtype(column):
        return column.round(_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    return column if pd.api.types.is_numeric_dtype(column) else column.map(_inert)


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def _earlier_files(folder: Path, command: str | None) -> set[str]:
    try:
        earlier = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        listed = earlier["files"] if earlier["command"] == command else []
        return {path.name for path in folder.iterdir() if path.name in listed}
    except (OSError, ValueError, LookupError, TypeError):
        return set()
