"""A value of the site file: a number, a series, a scaled series or a time-of-use tariff."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag, model_validator

from morrow.data.clock import Clock
from morrow.data.periods import Period, pieces
from morrow.data.schema import NonNegative, Table

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


class ValuePeriod(Period):
    """Hours in which a value differs."""

    value: float = Field(description="What replaces `add` in this period.")


class Value(Table):
    """`factor` × `series` + `add`. Inside one of the `periods` its value replaces `add`; the last wins."""

    series: str | None = Field(None, description="The name of a series.")
    factor: float = Field(1.0, description="A factor on the series.")
    add: float = Field(0.0, description="What is added to the series, or else the value itself.")
    periods: tuple[ValuePeriod, ...] = Field((), description="Recurring hours with another `add`.")

    @model_validator(mode="before")
    @classmethod
    def _shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {"series": value}
        if isinstance(value, int | float) and not isinstance(value, bool):
            return {"add": value}
        if isinstance(value, dict | Value):
            return value
        raise ValueError("expected a number, a series name, or a table with series, factor and add")

    @property
    def is_constant(self) -> bool:
        return self.series is None and not self.periods

    @property
    def levels(self) -> list[float]:
        """Every figure that is added to the series at some time."""
        return [self.add, *(period.value for period in self.periods)]

    def evaluate(self, local: pd.DatetimeIndex, series: Mapping[str, Floats], clock: Clock) -> Floats:
        """The value in each step of `local`. A series may have leading axes, such as scenarios."""
        added = np.full(len(local), self.add)
        if self.periods:
            starts, shares = pieces(self.periods, local, clock.step)
            by_piece = np.full(starts.shape, self.add)
            for period in self.periods:
                by_piece[period.covers(starts, clock)] = period.value
            added = self.over_pieces(by_piece, shares)
        return added if self.series is None else added + self.factor * series[self.series]

    @staticmethod
    def over_pieces(figures: Floats, shares: Floats) -> Floats:
        """One figure for a step whose pieces, on the last axis, differ. A price or a power has its mean."""
        return figures[..., 0] + (figures - figures[..., :1]) @ shares


class Floor(Value):
    """A lower limit. Where it changes within a step, the highest holds."""

    @staticmethod
    def over_pieces(figures: Floats, shares: Floats) -> Floats:
        return figures.max(axis=-1)


class Ceiling(Value):
    """An upper limit. Where it changes within a step, the lowest holds."""

    @model_validator(mode="after")
    def _not_zero_by_oversight(self) -> Self:
        if self.periods and not (self.series or any(self.levels) or "add" in self.model_fields_set):
            raise ValueError("this would be 0 at all times. Give add, the limit outside the periods.")
        return self

    @staticmethod
    def over_pieces(figures: Floats, shares: Floats) -> Floats:
        return figures.min(axis=-1)


def _form(limit: Any) -> str:
    return "value" if isinstance(limit, str | dict | Value) else "number"


# Limits of power or energy. A plain number stays one, and what would be below zero counts as zero.
UpperLimit = Annotated[
    Annotated[NonNegative, Tag("number")] | Annotated[Ceiling, Tag("value")], Discriminator(_form)
]
LowerLimit = Annotated[
    Annotated[NonNegative, Tag("number")] | Annotated[Floor, Tag("value")], Discriminator(_form)
]


def highest(limit: float | Value) -> float:
    """The highest figure that a limit states, without its series."""
    return max(limit.levels) if isinstance(limit, Value) else limit
