import json

import numpy as np
import pytest

from benchmarks import forecasting as benchmark
from morrow.data.clock import DAY
from morrow.data.errors import InputError
from morrow.evaluation.forecasts.comparison import compare_forecasts
from morrow.forecasting.forecaster import Forecaster
from tests.forecasting.synthetic import day, edited, site


@pytest.fixture(scope="module")
def dataset():
    return edited(site(), "pv", day(62), day(62), np.nan)


@pytest.fixture(scope="module")
def comparison(dataset):
    return compare_forecasts(dataset, day(55), day(70), ["pv", "load"], ["sma", "auto"])


def test_scores_can_be_recomputed_from_the_table(dataset, comparison):
    sizes = {"pv": 100, "load": dataset.frame["load"].max()}
    for score in comparison.scores:
        rows = comparison.table.query("series == @score['series'] and model == @score['model']").dropna()
        rows = rows[rows["time"].dt.hour.between(7, 18)]
        errors = 100 * (rows["point"] - rows["actual"]) / sizes[score["series"]]
        assert score["steps"] == len(rows) == (180 if score["series"] == "pv" else 192)
        assert score["nrmse"] == pytest.approx(np.sqrt((errors**2).mean()))
        assert score["nmae"] == pytest.approx(errors.abs().mean())


def test_the_table_holds_what_a_plan_would_have_been_given(dataset, comparison):
    planned = Forecaster(dataset, ["load"]).issue(day(59), DAY).to_frame("Europe/Berlin", dataset.frame)
    rows = comparison.table.query("series == 'load' and model == 'auto'")
    assert rows[rows["time"].dt.date == day(59)].reset_index(drop=True).equals(planned)


def test_skill_and_breakdowns(comparison):
    sma, auto = comparison.scores[2:]
    assert sma["skill_sma"] == pytest.approx(0, abs=1e-4)
    assert auto["skill_sma"] == pytest.approx(1 - auto["nrmse"] / sma["nrmse"], abs=1e-4)
    assert auto["skill_sma"] > 0.5
    assert len(comparison.by_hour) == 4 * 24 and len(comparison.calibration) == 4 * 99
    assert set(comparison.by_month["month"]) == {"2024-03", "2024-04"}


def test_the_summary_says_what_auto_chose_and_what_went_wrong(comparison):
    summary = json.loads(json.dumps(comparison.summary(), allow_nan=False))
    chosen = [row for row in summary["choices"] if (row["series"], row["model"]) == ("pv", "auto")]
    assert sum(row["days"] for row in chosen) == 16 and "% clearsky" in chosen[0]["choice"]
    assert len(summary["warnings"]) == 1 and "stale" in summary["warnings"][0]


def test_defaults_are_the_measured_series_as_the_site_file_says():
    dataset, calls = site(20, pv={"point": "provider"}, load={"model": "persistence"}), []
    result = compare_forecasts(dataset, day(10), day(11), progress=lambda *counts: calls.append(counts))
    pairs = [(score["series"], score["model"]) for score in result.scores]
    assert pairs == [("pv", "given"), ("load", "persistence"), ("heat", "auto")]
    assert calls == [(done, 6) for done in range(1, 7)]


def test_a_model_skips_the_series_it_is_not_for():
    result = compare_forecasts(site(20), day(10), day(10), models=["clearsky"])
    assert [score["series"] for score in result.scores] == ["pv"]


def test_a_published_series_is_scored_as_if_it_were_not():
    result = compare_forecasts(site(20), day(15), day(16), ["spot"], ["persistence"])
    assert result.scores[0]["nrmse"] > 1 and "known ahead" in result.warnings[0]


@pytest.mark.parametrize(
    ("first", "last", "options", "message"),
    [
        (-5, 5, {}, "outside the data: series.pv runs from 2024-02-01 to 2024-02-20"),
        (15, 25, {}, "outside the data"),
        (0, 0, {}, "Choose days from 2024-02-02"),
        (9, 5, {}, "before it starts"),
        (5, 9, {"series": ["pvv"]}, "Did you mean pv"),
        (5, 9, {"models": ["arima"]}, "Choose from: auto"),
        (5, 9, {"quantiles": "normal"}, "Choose from: auto"),
        (5, 9, {"series": ["load"], "models": ["clearsky"]}, "not for kind"),
    ],
)
def test_bad_requests_are_refused(first, last, options, message):
    with pytest.raises(InputError, match=message):
        compare_forecasts(site(20), day(first), day(last), **options)


@pytest.mark.parametrize("name", ["aargau", "hebei", "belgium"])
def test_auto_meets_its_accuracy_targets_on_real_data(shared, name):
    assert [figure for figure in benchmark.accuracy(name) if not figure.meets_target] == []
