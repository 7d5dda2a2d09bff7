"""Day-by-day forecasts of a period, by several models, and their scores."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.clock import DAY, each_day
from morrow.data.dataset import Dataset
from morrow.data.errors import InputError
from morrow.evaluation.forecasts import scores, significance
from morrow.evaluation.forecasts.wording import condensed, tally
from morrow.forecasting.catalogue import ForecastCatalogue
from morrow.forecasting.distribution import LEVELS, crps, mean_of
from morrow.forecasting.forecaster import Forecaster, staleness
from morrow.forecasting.given import given_values
from morrow.forecasting.outlook import QUANTILE_COLUMNS
from morrow.forecasting.series import PRETRAINED
from morrow.forecasting.timeline import take

REFERENCES = ("persistence", "sma")
CALIBRATED_ABOVE = 0.02  # of capacity, in the mean of the ten days before; less is twilight
GIVEN = "given"


@dataclass(frozen=True)
class ForecastComparison:
    """The forecasts of each series and model over a period, and their scores."""

    table: pd.DataFrame  # the rows of forecast.csv
    scores: list[dict[str, Any]]  # one for each series and model
    calibration: pd.DataFrame  # series, model, level, coverage
    by_hour: pd.DataFrame  # series, model, hour, nrmse, nmae, crps, skill_persistence, skill_sma
    by_month: pd.DataFrame  # the same, by month ("2024-05")
    choices: pd.DataFrame  # series, model, choice, days: what made the forecasts
    warnings: tuple[str, ...]
    units: Mapping[str, str]  # by series

    def summary(self) -> dict[str, Any]:
        return {
            "scores": self.scores,
            "choices": self.choices.to_dict("records"),
            "warnings": list(self.warnings),
        }


def compare_forecasts(
    dataset: Dataset,
    first: date,
    last: date,
    series: Sequence[str] | None = None,
    models: Sequence[str] | None = None,
    quantiles: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    regressors: Mapping[str, Any] | None = None,
) -> ForecastComparison:
    """Forecast each day from its issue time. By default: every measured series, as the site file says."""
    catalogue = ForecastCatalogue(dataset, regressors)
    pairs = _pairs(catalogue, series, models, quantiles)
    names = list(dict.fromkeys(name for name, _ in pairs))
    days = {name: _days(catalogue, name, first, last) for name in names}
    warnings = [warning for name in names for warning in _remarks(catalogue, name, first, last, days[name])]
    total, done = sum(len(days[name]) for name, _ in pairs), 0

    def advance() -> None:
        nonlocal done
        done += 1
        if progress is not None:
            progress(done, total)

    context = {name: _context(catalogue, name, days[name]) for name in names}
    tables, results, calibration, by_hour, by_month, choices = [], [], [], [], [], []
    losses: dict[tuple[str, str], pd.DataFrame] = {}
    for name, model in pairs:
        started, label = time.perf_counter(), {"series": name, "model": model}
        method = GIVEN if model == GIVEN else quantiles or dataset.settings[name].quantiles
        figures, chosen, notes = _walk(catalogue, name, model, method, days[name], advance)
        seconds = time.perf_counter() - started
        steps = pd.concat([context[name], figures], axis=1)
        tables.append(steps.assign(**label)[["time", "issued", *label, *figures.columns, "actual"]])

        steps = steps[steps["size"] > 0]
        daytime = steps[steps["daytime"]]
        counted = daytime[daytime["calibrated"]]
        shares = scores.coverage(counted["actual"].to_numpy(), counted[QUANTILE_COLUMNS].to_numpy())
        extras = {"quantiles": method, "steps": int(daytime["actual"].count()), "seconds": seconds}
        extras["calibration_by_chance"] = _by_chance(counted)
        results.append(label | _scored(daytime) | scores.calibration_scores(shares) | extras)
        losses[name, model] = _daily_losses(daytime)
        calibration.append(pd.DataFrame({**label, "level": LEVELS, "coverage": shares}))
        by_hour += [label | {"hour": hour} | _scored(part) for hour, part in steps.groupby("hour")]
        by_month += [label | {"month": month} | _scored(part) for month, part in daytime.groupby("month")]
        choices += [label | choice for choice in tally(chosen)]
        warnings += condensed(notes)
        catalogue.timeline.cache.save()
    results = [result | _against_best(result, results, losses) for result in results]
    return ForecastComparison(
        pd.concat(tables, ignore_index=True),
        results,
        pd.concat(calibration, ignore_index=True),
        pd.DataFrame(by_hour),
        pd.DataFrame(by_month),
        pd.DataFrame(choices),
        tuple(dict.fromkeys(warnings)),
        dataset.units,
    )


def _pairs(
    catalogue: ForecastCatalogue,
    series: Sequence[str] | None,
    models: Sequence[str] | None,
    quantiles: str | None,
) -> list[tuple[str, str]]:
    """Each series with each model. Unless series are named, a model skips the kinds that it is not for."""
    dataset = catalogue.dataset
    inputs = {other for settings in dataset.settings.values() for other in settings.all_inputs}
    names = series or [
        name
        for name, settings in dataset.settings.items()
        if name in dataset.frame
        and settings.known == "never"
        and (settings.kind != "other" or not (name in inputs or dataset.units.get(name) in ("kWh", "%")))
    ]
    if not names:
        raise InputError("The site has no measured series that needs a forecast. Name one with --series.")
    pairs = []
    for model in dict.fromkeys(models or [""]):
        suited = [
            name
            for name in names
            if series or model not in (*catalogue.models, PRETRAINED) or catalogue.suits(model, name)
        ]
        for name in suited or names:
            catalogue.check(name, model or None, quantiles)
            settings = dataset.settings[name]
            pairs.append((name, model or (GIVEN if given_values(settings) else settings.model)))
    return sorted(dict.fromkeys(pairs), key=lambda pair: list(names).index(pair[0]))


def _days(catalogue: ForecastCatalogue, name: str, first: date, last: date) -> list[date]:
    """The days of the period that have a past to forecast from."""
    dataset = catalogue.dataset
    if first > last:
        raise InputError(f"The period ends on {last}, before it starts on {first}. Swap --from and --to.")
    if name not in dataset.frame or dataset.frame[name].isna().all():
        raise InputError(f"series.{name} has no measurements to score a forecast against.")
    begins, ends = (dataset.clock.day_of(moment) for moment in dataset.raw(name).dropna().index[[0, -1]])
    days = []
    if begins <= first and last <= ends:
        days = [day for day in each_day(first, last) if catalogue.forecaster(name).can_forecast(day, day)]
    if not days:
        raise InputError(
            f"{first} to {last} is outside the data: series.{name} runs from {begins} to {ends}. "
            f"Choose days from {begins + DAY} to {ends}."
        )
    return days


def _remarks(catalogue: ForecastCatalogue, name: str, first: date, last: date, days: list[date]) -> list[str]:
    remarks = []
    if skipped := len(each_day(first, last)) - len(days):
        remarks.append(f"{name}: {skipped} of the days have no past to forecast from, and are left out.")
    if catalogue.dataset.settings[name].known != "never":
        remarks.append(f"{name} is known ahead; it is scored as if each day had not been published yet.")
    return remarks


def _context(catalogue: ForecastCatalogue, name: str, days: list[date]) -> pd.DataFrame:
    """What all models of a series are scored against."""
    timeline, history, clock = catalogue.timeline, catalogue.history(name), catalogue.dataset.clock
    positions = np.concatenate([timeline.day(day) for day in days])
    local = timeline.index[positions].tz_convert(clock.timezone)
    issued = pd.DatetimeIndex([clock.issue_time(day) for day in days]).tz_convert(clock.timezone)
    largest = np.nanmax(np.abs(history.recorded)) or 1.0
    size = largest if history.capacity is None else history.capacity[positions]
    before = take(history.recorded, timeline.days_before(positions, np.arange(1, 11), by_sun=True))
    forecaster = catalogue.forecaster(name)
    return pd.DataFrame(
        {
            "time": local,
            "issued": issued.repeat([len(timeline.day(day)) for day in days]),
            "actual": catalogue.dataset.measured(name).reindex(timeline.index[positions]).to_numpy(),
            "size": size,
            "hour": local.hour,
            "month": local.strftime("%Y-%m"),
            "daytime": scores.daytime(local) | (clock.step > timedelta(hours=12)),
            "calibrated": mean_of(np.abs(before)) > CALIBRATED_ABOVE * size,
            **{
                model: np.concatenate([forecaster.point(model, day, day) for day in days])
                for model in REFERENCES
            },
        }
    )


def _walk(
    catalogue: ForecastCatalogue,
    name: str,
    model: str,
    method: str,
    days: list[date],
    advance: Callable[[], None],
) -> tuple[pd.DataFrame, list[str], list[tuple[date, str]]]:
    """The points and quantiles of all days, each day's choice, and the warnings by day."""
    given = Forecaster(catalogue.dataset, [name]) if model == GIVEN else None
    rows, choices, notes = [], [], []
    for day in days:
        if given is None:
            forecast = catalogue.forecaster(name).forecast(model, method, day, day)
            rows.append(np.column_stack([forecast.point, forecast.quantiles]))
            choice, warnings = forecast.choice, (*forecast.warnings, *staleness(catalogue.history(name), day))
        else:
            outlook = given.issue(day, DAY)
            rows.append(outlook.to_frame()[["point", *QUANTILE_COLUMNS]].to_numpy())
            choice, warnings = GIVEN, outlook.warnings
        choices.append(choice)
        notes += [(day, warning) for warning in warnings]
        advance()
    return pd.DataFrame(np.concatenate(rows), columns=["point", *QUANTILE_COLUMNS]), choices, notes


def _scored(steps: pd.DataFrame) -> dict[str, Any]:
    actual, size = steps["actual"].to_numpy(), steps["size"].to_numpy()
    result = scores.point_scores(actual, steps["point"].to_numpy(), size)
    result["crps"] = scores.crps(actual, steps[QUANTILE_COLUMNS].to_numpy(), size)
    for model in REFERENCES:
        reference = scores.point_scores(actual, steps[model].to_numpy(), size)["nrmse"]
        result[f"skill_{model}"] = scores.skill(result["nrmse"], reference)
    return result


def _by_chance(steps: pd.DataFrame) -> float | None:
    steps = steps[steps["actual"].notna()]
    below = (np.sign(steps[QUANTILE_COLUMNS].sub(steps["actual"], axis=0)) + 1) / 2
    days = below.groupby(steps["issued"])
    return significance.coverage_by_chance(days.sum().to_numpy(), days.size().to_numpy())


def _daily_losses(steps: pd.DataFrame) -> pd.DataFrame:
    actual = steps["actual"].to_numpy()
    losses = {
        "nrmse": ((steps["point"] - actual) / steps["size"]) ** 2,
        "crps": crps(actual, steps[QUANTILE_COLUMNS].to_numpy()) / steps["size"],
    }
    return pd.DataFrame(losses).groupby(steps["issued"]).mean()


def _against_best(
    result: dict[str, Any], results: list[dict[str, Any]], losses: Mapping[tuple[str, str], pd.DataFrame]
) -> dict[str, Any]:
    """For NRMSE and CRPS: the series' best model, and the Diebold–Mariano test of this one against it."""
    name = result["series"]
    tests: dict[str, Any] = {}
    rivals = [each for each in results if each["series"] == name and each["nrmse"] is not None]
    for score in ("nrmse", "crps") if len(rivals) > 1 else ():
        best = min(rivals, key=itemgetter(score))["model"]
        own, other = (losses[name, model][score].to_numpy() for model in (result["model"], best))
        test = (
            significance.Difference() if best == result["model"] else significance.diebold_mariano(own, other)
        )
        tests |= {f"{score}_best": best, f"{score}_dm": test.statistic, f"{score}_p": test.p_value}
    return tests
