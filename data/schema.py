"""What all tables of the site file share."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


class Table(BaseModel):
    """A table of the site file: immutable, and strict about unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)


def parse_duration(text: object) -> timedelta:
    """Read a duration such as "15min", "1.5h" or "3d"."""
    if isinstance(text, timedelta):
        return text
    match = re.fullmatch(r"\s*(\d{1,7}(?:\.\d+)?)\s*(s|min|h|d)\s*", str(text).lower())
    if match is None:
        raise ValueError(f'{text!r} is not a duration: write it like "15min", "4h" or "2d"')
    return timedelta(seconds=float(match[1]) * _SECONDS[match[2]])


def format_duration(duration: timedelta) -> str:
    """Write a duration so that `parse_duration` reads it back."""
    seconds = round(duration.total_seconds())
    unit = next(unit for unit in ("h", "min", "s") if seconds % _SECONDS[unit] == 0)
    return f"{seconds // _SECONDS[unit]}{unit}"


Duration = Annotated[timedelta, BeforeValidator(parse_duration), PlainSerializer(format_duration)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Efficiency = Annotated[float, Field(gt=0, le=1)]
