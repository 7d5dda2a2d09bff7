"""The units that may be built, beside those that are there."""

from collections.abc import Mapping
from dataclasses import dataclass

from morrow.optimization.components import Component
from morrow.optimization.sizing.resizing import resized
from morrow.optimization.sizing.settings import Candidate

Sizes = Mapping[str, float]  # by unit; zero if it is not built


@dataclass(frozen=True)
class Offer:
    """One unit that may be built. `component` is the site file's table `kind`, which has `written_size`."""

    kind: str
    component: Component
    written_size: float
    measure: str  # such as "kW heat"
    candidate: Candidate
    annuity: float

    @property
    def largest(self) -> float:
        return self.candidate.size_range[1]

    @property
    def yearly_share(self) -> float:
        """What each year costs of the investment."""
        return self.annuity + self.candidate.maintenance

    def investment(self, size: float) -> float:
        return self.candidate.cost_of(size) if size else 0.0


@dataclass(frozen=True)
class Catalogue:
    existing: Mapping[str, Component]
    offers: Mapping[str, Offer]

    @property
    def largest(self) -> dict[str, float]:
        return {name: offer.largest for name, offer in self.offers.items()}

    def components(self, sizes: Sizes) -> dict[str, Component]:
        """The plant with these units built."""
        built = {
            name: resized(offer.component, sizes[name] / offer.written_size)
            for name, offer in self.offers.items()
            if sizes[name]
        }
        return {**built, **self.existing}
