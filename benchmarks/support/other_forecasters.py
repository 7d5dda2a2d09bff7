"""Day-ahead forecasts by other libraries. It runs in their own environment, and imports nothing of Morrow.

    python other_forecasters.py FOLDER PEER

FOLDER has `series.parquet` (the target `y` and its inputs, at 15 minutes) and `task.json`. Each scored day
is the 96 steps from its issue time. The result is PEER.npz: `point`, `quantiles` and CPU `seconds`.
"""

import json
import logging
import sys
import time
import warnings
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd

LEVELS = np.arange(1, 20) / 20
STEPS = 96
ERROR_DAYS = 28
LEAR_WINDOWS = (56, 84, 1456)  # in days; the longest takes all that there is


def mstl(frame, starts, task):
    """statsforecast's MSTL on six weeks of hourly means, with its own intervals."""
    from statsforecast.models import MSTL

    widths, days = list(range(10, 100, 10)), []
    columns = [*(f"lo-{width}" for width in widths[::-1]), "mean", *(f"hi-{width}" for width in widths)]
    values = frame["y"].to_numpy()
    for start in starts:
        past = pd.Series(values[start - 42 * STEPS : start])
        hours = past.fillna(past.shift(7 * STEPS)).fillna(past.mean()).to_numpy().reshape(-1, 4).mean(axis=1)
        made = MSTL([24] if task["kind"] == "pv" else [24, 168]).forecast(hours, 24, level=widths)
        days.append(np.column_stack([_quarters(made[column], task) for column in columns]))
    return np.array(days)[:, :, 9], np.array(days)


def lightgbm(frame, starts, task):
    """mlforecast's features and LightGBM, refitted every four weeks. No lag is shorter than a day."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast
    from mlforecast.lag_transforms import RollingMean, SeasonalRollingMean

    table = frame.assign(unique_id=0, ds=frame.index.tz_localize(None), y=frame["y"].ffill())
    means = [RollingMean(STEPS), SeasonalRollingMean(STEPS, 7), SeasonalRollingMean(STEPS, 28, 7)]
    maker = MLForecast(
        [], "15min", lags=[STEPS * days for days in (1, 2, 3, 7, 14)], lag_transforms={STEPS: means}
    )
    rows = maker.preprocess(table.reset_index(drop=True), static_features=[], dropna=False)
    local = frame.index.tz_convert(task["timezone"])
    rows = rows.drop(columns=["unique_id", "ds", "y"]).assign(
        hour=local.hour + local.minute / 60, weekday=local.day_of_week
    )
    features, target = rows.to_numpy(float), frame["y"].to_numpy()

    def fitted(stop):
        known = np.flatnonzero(np.isfinite(target[:stop]))[STEPS:]
        model = LGBMRegressor(learning_rate=0.05, num_leaves=15, min_child_samples=100, n_jobs=1, verbose=-1)
        model.fit(features[known], target[known])
        return lambda start: model.predict(features[start : start + STEPS])

    return _walk(fitted, 28, target, starts)


def lear(frame, starts, task):
    """After Lago et al. (2021): for each hour, a LASSO on the prices of 1, 2, 3 and 7 days before.

    Each column is scaled by its median and that median's absolute deviation, and goes through asinh. The
    penalty is chosen by LARS and the AIC. It is refitted for every scored day, and is the mean of three
    calibration windows. The data have no forecasts of load or wind, and no years of history, to give it.
    """
    from sklearn.linear_model import LassoLarsIC

    prices = frame["y"].ffill().to_numpy()

    def day(start):
        return prices[start : start + STEPS].reshape(24, 4).mean(axis=1)

    def lags(start):
        return np.concatenate([day(start - back * STEPS) for back in (1, 2, 3, 7)])

    def calibrated(days):
        (lag_middle, lag_spread), (middle, spread) = (_median_scale(list(map(f, days))) for f in (lags, day))

        def features(start):
            weekday = np.eye(7)[(start + STEPS // 2) // STEPS % 7]
            return np.r_[np.arcsinh((lags(start) - lag_middle) / lag_spread), weekday]

        rows = np.array([features(start) for start in days])
        scaled = np.arcsinh((np.array([day(start) for start in days]) - middle) / spread)
        # With fewer days than features the noise cannot be estimated, so the target's variance stands in.
        models = [LassoLarsIC("aic", noise_variance=each.var()).fit(rows, each) for each in scaled.T]
        weights, levels = np.array([m.coef_ for m in models]), np.array([m.intercept_ for m in models])
        return lambda start: middle + spread * np.sinh(weights @ features(start) + levels)

    def fitted(stop):
        days = range(stop - STEPS, 7 * STEPS - 1, -STEPS)
        members = {part: calibrated(part) for part in {days[:window] for window in LEAR_WINDOWS}}
        return lambda start: np.mean([members[days[:n]](start) for n in LEAR_WINDOWS], axis=0).repeat(4)

    return _walk(fitted, 14, frame["y"].to_numpy(), starts, also_at=starts)


def _median_scale(rows):
    middle = np.median(rows, axis=0)
    return middle, 1.4826 * np.median(np.abs(rows - middle), axis=0)


def openstef(frame, starts, task):
    """OpenSTEF's LightGBM workflow, refitted every four weeks, with five quantiles that are interpolated."""
    from openstef_core.datasets import TimeSeriesDataset
    from openstef_core.types import LeadTime, Q
    from openstef_models.presets import ForecastingWorkflowConfig, create_forecasting_workflow
    from scipy.stats import norm

    own, step = [0.05, 0.25, 0.5, 0.75, 0.95], timedelta(minutes=15)
    frame = frame.rename(columns={"y": "load", "irradiance": "radiation"}).rename_axis("timestamp")
    config = ForecastingWorkflowConfig(
        model_id="peer",
        model="lgbm",
        quantiles=[Q(level) for level in own],
        horizons=[LeadTime.from_string("PT24H")],
        location=task["location"],
        flatliner_threshold=timedelta(days=14),
        mlflow_storage=None,
    )
    days, fitted_at = [], -np.inf
    for start in starts:
        if start - fitted_at >= 28 * STEPS:
            workflow, fitted_at = create_forecasting_workflow(config), start
            workflow.fit(TimeSeriesDataset(frame.iloc[:start], step))
        seen = frame.iloc[start - 14 * STEPS : start + STEPS].copy()
        seen.iloc[-STEPS:, 0] = np.nan
        made = workflow.predict(TimeSeriesDataset(seen, step), forecast_start=frame.index[start])
        rows = made.quantiles_data.reindex(seen.index[-STEPS:]).to_numpy()
        days.append([np.interp(norm.ppf(LEVELS), norm.ppf(own), row) for row in rows])
    return np.array(days).mean(axis=2), np.array(days)


def _quarters(hours, task):
    return (
        hours.repeat(4)
        if task["kind"] == "price"
        else np.interp(np.arange(STEPS), np.arange(24) * 4 + 1.5, hours)
    )


def _walk(fitted, refit_days, target, starts, also_at=()):
    """Forecasts of every day, and quantiles from the last four weeks' errors within an hour of each step."""
    points, quantiles = np.full(len(target), np.nan), []
    every = [*range(starts[0] - ERROR_DAYS * STEPS, starts[0], STEPS)]
    for start, following in zip(starts, [*starts[1:], starts[-1] + STEPS], strict=True):
        every += range(start, following - STEPS // 2, STEPS)
    for number, start in enumerate(every):
        if number % refit_days == 0 or start in also_at:
            predict = fitted(start)
        points[start : start + STEPS] = predict(start)
    for start in starts:
        errors = (target - points)[start - ERROR_DAYS * STEPS : start].reshape(-1, STEPS)
        near = np.vstack([np.roll(errors, shift, axis=1) for shift in range(-4, 5)])
        quantiles.append(points[start : start + STEPS, None] + np.nanquantile(near, LEVELS, axis=0).T)
    return np.array([points[start : start + STEPS] for start in starts]), np.array(quantiles)


PEERS = {"MSTL": mstl, "LightGBM": lightgbm, "LEAR": lear, "OpenSTEF": openstef}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    folder, peer = Path(sys.argv[1]), sys.argv[2]
    job, started = json.loads((folder / "task.json").read_text()), time.process_time()
    point, spread = PEERS[peer](pd.read_parquet(folder / "series.parquet"), job["starts"], job)
    floor = -np.inf if job["kind"] == "price" else 0
    seconds = time.process_time() - started
    np.savez(folder / f"{peer}.npz", point=point.clip(floor), quantiles=spread.clip(floor), seconds=seconds)
