"""Forecasts by EMHASS's `mlforecaster`: JSON in, JSON out. It runs in a Python that has no Morrow."""

import asyncio
import json
import logging
import sys

import numpy as np
import pandas as pd
from emhass.machine_learning_forecaster import MLForecaster

REGRESSORS = ("KNeighborsRegressor", "LinearRegression", "GradientBoostingRegressor", "ExtraTreesRegressor")
LAGS, REFIT_HOURS = 48, 14 * 24


async def forecasts(history: pd.DataFrame, regressor: str, hours: range, ahead: int) -> np.ndarray:
    """For each of `hours`, the values after it, from the history up to it."""
    made = []
    for hour in hours:
        known = history.iloc[: hour + 1]
        if (hour - hours.start) % REFIT_HOURS == 0:
            model = MLForecaster(known.copy(), "peer", "y", regressor, LAGS, {}, logging.getLogger("emhass"))
            await model.fit(split_date_delta="2h")
        made.append((await model.predict(known.iloc[-LAGS:].asfreq("1h"))).to_numpy()[:ahead].clip(0))
    return np.array(made)


async def best_forecasts(case: dict) -> list[list[float]]:
    """The regressor is chosen with hindsight, by its errors on the same days, which favours EMHASS."""
    values, ahead = np.array(case["values"]), case["ahead"]
    history = pd.DataFrame({"y": values}, pd.date_range(case["start"], periods=len(values), freq="1h"))
    hours = range(case["first"], case["first"] + case["hours"])
    came = np.array([values[hour + 1 :][:ahead] for hour in hours[::7]])
    errors = {
        regressor: np.sqrt(np.mean((await forecasts(history, regressor, hours[::7], ahead) - came) ** 2))
        for regressor in REGRESSORS
    }
    print(
        "RMSE in kW:", {regressor: round(float(kw), 1) for regressor, kw in errors.items()}, file=sys.stderr
    )
    return (await forecasts(history, min(errors, key=errors.get), hours, ahead)).tolist()


if __name__ == "__main__":
    print(json.dumps([asyncio.run(best_forecasts(case)) for case in json.load(sys.stdin)]))
