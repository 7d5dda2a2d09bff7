"""The meter of a curtailed source shows the limit that it was sent, and says nothing of the weather."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from morrow.optimization.control.closed_loop import Decision
from morrow.optimization.control.knowledge import Series
from morrow.optimization.control.modes import TOLERANCE_KW
from morrow.optimization.results import Plan

AT_LIMIT_SHARE = 0.05  # of the power that was expected: how closely an inverter holds its limit


class Curtailing:
    """Taken for a cloud, such a reading would lift the limit, and the next decision would set it again."""

    def __init__(self) -> None:
        self.sent: Decision | None = None
        self._limited: set[tuple[str, pd.Timestamp]] = set()  # by series and step

    def weather(self, plan: Plan, step: int, observed: Series) -> Series:
        """What was observed, with NaN in the steps in which a source ran at its limit."""
        index = plan.outlook.index
        self._limited = {each for each in self._limited if each[1] in index and each[0] in observed}
        self._limited |= {(name, index[step]) for name in self._at_limit(plan, step, observed)}
        weather = {name: values.copy() for name, values in observed.items()}
        for name, start in self._limited:
            weather[name][index == start] = np.nan
        return weather

    def _at_limit(self, plan: Plan, step: int, observed: Series) -> Iterator[str]:
        setpoints = {} if self.sent is None else self.sent.setpoints
        for name, source in plan.plant.source.items():
            limit_kw, curtailed_kw = (setpoints.get(f"{name}.{key}_kw", 0) for key in ("output", "curtailed"))
            if curtailed_kw > TOLERANCE_KW and source.power.series is not None:
                output_kw = replace(plan.problem.conditions, series=observed).of(source.power)[step]
                if abs(output_kw - limit_kw) <= AT_LIMIT_SHARE * (limit_kw + curtailed_kw):
                    yield source.power.series
