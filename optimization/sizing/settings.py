"""The keys of the `[candidate]` and `[size]` tables."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from morrow.data.schema import Duration, Fraction, Table

HOURS_PER_YEAR = 8760
MONTHS = tuple(range(1, 13))

Size = Annotated[float, Field(ge=0, le=1e9)]  # kW, or kWh for a store
Money = Annotated[float, Field(ge=0, le=1e13)]
Years = Annotated[float, Field(ge=1, le=200)]
Share = Annotated[float, Field(ge=0, le=5)]
Omega = Annotated[float, Field(ge=0, le=10)]


class CostPoint(Table):
    size: Size
    cost: Money


class Candidate(Table):
    """The component of this name is not there yet. It may be built in any size of a range, or not at all."""

    investment: Annotated[tuple[CostPoint, ...], Field(min_length=1, max_length=20)] | None = None
    unit_cost: Money | None = None
    fixed_cost: Money = 0.0
    min_size: Size | None = None
    max_size: Size | None = None
    maintenance: Fraction = 0.0
    lifetime_years: Years | None = None
    count: Annotated[int, Field(ge=1, le=10)] = 1

    @field_validator("investment", mode="before")
    @classmethod
    def _is_a_curve(cls, investment: Any) -> Any:
        if isinstance(investment, int | float):
            raise ValueError("is a list of { size, cost }. For a price per kW or kWh, write unit_cost.")
        return investment

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.investment is None) == (self.unit_cost is None):
            raise ValueError("needs either unit_cost and max_size, or investment: a list of { size, cost }")
        if self.investment is None and self.max_size is None:
            raise ValueError("needs max_size, in kW, or in kWh for a store")
        smallest, largest = self.size_range
        if self.investment is not None:
            if any(a.size >= b.size for a, b in pairwise(self.investment)):
                raise ValueError("the sizes of investment must rise from point to point")
            first, last = self.investment[0].size, self.investment[-1].size
            if not (first <= smallest <= last and first <= largest <= last):
                raise ValueError(f"min_size and max_size must lie within investment, {first:g} to {last:g}")
        if smallest > largest:
            raise ValueError(f"min_size = {smallest:g} exceeds max_size = {largest:g}")
        return self

    @property
    def size_range(self) -> tuple[float, float]:
        first, last = (self.investment[0].size, self.investment[-1].size) if self.investment else (0.0, 0.0)
        return (
            first if self.min_size is None else self.min_size,
            last if self.max_size is None else self.max_size,
        )

    @property
    def corners(self) -> list[float]:
        """The sizes between which the investment is linear, with both ends of the range."""
        smallest, largest = self.size_range
        return [smallest, *(p.size for p in self.investment or () if smallest < p.size < largest), largest]

    def cost_of(self, size: float) -> float:
        """The investment in one unit, if it is built."""
        if self.investment is None:
            return self.fixed_cost + (self.unit_cost or 0.0) * size
        sizes, costs = zip(*((point.size, point.cost) for point in self.investment), strict=True)
        return self.fixed_cost + float(np.interp(size, sizes, costs))


class LoadCase(Table):
    """A steady state that lasts for `hours` of each year. A peak has none."""

    hours: Annotated[float, Field(ge=0, le=8784)]
    values: dict[str, float] = Field(default_factory=dict)
    months: Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(min_length=1)] = MONTHS
    uncertainty: dict[str, Share] = Field(default_factory=dict)


class SizeSettings(Table):
    interest_rate: Annotated[float, Field(ge=0, lt=1)] = 0.05
    lifetime_years: Years = 15.0

    uncertainty: dict[str, Share] = Field(default_factory=dict)
    overproduction: bool = True
    omega: Omega = 1.0
    sweep: Annotated[tuple[Omega, ...], Field(max_length=101)] = tuple(k / 4 for k in range(9))

    cases: Annotated[dict[str, LoadCase], Field(max_length=1000)] = Field(default_factory=dict)
    typical_days: Annotated[int, Field(ge=1, le=366)] | None = None
    step: Annotated[Duration, Field(gt=timedelta(0))] | None = None
    first: date | None = Field(None, alias="from")
    last: date | None = Field(None, alias="to")

    time_limit: Annotated[Duration, Field(gt=timedelta(0))] = timedelta(minutes=2)
    mip_gap: Fraction = 1e-3

    @model_validator(mode="after")
    def _one_kind_of_period(self) -> Self:
        if self.cases and any((self.typical_days, self.step, self.first, self.last)):
            raise ValueError(
                "typical_days, step, from and to choose from the site's year: remove them, or cases"
            )
        if self.cases and not any(case.hours for case in self.cases.values()):
            raise ValueError("every one of the cases has hours = 0: add the cases that make up the year")
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from = {self.first} is after to = {self.last}")
        return self

    def annuity(self, candidate: Candidate) -> float:
        """The share of an investment that repays it, with interest, in equal sums at each year's end."""
        rate, years = self.interest_rate, candidate.lifetime_years or self.lifetime_years
        return rate / (1 - (1 + rate) ** -years) if rate > 1e-9 else 1 / years


def unit_names(candidates: Mapping[str, Candidate]) -> dict[str, str]:
    """Each unit that may be built, with its candidate's name. Several of a kind are numbered."""
    return {
        name if candidate.count == 1 else f"{name}_{number}": name
        for name, candidate in candidates.items()
        for number in range(1, candidate.count + 1)
    }
