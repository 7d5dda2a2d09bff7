"""A heat pump's efficiency from the temperatures that it works between."""

from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag

from morrow.data.schema import Table
from morrow.data.values import Floats, Value
from morrow.optimization.equations.conditions import Conditions

ZERO_C_IN_K = 273.15
LEAST_LIFT_K = 5.0  # heat exchangers need some, and the ideal efficiency has no bound without


class Carnot(Table):
    """A share of the ideal coefficient of performance: COP = carnot · T_sink / (T_sink − T_source), in K."""

    carnot: float = Field(gt=0, le=1, description="The share of the ideal efficiency that it reaches.")
    source_c: Value = Field(description="The temperature that it draws heat from, such as the outdoor air's.")
    sink_c: Value = Field(description="The temperature at which it delivers heat.")

    def __call__(self, conditions: Conditions) -> Floats:
        source_c, sink_c = conditions.of(self.source_c), conditions.of(self.sink_c)
        return self.carnot * (sink_c + ZERO_C_IN_K) / np.maximum(sink_c - source_c, LEAST_LIFT_K)


def _form(output: Any) -> str:
    names_a_key = isinstance(output, dict) and output.keys() & Carnot.model_fields.keys()
    return "heat pump" if names_a_key or isinstance(output, Carnot) else "plain"


Yield = Annotated[Annotated[Value, Tag("plain")] | Annotated[Carnot, Tag("heat pump")], Discriminator(_form)]
