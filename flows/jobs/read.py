"""Reading one file, outside any site."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from morrow.data.errors import InputError
from morrow.data.reading import Reading, read_series
from morrow.data.settings import ReadOptions
from morrow.flows.outputs.files import csv_table, write_files
from morrow.flows.site.validation import validated


def read(file: str | Path, options: Mapping[str, Any], out: Path | None = None) -> Reading:
    """`options` are the reading keys of a series. `out` gets `time,value` for every step."""
    if out is not None and out.is_dir():
        raise InputError(f"{out} is a folder. Name the file to write, like {out / 'series.csv'}.")
    if out is not None and out.resolve() == Path(file).resolve():
        raise InputError(f"{out} is the file being read, and would be lost. Choose another --out.")
    reading = read_series(file, validated(ReadOptions, options))
    if out is not None:
        write_files(out.parent, {out.name: csv_table(reading.values.to_frame("value"), reading.timezone)})
    return reading
