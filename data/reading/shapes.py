"""Parsing millions of cells with one regular-expression match for each way in which they are written.

A cell's shape is its text with every digit as 0. A column has few shapes, so each is matched once, and the
digits at the matched places are then read from all of its cells together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
    _starts: NDArray[np.int32]
    _bytes: NDArray[np.uint8]

    def characters(self, places: Sequence[int]) -> NDArray[np.uint8]:
        """A row for each cell, with its ASCII characters at those places."""
        result = np.empty((len(self.rows), len(places)), np.uint8)
        for column, place in enumerate(places):
            result[:, column] = self._bytes[self._starts + len(self.text[:place].encode())]
        return result

    def integers(self, start: int, stop: int) -> Integers:
        """The whole number that each cell has from `start` to `stop`; zero if that span is empty."""
        result = np.zeros(len(self.rows), np.int64)
        for digits in self.characters(range(start, stop)).T:
            result *= 10
            result += digits - ord("0")
        return result


def shapes_of(cells: pa.StringArray) -> Iterator[Shape]:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    _, offsets, data = cells.buffers()
    content = data.to_pybytes() if data is not None else b""
    zeroed = pa.py_buffer(content.translate(_DIGITS_AS_ZERO))
    encoded = pa.StringArray.from_buffers(
        len(cells), offsets, zeroed, offset=cells.offset
    ).dictionary_encode()
    del zeroed
    starts = np.frombuffer(offsets, np.int32)[cells.offset :]
    codes = encoded.indices.to_numpy()
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for text, rows in zip(encoded.dictionary.to_pylist(), groups, strict=False):
        yield Shape(text[:_LONGEST], rows, starts[rows], np.frombuffer(content, np.uint8))


def first_bytes(cells: pa.StringArray) -> NDArray[np.uint8]:
    """Each cell's first byte, or 0 if it is empty."""
    _, offsets, data = cells.buffers()
    if data is None or data.size == 0:
        return np.zeros(len(cells), np.uint8)
    edges = np.frombuffer(offsets, np.int32)[cells.offset : cells.offset + len(cells) + 1]
    return np.frombuffer(data, np.uint8).take(edges[:-1], mode="clip") * (edges[1:] > edges[:-1])
