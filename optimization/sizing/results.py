"""What a sizing finds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from morrow.optimization.sizing.catalogue import Offer
from morrow.optimization.sizing.periods import Periods
from morrow.optimization.sizing.settings import SizeSettings


@dataclass(frozen=True)
class Lack:
    """A requirement that is missed, such as `unserved_kw` of `heat`: at its worst, and over the year."""

    subject: str
    kind: str
    worst: float
    when: str
    yearly_kwh: float
    text: str


@dataclass(frozen=True)
class Design:
    """Some sizes, and what a year with them costs. With `lacks`, that is the cost of what can be met."""

    units: Mapping[str, float]
    investments: Mapping[str, float]
    capital_cost: float
    maintenance_cost: float
    operating_cost: float
    energy_kwh: Mapping[str, Mapping[str, float]]  # by carrier: what each component supplies in a year
    wasted_kwh: Mapping[str, float]  # by carrier: what a year makes beyond even the highest demands
    bound: float  # the solver has proved that no answer is cheaper
    lacks: tuple[Lack, ...] = ()
    seconds: float = 0.0

    @property
    def annual_cost(self) -> float:
        return self.capital_cost + self.maintenance_cost + self.operating_cost

    @property
    def gap(self) -> float:
        return min(1.0, max(0.0, self.annual_cost - self.bound) / max(abs(self.annual_cost), 1.0))

    @property
    def investment(self) -> float:
        return sum(self.investments.values())

    def summary(self) -> dict[str, Any]:
        costs = ("annual_cost", "investment", "capital_cost", "maintenance_cost", "operating_cost")
        return {
            **{key: getattr(self, key) for key in costs},
            "units": {name: round(size, 6) for name, size in self.units.items()},
            "wasted_kwh": dict(self.wasted_kwh),
            "feasible": not self.lacks,
            "lacks": [asdict(lack) for lack in self.lacks],
            "gap": self.gap,
            "seconds": self.seconds,
        }


@dataclass(frozen=True)
class SweepPoint:
    """The robust design for one ω, and the same design at nominal values. Both are None if there is none."""

    omega: float
    robust: Design | None
    at_nominal: Design | None


@dataclass(frozen=True)
class Sizing:
    """`existing` builds nothing. `site_files` has the designs as site files, by file name."""

    nominal: Design  # the cheapest for nominal demands and prices
    robust: Design  # the cheapest in its worst case
    robust_at_nominal: Design  # the robust design, run at nominal values
    nominal_in_worst_case: Design
    existing: Design
    points: tuple[SweepPoint, ...]
    offers: Mapping[str, Offer] = field(repr=False)
    periods: Periods = field(repr=False)
    settings: SizeSettings = field(repr=False)
    solver: str
    warnings: tuple[str, ...]
    site_files: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def designs(self) -> dict[str, Design]:
        return {"nominal": self.nominal, "robust": self.robust, "robust_at_nominal": self.robust_at_nominal}

    def above_nominal(self, design: Design) -> float | None:
        """Its annual cost over the nominal design's, as a share of that."""
        base = self.nominal.annual_cost
        return (design.annual_cost - base) / abs(base) if base else None

    @property
    def sweep(self) -> pd.DataFrame:
        """A row for each ω. It is `efficient` if no larger ω costs as little at nominal values."""
        rows, cheapest = [], np.inf
        for point in reversed(self.points):
            robust, at_nominal = point.robust, point.at_nominal
            row: dict[str, Any] = {"omega": point.omega, "feasible": robust is not None, "efficient": False}
            if robust is not None and at_nominal is not None:
                if (
                    not at_nominal.lacks
                    and at_nominal.annual_cost + 1e-7 * abs(at_nominal.annual_cost) < cheapest
                ):
                    row["efficient"], cheapest = True, at_nominal.annual_cost
                row |= {
                    "robust_cost": robust.annual_cost,
                    "cost_at_nominal": at_nominal.annual_cost,
                    "exact_at_nominal": not at_nominal.lacks,
                    "investment": robust.investment,
                    "gap": robust.gap,
                    **{f"{name}.size": size for name, size in robust.units.items()},
                }
            rows.append(row)
        return pd.DataFrame(rows[::-1])

    @property
    def verdict(self) -> str:
        """What to build, what robustness costs, and what going without it risks."""
        built = [
            f"{name} ({size:,.1f} {self.offers[name].measure})"
            for name, size in self.robust.units.items()
            if size
        ]
        listed = ", ".join(built) if len(built) <= 3 else f"{len(built)} units"
        sentences = [f"Build {listed or 'nothing'}."]
        without = self.existing.annual_cost
        if built and not self.existing.lacks and without > self.robust_at_nominal.annual_cost > 0:
            saving = 1 - self.robust_at_nominal.annual_cost / without
            sentences.append(f"That costs {saving:.1%} less a year than building nothing.")
        cases = self.settings.cases.values()
        if not self.settings.uncertainty and not any(case.uncertainty for case in cases):
            return " ".join(
                [*sentences, "Demands and prices count as certain: size.uncertainty changes that."]
            )
        if (extra := self.above_nominal(self.robust_at_nominal)) is not None:
            sentences.append(
                f"At nominal values this robust design costs {extra:z.1%} more than the nominal one."
            )
        if lacks := self.nominal_in_worst_case.lacks:
            return " ".join([*sentences, f"The nominal design fails in the worst case: {sentence(lacks)}."])
        return " ".join([*sentences, "The nominal design also meets the highest demands."])

    def summary(self) -> dict[str, Any]:
        return {
            "designs": {
                name: design.summary() | {"above_nominal": self.above_nominal(design)}
                for name, design in self.designs.items()
            },
            "nominal_in_worst_case": self.nominal_in_worst_case.summary(),
            "existing": self.existing.summary(),
            "verdict": self.verdict,
            "omega": self.settings.omega,
            "interest_rate": self.settings.interest_rate,
            "lifetime_years": self.settings.lifetime_years,
            "measures": {name: offer.measure for name, offer in self.offers.items()},
            "periods": self.periods.description,
            "solver": self.solver,
            "warnings": list(self.warnings),
        }


def sentence(lacks: tuple[Lack, ...]) -> str:
    return "; ".join(lack.text for lack in lacks)
