"""The few futures that predictive control plans for, drawn from the forecaster's many."""

from dataclasses import dataclass

import numpy as np
import scipy

from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.control.knowledge import Knowledge
from morrow.optimization.equations.columns import Role
from morrow.optimization.model.compiled import PlantModel
from morrow.optimization.plan.data import PlanData

RANKED_OVER_HOURS = 2.0


@dataclass(frozen=True)
class Band:
    """The mean of the scenarios whose net demand ranks between two quantiles."""

    low: float
    high: float
    weight: float


WORST = Band(0.97, 1.0, 0.05)  # it reaches the bounds that a site file gives
SPREAD = (Band(0.4, 0.8, 0.5), Band(0.0, 0.4, 0.35), Band(0.86, 1.0, 0.15))
WITH_DEADLINES = (*SPREAD[:2], Band(0.8, 0.97, 0.1), WORST)
# A program that learns the truth in the next step sets the peak by its mildest scenario, and then runs out of
# energy on a hard day. So under a peak charge even the mildest is harder than the median.
HARD = (Band(0.48, 0.68, 0.7), Band(0.78, 0.98, 0.25), WORST)


class Futures:
    """The likeliest comes first. With exact forecasts it is the only one."""

    def __init__(self, plan: PlanData) -> None:
        uncertain = uncertain_paths(plan, plan.outlook)
        self.are_certain = not uncertain
        self._demand_kw = _demand_kw(plan.model)
        drawn = uncertain.keys() & self._demand_kw.keys()
        self._names = sorted(drawn)
        bands = HARD if plan.model.billed_peaks else WITH_DEADLINES if len(plan.model.eager) else SPREAD
        self._bands = bands if drawn else ()
        self.weights = [band.weight for band in self._bands] or [1.0]

    def __call__(self, known: Knowledge) -> list[dict[str, Floats]]:
        """Each series from the plan's start. Prices keep their point forecast."""
        outlook, begun = known.outlook, known.step + 1
        futures = [dict(outlook.points) for _ in self.weights]
        if self._bands:
            drawn = [np.asarray(outlook.series[name].scenarios) for name in self._names]
            count = min(map(len, drawn))
            paths = np.array([each[:count] for each in drawn])
            net_kw = np.tensordot([self._demand_kw[name] for name in self._names], paths, 1)
            window = max(1, round(RANKED_OVER_HOURS / known.plan.clock.step_hours))
            order = scipy.ndimage.uniform_filter1d(net_kw, window).argsort(axis=0)
            ranked = np.take_along_axis(paths, order[None], axis=1)
            for future, band in zip(futures, self._bands, strict=True):
                first = min(round(band.low * count), count - 1)
                chosen = ranked[:, first : max(round(band.high * count), first + 1)]
                future.update(zip(self._names, chosen.mean(axis=1), strict=True))
            for name in self._names:
                if self._bands[-1] is WORST and (bounds := outlook.series[name].bounds) is not None:
                    futures[-1][name] = bounds[self._demand_kw[name] > 0]
        return [
            {name: np.append(known.series[name][:begun], values[begun:]) for name, values in future.items()}
            for future in futures
        ]


def uncertain_paths(plan: PlanData, outlook: Outlook) -> dict[str, Floats]:
    """Equally many scenarios for each of the site's series that has any spread."""
    drawn = {name: outlook.series[name].scenarios for name in plan.plant.series_names}
    paths = {
        name: each for name, each in drawn.items() if each is not None and np.ptp(each, axis=0).max() > 1e-6
    }
    count = min(map(len, paths.values()), default=0)
    return {name: each[:count] for name, each in paths.items()}


def _demand_kw(model: PlantModel) -> dict[str, float]:
    """What one more of each series demands: of a carrier, or of a load that makes up for it, as in a room."""
    rows, loads = model.rows.dense(), model.having(Role.LOAD)
    demand_kw = -rows[model.balances].sum(axis=0)
    for row in rows[list(model.definitions.values())]:
        if len(own := loads[row[loads] != 0]):
            demand_kw -= row / row[own[0]]
    return {name: float(demand_kw[j]) for name, j in model.series.items() if demand_kw[j]}
