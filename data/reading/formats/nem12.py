"""NEM12, the interval meter data of Australia's National Electricity Market, through nemreader.

A 200 record names a meter's channel, and each 300 record has one of its days. The clock is always UTC+10.
"""

import csv
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from morrow.data.errors import InputError
from morrow.data.reading.documents import check_document_size
from morrow.data.reading.formats.channels import Channel, as_tables, joined, number, samples_of
from morrow.data.reading.formats.content import Content
from morrow.data.reading.table import RawTable

_CLOCK = timezone(timedelta(hours=10))
_EPOCH = datetime(1970, 1, 1, 10)
_FLOWS = {"E": " (import)", "B": " (export)"}
_RECORD = r'(?m)^"?{}"?([,;\t]) *"?{}'


def recognises(content: Content) -> bool:
    headless = (_RECORD.format(200, r"\w{10}\b"), _RECORD.format(300, r"20\d{6}\b"))
    return bool(re.search(_RECORD.format(100, "NEM1[23]"), content.head[:500], re.IGNORECASE)) or all(
        re.search(pattern, content.head) for pattern in headless
    )


def tables(content: Content) -> list[RawTable]:
    from nemreader.nem_reader import parse_nem12_rows

    if re.search(_RECORD.format(100, "NEM13"), content.head[:500]):
        raise InputError("is NEM13, which has only a meter's readings months apart: ask for the NEM12 file")
    check_document_size(content.text, "NEM12")
    try:
        meters = parse_nem12_rows(list(_records(content))).readings
    except InputError:
        raise
    except (ValueError, AttributeError, OverflowError, csv.Error) as error:
        raise InputError(f"is damaged NEM12 ({str(error)[:80].lower()}): export it again") from None
    pieces = (
        Channel(
            suffix + _FLOWS.get(suffix[:1], ""),
            unit,
            samples_of(
                [
                    (_micros(x.t_start), _micros(x.t_end), np.nan if _is_null(x) else x.read_value)
                    for x in readings
                    if x.uom == unit
                ]
            ),
            {"meter": meter},
        )
        for meter, channels in meters.items()
        for suffix, readings in channels.items()
        for unit in dict.fromkeys(x.uom for x in readings)
    )
    return as_tables(joined(pieces), "NEM12", _CLOCK)


def _micros(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1)


def _is_null(reading: Any) -> bool:
    """A file writes zero where its flag says that there is no data."""
    return reading.read_value is None or reading.quality_method.upper().startswith("N")


def _records(content: Content) -> Iterator[list[str]]:
    """A row for each line, with only the fields that matter, since spreadsheets spoil the others."""
    found = re.search(_RECORD.format("[12]00", ""), content.head)
    lines = content.text.decode(errors="replace").split("\n")
    count = 0
    for line, cells in enumerate(
        csv.reader(lines, delimiter=found[1] if found else ",", skipinitialspace=True), 1
    ):
        row = [cell.strip() for cell in cells] + [""] * 9
        if row[0] == "200":
            minutes = number(row[8], f"the interval in line {line}")
            if not 1 <= minutes <= 1440 or 1440 % minutes:
                raise InputError(f"line {line} has no interval that divides a day: export it again")
            count = round(1440 / minutes)
            yield [*row[:8], f"{minutes:.0f}", ""]
        elif row[0] == "300":
            values, flag = row[2 : 2 + count], "".join(row[2 + count : 3 + count])
            # The library would skip a short day, and shift a long one.
            is_short = len(cells) < count + 2 or any(value[:1].isalpha() for value in values)
            if not count or is_short or not re.fullmatch(r"[A-Za-z]\d{0,2}|", flag):
                raise InputError(f"line {line} does not have the {count} values of a day: export it again")
            numbers = [repr(number(value, f"a value in line {line}")) for value in values]
            yield ["300", row[1], *numbers, flag, "", "", "", ""]
        elif row[0] == "400":
            yield row[:6]
        elif re.search(r"\d{8}", row[0]) or (
            row[0] not in ("100", "500", "900") and len(cells) > 24 and row[5]
        ):
            raise InputError(f"line {line} is no NEM12 record: correct or remove it")
        else:
            yield []
    yield ["900"]
