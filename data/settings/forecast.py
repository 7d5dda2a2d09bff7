"""The keys that say which readings of a series count, and how it is forecast."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from morrow.data.schema import NonNegative, Table
from morrow.data.values import Value


class Array(Table):
    """PV modules that face one way."""

    kw: float = Field(gt=0, description="The modules' rated DC power.")
    tilt: float = Field(30, ge=0, le=90, description="Degrees from the horizontal.")
    azimuth: float | None = Field(
        None, ge=0, le=360, description="Degrees from north, so south is 180. By default, to the equator."
    )

    def facing(self, latitude: float) -> float:
        """The azimuth in degrees, with its default filled in."""
        return (180.0 if latitude >= 0 else 0.0) if self.azimuth is None else self.azimuth


class Weather(Table):
    """The series that the physical model of a PV plant reads."""

    ghi: str | None = Field(None, description="Global irradiance on the horizontal, in W/m2.")
    direct: str | None = Field(None, description="Direct irradiance in W/m2, on the horizontal or normal.")
    temperature: str | None = Field(None, description="The air's temperature in degC.")

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for name in (self.ghi, self.direct, self.temperature) if name is not None)


class Days(Table):
    """Local days. A date alone stands for that one day."""

    first: date = Field(date.min, description="The first day. By default, that of the history.")
    last: date = Field(date.max, description="The last day, which is included. By default there is none.")

    @model_validator(mode="before")
    @classmethod
    def _one_day(cls, days: Any) -> Any:
        return {"first": days, "last": days} if isinstance(days, date | str) else days

    @model_validator(mode="after")
    def _in_order(self) -> "Days":
        if self.last < self.first:
            raise ValueError(f"`last` ({self.last}) is before `first` ({self.first})")
        return self


class ForecastKeys(Table):
    model: str = Field("auto", description="The point model.")
    quantiles: str = Field("auto", description="The method that makes the quantiles.")
    inputs: tuple[str, ...] = Field((), description="Series that explain this one, such as the weather.")
    point: Value | None = Field(None, description="A given forecast, which replaces the model.")
    lower: Value | None = Field(None, description="The lower bound of a given forecast.")
    upper: Value | None = Field(None, description="The upper bound of a given forecast.")
    budget: NonNegative | None = Field(
        None, description="For robust plans: in how many steps this series may be at its bound."
    )
    arrays: tuple[Array, ...] = Field(
        (), max_length=50, description="A PV plant's arrays, from which it is forecast without a history."
    )
    weather: Weather | None = Field(
        None, description="The weather for `arrays`. By default it is found among `inputs` by unit."
    )
    yearly_kwh: Annotated[float, Field(gt=0)] | None = Field(
        None, description="A load's yearly consumption, from which it is forecast without a history."
    )
    shape: Literal["household", "business", "constant"] = Field(
        "household", description="The standard shape over which `yearly_kwh` is spread."
    )
    pretrained: Annotated[str, Field(min_length=1)] | None = Field(
        None, description='Chronos-2 weights that join `auto`: a folder, or a name like "amazon/chronos-2".'
    )
    trust: tuple[Days, ...] = Field((), description="Days whose readings are right, however they look.")
    set_aside: tuple[Days, ...] = Field((), description="Days whose readings are wrong, however they look.")

    @model_validator(mode="before")
    @classmethod
    def _shorthands(cls, table: Any) -> Any:
        if isinstance(table, dict) and isinstance(table.get("trust"), bool):
            return {**table, "trust": [{}] * table["trust"]}
        return table

    @model_validator(mode="after")
    def _suited_to_the_kind(self) -> "ForecastKeys":
        kind = getattr(self, "kind", None)
        if (self.arrays or self.weather) and kind != "pv":
            raise ValueError('`arrays` and `weather` describe a PV plant: add `kind = "pv"`')
        if self.yearly_kwh is not None and kind != "load":
            raise ValueError('`yearly_kwh` describes a load: add `kind = "load"`')
        if self.model == "pretrained" and self.pretrained is None:
            raise ValueError('the model "pretrained" needs weights: add `pretrained = "amazon/chronos-2"`')
        return self

    @property
    def all_inputs(self) -> tuple[str, ...]:
        """The `inputs`, and the series that only `weather` names."""
        return tuple(dict.fromkeys((*self.inputs, *(self.weather.names if self.weather else ()))))

    @property
    def has_assumptions(self) -> bool:
        """Whether the series can be forecast without a single measurement."""
        return bool(self.arrays or self.yearly_kwh)
