"""The keys that say how a file is read."""

from datetime import timedelta
from typing import Literal

from pydantic import field_validator

from morrow.data.schema import Duration, Table


class ReadOptions(Table):
    """What a file cannot say about itself. Each key is also a flag of `morrow read`."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] = "start"
    counter: bool = False
    where: str | None = None
    step: Duration | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    scale: float = 1.0
    time_column: str | None = None
    encoding: str | None = None
    token_env: str | None = None

    @field_validator("step")
    @classmethod
    def _positive(cls, step: timedelta | None) -> timedelta | None:
        if step is not None and step < timedelta(seconds=1):
            raise ValueError('must be at least "1s"')
        return step
