"""The keys that say how a series is forecast."""

from morrow.data.schema import NonNegative, Table
from morrow.data.values import Value


class ForecastKeys(Table):
    model: str = "auto"
    quantiles: str = "auto"
    inputs: tuple[str, ...] = ()
    point: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    budget: NonNegative | None = None
