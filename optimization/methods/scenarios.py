"""Choosing a few of the forecaster's scenarios that stand for them all."""

import numpy as np
import scipy

from morrow.data.values import Floats
from morrow.forecasting.scenarios import herd
from morrow.optimization.plan.inputs import PlanningInputs

SCENARIOS = 24


def representative(inputs: PlanningInputs, count: int) -> list[dict[str, Floats]]:
    """Equally likely scenarios. Any first few of them are representative too.

    Each is the one that brings the choice closest to the whole in energy distance (Chen, Welling and
    Smola 2010, with that kernel), measured on the first day's running energy totals and prices.
    """
    outlook, model = inputs.outlook, inputs.model
    drawn = {name: each.scenarios for name, each in outlook.series.items() if each.scenarios is not None}
    if not drawn:
        return [outlook.points]
    total = min(map(len, drawn.values()))
    day = {name: paths[:total, : inputs.first_day_steps] for name, paths in drawn.items()}
    features = [day[name] for name in model.price_exposure if name in day]
    for balance in model.rows.dense()[model.balances]:
        supplied = [balance[j] * day[name] for name, j in model.series.items() if name in day]
        features += [np.sum(supplied, axis=0).cumsum(axis=1)] if supplied else []
    scaled = [each / np.sqrt(each.var(axis=0).sum() + 1e-12) for each in features]
    points = np.hstack([np.zeros((total, 1)), *scaled])
    chosen = herd(scipy.spatial.distance.cdist(points, points), count)
    return [outlook.points | {name: paths[k] for name, paths in drawn.items()} for k in chosen]
