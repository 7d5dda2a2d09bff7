"""The few futures that predictive control plans for: a likely one, and ever harder ones."""

import json
import os

import numpy as np

from morrow.data.values import Floats
from morrow.forecasting.outlook import Outlook
from morrow.optimization.control.knowledge import Knowledge
from morrow.optimization.plan.data import PlanData

P = json.loads(os.environ.get("P", "{}"))
WEIGHTS = np.array(P.get("w", [0.6, 0.3, 0.1]))
LEVELS = P.get("q", [0.4, 0.85, 0.98])


def uncertain_paths(plan: PlanData, outlook: Outlook) -> dict[str, Floats]:
    """Equally many scenarios for each of the site's series that has any spread."""
    drawn = {name: outlook.series[name].scenarios for name in plan.plant.series_names}
    paths = {
        name: each for name, each in drawn.items() if each is not None and np.ptp(each, axis=0).max() > 1e-6
    }
    count = min(map(len, paths.values()), default=0)
    return {name: each[:count] for name, each in paths.items()}


def futures(known: Knowledge, demand: dict[str, float]) -> list[dict[str, Floats]]:
    outlook, now = known.outlook, known.step
    paths = uncertain_paths(known.plan, outlook)
    paths = {name: each for name, each in paths.items() if demand.get(name)}
    chosen = [dict(outlook.points) for _ in WEIGHTS]
    if paths:
        net = np.sum([demand[name] * each for name, each in paths.items()], axis=0)
        count = len(net)
        hours = known.plan.clock.step_hours
        mode = P.get("mode", "step")
        if mode == "strata":
            ahead = np.arange(net.shape[1]) - now
            score = net @ (np.exp(-ahead.clip(0) * hours / P.get("tau", 12)) * (ahead > 0))
            order = np.argsort(score)[:, None].repeat(net.shape[1], 1)
        else:
            from scipy.ndimage import uniform_filter1d

            order = np.argsort(
                uniform_filter1d(net, max(1, round(P.get("smooth", 0) / hours)), axis=1), axis=0
            )
        for each, level in zip(chosen, LEVELS, strict=True):
            if level is None:
                continue
            half = min(P.get("half", 0.1), (1 - level) * P.get("rel", 1))
            rows = order[
                int((level - half) * count) : max(
                    int((level + half) * count), int((level - half) * count) + 1
                )
            ]
            for name, values in paths.items():
                each[name] = np.take_along_axis(values, rows, 0).mean(axis=0)
    for each in chosen:
        for name in each:
            each[name] = np.append(known.series[name][: now + 1], each[name][now + 1 :])
    return chosen
