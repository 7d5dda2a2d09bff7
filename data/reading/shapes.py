"""Parsing millions of cells with one regular-expression match for each way in which they are written.

A cell's shape is its text with every digit as 0. A column has few shapes, so each is matched once, and the
digits at the matched places are then read from all of its cells together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Integers = NDArray[np.int64]

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_LONGEST = 120


@dataclass(frozen=True)
class Shape:
    text: str
    rows: Integers
    _starts: Integers
    _bytes: NDArray[np.uint8]

    def characters(self, places: Sequence[int]) -> NDArray[np.uint8]:
        """A row for each cell, with its ASCII characters at those places."""
        result = np.empty((len(self.rows), len(places)), np.uint8)
        for column, place in enumerate(places):
            result[:, column] = self._at(place)
        return result

    def integers(self, start: int, stop: int) -> Integers:
        """The whole number that each cell has from `start` to `stop`; zero if that span is empty."""
        return self.whole_numbers(range(start, stop))

    def whole_numbers(self, places: Sequence[int]) -> Integers:
        """The number that each cell's digits at those places make."""
        result: NDArray[Any] = np.zeros(len(self.rows), np.int64 if len(places) > 4 else np.int16)
        for place in places:
            result *= 10
            result += self._at(place) - ord("0")
        return result.astype(np.int64, copy=False)

    def _at(self, place: int) -> NDArray[np.uint8]:
        return self._bytes[len(self.text[:place].encode()) :].take(self._starts)


def normalized(cells: pa.StringArray) -> pa.StringArray:
    """With full-width digits, no-break spaces and the like as their plain forms."""
    return cells if pc.all(pc.string_is_ascii(cells)).as_py() else pc.utf8_normalize(cells, "NFKC")


def shapes_of(cells: pa.StringArray) -> Iterator[Shape]:
    cells = normalized(cells)
    _, offsets, data = cells.buffers()
    content = data.to_pybytes() if data is not None else b""
    zeroed = pa.py_buffer(content.translate(_DIGITS_AS_ZERO))
    encoded = pa.StringArray.from_buffers(
        len(cells), offsets, zeroed, offset=cells.offset
    ).dictionary_encode()
    del zeroed
    starts = np.frombuffer(offsets, np.int32)[cells.offset :]
    codes = encoded.indices.to_numpy()
    # Short integers are sorted in linear time.
    order = np.argsort(codes.astype(np.min_scalar_type(len(encoded.dictionary))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    for text, rows in zip(encoded.dictionary.to_pylist(), groups, strict=False):
        yield Shape(text[:_LONGEST], rows, starts[rows].astype(np.int64), np.frombuffer(content, np.uint8))


def first_bytes(cells: pa.StringArray) -> NDArray[np.uint8]:
    """Each cell's first byte, or 0 if it is empty."""
    _, offsets, data = cells.buffers()
    if data is None or data.size == 0:
        return np.zeros(len(cells), np.uint8)
    edges = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    return np.frombuffer(data, np.uint8).take(edges[:-1], mode="clip") * (edges[1:] > edges[:-1])
