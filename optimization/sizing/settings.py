"""The keys of the `[candidate]` and `[size]` tables."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from morrow.data.periods import MONTHS
from morrow.data.schema import Duration, Fraction, Table

HOURS_PER_YEAR = 8760

Size = Annotated[float, Field(ge=0, le=1e9)]  # kW, or kWh for a store
Money = Annotated[float, Field(ge=0, le=1e13)]
Years = Annotated[float, Field(ge=1, le=200)]
Share = Annotated[float, Field(ge=0, le=5)]
Omega = Annotated[float, Field(ge=0, le=10)]


class CostPoint(Table):
    size: Size = Field(description="In kW, or in kWh for a store.")
    cost: Money = Field(description="The investment in a unit of that size.")


class Candidate(Table):
    """The component of this name is not there yet. It may be built in any size of a range, or not at all."""

    investment: Annotated[tuple[CostPoint, ...], Field(min_length=1, max_length=20)] | None = Field(
        None, description="Points of the investment by size, between which it is linear."
    )
    unit_cost: Money | None = Field(None, description="Instead of `investment`: the price per kW or kWh.")
    fixed_cost: Money = Field(0.0, description="What building it costs in any size.")
    min_size: Size | None = Field(None, description="The smallest size that can be built.")
    max_size: Size | None = Field(None, description="The largest size that can be built.")
    maintenance: Fraction = Field(0.0, description="The share of the investment that each year costs.")
    lifetime_years: Years | None = Field(None, description="Its own lifetime, in place of that in `[size]`.")
    count: int = Field(1, ge=1, le=10, description="How many of it may be built, each in a size of its own.")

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

    hours: float = Field(ge=0, le=8784, description="How long it lasts in each year.")
    values: dict[str, float] = Field({}, description="The value of each series in this case.")
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = Field(
        MONTHS, min_length=1, description="The months in which it occurs, for tariffs and peaks."
    )
    uncertainty: dict[str, Share] = Field({}, description="A demand's uncertainty in this case alone.")


class SizeSettings(Table):
    interest_rate: float = Field(0.05, ge=0, lt=1, description="A year's interest, as a fraction.")
    lifetime_years: Years = Field(15.0, description="The years over which an investment is repaid.")

    uncertainty: dict[str, Share] = Field(
        {}, description="The share by which each demand, or each market's prices, may stray."
    )
    overproduction: bool = Field(True, description="Whether supply may exceed an uncertain demand.")
    omega: Omega = Field(1.0, description="The factor on the demands' uncertainty that the design covers.")
    sweep: tuple[Omega, ...] = Field(
        tuple(k / 4 for k in range(9)), max_length=101, description="Further values of `omega` to compare."
    )

    cases: dict[str, LoadCase] = Field(
        {}, max_length=1000, description="Load cases, in place of a year's data."
    )
    typical_days: int | None = Field(None, ge=1, le=366, description="How many days stand for the year.")
    step: Annotated[Duration, Field(gt=timedelta(0))] | None = Field(
        None, description="The step of those days."
    )
    first: date | None = Field(None, alias="from", description="The first day of the data to size from.")
    last: date | None = Field(None, alias="to", description="The last day of the data to size from.")

    time_limit: Duration = Field(timedelta(minutes=2), gt=timedelta(0), description="For each solve.")
    mip_gap: Fraction = Field(1e-3, description="How near to the optimum a design must be proven.")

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
