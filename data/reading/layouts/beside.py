"""Tables side by side, each with its own times."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from morrow.data.reading.table import Column, RawTable
from morrow.data.reading.vocabulary import END, ISSUED, START, plain, says

_TIMES = ("stamp", "date", "time")


def split_beside(table: RawTable) -> list[RawTable]:
    """A new table starts at each column of dates that follows values and has values after it."""
    columns = table.columns
    dated = [at for at, each in enumerate(columns) if each.kind in ("stamp", "date")]
    starts = dated[:1]
    for at in dated[1:]:
        has_values = (
            any(each.kind == "number" for each in part) for part in (columns[starts[-1] : at], columns[at:])
        )
        if all(has_values) and _has_own_times(columns[starts[0]], columns[at], columns[at - 1]):
            starts.append(at)
    if len(starts) < 2:
        return [table]
    parts = (columns[start:stop] for start, stop in pairwise([0, *starts[1:], len(columns)]))
    return [_without_blank_rows(replace(table, columns=part)) for part in parts]


def _has_own_times(first: Column, later: Column, before: Column) -> bool:
    """A later column may also be the end of the row's range, or say when the row was written."""
    if before.kind in _TIMES:
        return False
    names = [plain(each.labels[-1]) if each.labels else "" for each in (first, later)]
    if names[0] == names[1] or (before.kind == "empty" and not before.labels):
        return True
    is_end = says(END, later.name) and not says(START, later.name)
    is_remark = says(r"utc|gmt|lo[ck]al|max|min\b|peak", later.name) or (
        says(ISSUED, later.name) and not says("export|generat", later.name)
    )
    return not is_end and not is_remark and len(set(later.sample)) > 0.9 * len(later.sample) > 1


def _without_blank_rows(table: RawTable) -> RawTable:
    lengths = (pc.binary_length(column.text).to_numpy() for column in table.columns)
    return table.keep(np.asarray(sum(lengths) > 0))
