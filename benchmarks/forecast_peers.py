"""Day-ahead forecasts beside those of other libraries, on the same days and information.

The peers need an environment of their own, on Python 3.12 or later, which is named by MORROW_PEERS_PYTHON:

    pip install statsforecast mlforecast lightgbm pyarrow openstef-models xgboost-cpu

Their forecasts are kept in MORROW_PEERS_FOLDER, if that is set, and not made again.
"""

import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.forecasting import PRETRAINED, dataset_of, pinball
from benchmarks.measure import Figure, Skipped
from morrow.data.clock import each_day
from morrow.data.dataset import Dataset
from morrow.data.values import Floats
from morrow.evaluation.forecasts.significance import diebold_mariano
from morrow.forecasting.catalogue import ForecastCatalogue

SCRIPT = Path(__file__).parent / "support" / "other_forecasters.py"
STEPS = 96
# Without coordinates of its own, OpenSTEF is given those of the region.
PLACES = {"aargau": ("CH", 47.4, 8.1), "hebei": ("CN", 36.644, 113.642), "belgium": ("BE", 50.8, 4.4)}


@dataclass(frozen=True)
class Case:
    site: str
    series: str
    first: date
    last: date

    @property
    def dataset(self) -> Dataset:
        return dataset_of(self.site)

    @property
    def days(self) -> list[date]:
        """Every third day, if it has 96 steps and it and the day before were measured."""
        days = [day for day in each_day(self.first, self.last) if day.toordinal() % 3 == 0]
        values = self.dataset.frame[self.series].to_numpy()
        return [
            day
            for day in days
            if len(self.dataset.clock.days(day, day)) == STEPS
            and np.isfinite(values[self.start(day) - STEPS : self.start(day) + STEPS]).all()
        ]

    def start(self, day: date) -> int:
        return int(self.dataset.frame.index.searchsorted(self.dataset.clock.midnight(day)))

    @property
    def peers(self) -> list[str]:
        return ["MSTL", "LightGBM", "OpenSTEF"] + ["LEAR"] * (self.series == "spot")


@dataclass(frozen=True)
class Forecasts:
    point: Floats  # (days, steps)
    quantiles: Floats  # (days, steps, 19)
    seconds: float


CASES = {
    "PV without weather": Case("aargau", "pv", date(2019, 3, 1), date(2019, 11, 30)),
    "PV with weather": Case("hebei", "pv", date(2018, 9, 1), date(2019, 5, 31)),
    "load": Case("aargau", "load", date(2019, 3, 1), date(2019, 11, 30)),
    "German price": Case("aargau", "spot", date(2019, 3, 1), date(2019, 11, 30)),
    "Belgian price": Case("belgium", "spot", date(2024, 3, 1), date(2024, 11, 30)),
}


def by_peer(case: Case, peer: str, folder: Path) -> Forecasts:
    dataset, folder = case.dataset, folder / f"{case.site}-{case.series}"
    if not (folder / f"{peer}.npz").exists():
        settings, (country, latitude, longitude) = dataset.settings[case.series], PLACES[case.site]
        folder.mkdir(parents=True, exist_ok=True)
        frame = dataset.frame[[case.series, *settings.inputs]].rename(columns={case.series: "y"})
        frame.to_parquet(folder / "series.parquet")
        task = {
            "starts": [case.start(day) for day in case.days],
            "kind": settings.kind,
            "timezone": dataset.clock.timezone,
            "location": {
                "country_code": country,
                "coordinate": {"latitude": latitude, "longitude": longitude},
            },
        }
        (folder / "task.json").write_text(json.dumps(task))
        subprocess.run([os.environ["MORROW_PEERS_PYTHON"], SCRIPT, folder, peer], check=True)
    with np.load(folder / f"{peer}.npz") as made:
        return Forecasts(made["point"], made["quantiles"], float(made["seconds"]))


def by_morrow(case: Case) -> dict[str, Forecasts]:
    """Each reuses the work of those before it, whose time is added to its own."""
    dataset, days = case.dataset, case.days
    settings = dataset.settings[case.series].model_copy(update={"pretrained": PRETRAINED})
    dataset = replace(dataset, settings={**dataset.settings, case.series: settings})
    forecaster, results = ForecastCatalogue(dataset).forecaster(case.series), {}
    pretrained, forecaster.pretrained = forecaster.pretrained, None
    assert pretrained is not None

    def timed(name: str, forecast, before: float = 0.0) -> None:
        started = time.process_time()
        point, quantiles = map(np.array, zip(*map(forecast, days), strict=True))
        results[name] = Forecasts(point, quantiles[:, :, 4::5], before + time.process_time() - started)

    def auto(day: date) -> tuple[Floats, Floats]:
        made = forecaster.forecast("auto", "auto", day, day)
        if made.degraded:
            raise Skipped(made.degraded[0])
        return made.point, made.quantiles

    def alone(day: date) -> tuple[Floats, Floats]:
        origin = forecaster.origin("auto", day, day)
        quantiles = pretrained.quantiles(origin) * origin.size[:, None]
        return quantiles.mean(axis=1), quantiles

    timed("auto", auto)
    forecaster.pretrained = pretrained
    timed("Chronos-2", alone)
    timed("auto with pretrained", auto, results["auto"].seconds + results["Chronos-2"].seconds)
    return results


def compared(title: str, case: Case, folder: Path) -> list[Figure]:
    """A Diebold–Mariano statistic above 2 says that Morrow is significantly worse."""
    made = by_morrow(case) | {peer: by_peer(case, peer, folder) for peer in case.peers}
    values = case.dataset.frame[case.series].to_numpy()
    actual = np.array([values[case.start(day) :][:STEPS] for day in case.days])
    size = case.dataset.settings[case.series].capacity_kw or np.nanmax(np.abs(values))
    losses = {
        "NRMSE": {name: (((each.point - actual) / size) ** 2).mean(axis=1) for name, each in made.items()},
        "CRPS": {name: pinball(actual, each.quantiles).mean(axis=1) / size for name, each in made.items()},
    }
    figures = []
    for name, each in made.items():
        label = f"{title}: {name}"
        figures += [
            Figure(f"{label}, NRMSE", 100 * np.sqrt(losses["NRMSE"][name].mean()), "%"),
            Figure(f"{label}, CRPS", 100 * losses["CRPS"][name].mean(), "%"),
            Figure(f"{label}, {len(actual)} days", each.seconds, "CPU s"),
        ]
        for own in () if name.startswith("auto") else ("auto", "auto with pretrained"):
            limit = None if (own, name) == ("auto", "Chronos-2") else 2
            for score, loss in losses.items():
                statistic = diebold_mariano(loss[own], loss[name]).statistic
                figures.append(Figure(f"{label}, {score} of {own} against it", statistic or 0.0, "DM", limit))
    return figures


def run(quick: bool) -> list[Figure]:
    if "MORROW_PEERS_PYTHON" not in os.environ:
        raise Skipped("needs MORROW_PEERS_PYTHON, a Python with the peers installed")
    cases = {"load": replace(CASES["load"], last=date(2019, 4, 15))} if quick else CASES
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary if quick else os.environ.get("MORROW_PEERS_FOLDER", temporary))
        return [figure for title, case in cases.items() for figure in compared(title, case, folder)]
