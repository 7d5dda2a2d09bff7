"""The keys that say how a file is read."""

from datetime import timedelta
from typing import Literal

from pydantic import Field, field_validator

from morrow.data.schema import Duration, Table


class ReadOptions(Table):
    """What a file cannot say about itself. Each key is also a flag of `morrow read`."""

    column: str | None = Field(
        None, description='The column of values, by any unambiguous part of its name. "A + B" adds columns.'
    )
    unit: str | None = Field(None, description="The values' unit, such as W, kWh or EUR/MWh.")
    timezone: str | None = Field(
        None, description="The zone of stamps that state none, such as Europe/Berlin or UTC+01:00."
    )
    stamps: Literal["start", "end"] = Field(
        "start",
        description="Which end of its step a stamp marks. Left out, the file may show that it is the end.",
    )
    counter: bool = Field(False, description="Whether the values are a meter's running total.")
    where: str | None = Field(
        None, description='The rows to take, as COLUMN=GLOB. " & " joins several conditions.'
    )
    duplicates: Literal["first", "last", "mean", "sum"] | None = Field(
        None, description="What to do with rows that disagree about one time. Left out, they are refused."
    )
    step: Duration | None = Field(None, description="The series' step, if not the file's finest.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year, where no date decides it."
    )
    year: int | None = Field(
        None, ge=1970, lt=2200, description="The year in which a typical year is placed."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where no number decides it."
    )
    sheet: str | None = Field(
        None, description="The sheet of a workbook, or the file in an archive. A glob joins several."
    )
    scale: float = Field(1.0, description="A factor for the values: a sign, a ratio or an exchange rate.")
    time_column: str | None = Field(None, description="The column of stamps, if several could be it.")
    encoding: str | None = Field(
        None, description="The text's encoding, if it is neither Unicode nor Windows-1252."
    )
    token_env: str | None = Field(
        None, description="The environment variable that holds a URL's bearer token."
    )

    @field_validator("step")
    @classmethod
    def _positive(cls, step: timedelta | None) -> timedelta | None:
        if step is not None and step < timedelta(seconds=1):
            raise ValueError('must be at least "1s"')
        return step
