"""The measurements that a dispatch is given, on the plan's grid."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from morrow.data.clock import Clock
from morrow.data.errors import InputError
from morrow.data.reading.containers import read_table
from morrow.data.reading.export import Context, read_export
from morrow.data.reading.files import read_bytes
from morrow.data.reading.problems import NoData
from morrow.data.reading.table import RawTable
from morrow.data.reading.time_columns import find_times
from morrow.data.samples import to_index
from morrow.data.settings import ReadOptions

_NOTHING = pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)


def read_observed(path: Path, names: Collection[str], timezone: str) -> pd.DataFrame:
    """The file's columns. The named ones have their figures as they are written, and the others are empty."""
    if not path.is_file():
        raise InputError(f"--observed: {path} is not a file.")
    try:
        table = read_table(read_bytes(path), ReadOptions())
        stamps = {column.name for column in find_times(table, ReadOptions()).columns}
        present = [column.name for column in table.columns if column.name not in stamps]
        columns = {name: _column(table, name, timezone) if name in names else _NOTHING for name in present}
    except NoData:  # nothing has been measured yet
        columns = dict.fromkeys(names, _NOTHING)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return pd.DataFrame(columns) if columns else pd.DataFrame(index=_NOTHING.index)


def _column(table: RawTable, name: str, timezone: str) -> pd.Series:
    options = ReadOptions(column=name, unit="kW")  # a factor of one, for energy and prices too
    try:
        samples = read_export(table, options, Context(timezone, level=True)).samples
    except NoData:
        return _NOTHING
    return pd.Series(samples.value, to_index(samples.start))


def on_grid(
    observed: pd.DataFrame, clock: Clock, start: pd.Timestamp, levels: Collection[str]
) -> pd.DataFrame:
    """One row for each step, counted from `start`: the mean of a series' rows, and the last of a level's."""
    if "time" in observed.columns:
        observed = observed.set_index("time")
    if not isinstance(observed.index, pd.DatetimeIndex):
        raise InputError("The observations need a DatetimeIndex, or a column `time` of timestamps.")
    try:
        times = observed.index if observed.index.tz else observed.index.tz_localize(clock.timezone, "infer")
        figures = observed.astype(float).set_axis(times.tz_convert("UTC")).sort_index()
    except ValueError as error:
        raise InputError(f"The observations cannot be read: {error}") from None
    steps = figures.groupby(start + (figures.index - start).floor(clock.step))
    gridded = steps.mean()
    for name in set(levels) & set(figures):
        gridded[name] = steps[name].last()
    return gridded.rename_axis("time")
