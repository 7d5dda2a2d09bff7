"""Columns whose values hold for longer than a row: as a cell beside them says, or as their blanks show."""

import re

import numpy as np
import pyarrow.compute as pc

from morrow.data.reading.table import Column, Mask, RawTable
from morrow.data.samples import DAY, HOUR, MINUTE, SECOND, Micros
from morrow.data.values import Floats

_DURATION = re.compile(r"(?:PT?)?(\d{1,5})[\s-]*(s|sec\w*|m|min\w*|h|hours?|hrs?|d|days?)", re.IGNORECASE)
_LENGTHS = {"s": SECOND, "m": MINUTE, "h": HOUR, "d": DAY}


def duration_in(text: str) -> int:
    """The microseconds in "15min" or "PT1H"; 0 for anything else, such as "15m" or the month "P1M"."""
    match = _DURATION.fullmatch(text)
    if match is None or (match[2].lower() == "m" and not text.upper().startswith("PT")):
        return 0
    return int(match[1]) * _LENGTHS[match[2][0].lower()]


def is_duration(column: Column) -> bool:
    cells = {cell for cell in column.sample if re.search(r"\d", cell) and cell not in column.labels}
    return 0 < len(cells) <= 4 and all(map(duration_in, cells))


def stated_lengths(table: RawTable, column: Column) -> Micros | None:
    """From the only column of durations, or else the first one after the values; 0 where it has none."""
    found = [each for each in table.columns if is_duration(each)]
    if len(found) > 1:
        found = [each for each in table.columns[table.columns.index(column) :] if each in found]
    if not found:
        return None
    encoded = pc.dictionary_encode(found[0].text)
    lengths = np.array([duration_in(text) for text in encoded.dictionary.to_pylist()], np.int64)
    return np.asarray(lengths[encoded.indices.to_numpy()])


def filler_rows(values: Floats, lengths: Micros | None) -> Mask | None:
    """The blanks of a column that is filled only in every so-manyth row, as an hourly one among quarters."""
    blank = np.isnan(values)
    if blank.mean() < 0.45:
        return None
    if lengths is not None and lengths[~blank].all() and not lengths[blank].all():
        return np.asarray(blank & (lengths == 0))
    apart = np.diff(np.flatnonzero(~blank))
    is_regular = len(apart) >= 3 and apart.min() > 1 and np.mean(apart == apart.min()) >= 0.9
    return blank if is_regular else None
