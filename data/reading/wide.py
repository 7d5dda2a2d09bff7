"""Tables with a row for each day and a column for each time of day, as utilities send them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from morrow.data.reading.grammar import kind_of
from morrow.data.reading.table import Column, RawTable, check_extent

_FEWEST_TIMES = 23


def unfolded(table: RawTable) -> RawTable:
    """The same values with a row for each step, under "time" and "value". Any other table is unchanged."""
    is_time = [bool(each.labels) and kind_of(each.labels[-1]) == "time" for each in table.columns]
    if sum(is_time) < _FEWEST_TIMES:
        return table
    times = [each for each, flag in zip(table.columns, is_time, strict=True) if flag]
    others = [each for each, flag in zip(table.columns, is_time, strict=True) if not flag]
    check_extent(rows=len(table.lines) * len(times))
    day, position = np.divmod(np.arange(len(table.lines) * len(times)), len(times))
    values = pa.concat_arrays([each.text for each in times]).take(position * len(table.lines) + day)
    clock = pa.array([each.labels[-1] for each in times]).take(position)
    # A day's total beside the steps would pass for a second column of values.
    kept = [replace(each, cells=each.cells.take(day)) for each in others if each.kind != "number"]
    columns = (
        *kept,
        Column("time", ("time",), clock),
        Column("value", (*times[0].labels[:-1], "value"), values),
    )
    return replace(
        table, columns=columns, lines=table.lines[day], format=f"{table.format}, a row for each day"
    )
