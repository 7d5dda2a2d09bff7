"""What the reports say, set against the CSV files and the summaries beside them."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from morrow.evaluation import reports
from morrow.evaluation.backtest.results import Backtest
from morrow.evaluation.reports import charts, formats


def values(chart, name):
    (trace,) = (each for each in chart["traces"] if each["name"] == name)
    return np.array(trace["y"], dtype=float)


def test_a_plan_opens_with_its_cost_and_range_and_then_its_warnings(written):
    report = written["plan"]
    cost, text = report.outcome.summary["cost"]["first_day"], report.text
    verb = "costs" if cost["nominal"] > 0 else "earns"
    answer = text.index(f"The plan {verb} {abs(cost['nominal']):.2f} EUR on Sun 27 Oct 2024")
    assert f"{abs(cost['high']):.2f}" in text[answer : text.index("Cost of the day")]
    assert answer < text.index("series.load: 1 gap") < text.index("Forecast of")


@pytest.mark.parametrize(
    ("case", "file"), [("worst", "schedule-worst-case.csv"), ("best", "schedule-best-case.csv")]
)
def test_the_stacked_flows_balance_and_are_the_schedule(written, names, case, file):
    report = written["plan"]
    schedule = pd.read_csv(report.path.with_name(file))
    chart = report.charts[f"Supply above, use below, {case} case"]
    kw = {trace["name"]: np.nan_to_num(values(chart, trace["name"])) for trace in chart["traces"]}
    assert sum(each for name, each in kw.items() if "curtailed" not in name) == pytest.approx(0, abs=0.01)
    assert kw[names["roof"]] == pytest.approx(schedule[f"{names['roof']}.output_kw"], abs=0.01)
    assert kw["pump"] == pytest.approx(-2)
    stored = values(report.charts["Stored energy"], f"battery, {case} case")
    assert stored == pytest.approx([5, *schedule["battery.energy_kwh"]], abs=0.01)


def test_the_fan_is_the_forecast_on_a_day_of_100_steps(written, names):
    report = written["plan"]
    forecast = pd.read_csv(report.path.with_name("forecast.csv")).query("series == @names['pv']")
    chart = report.charts[f"Forecast of {names['pv']}"]
    assert len(chart["steps"]) == 100
    assert (chart["steps"][8], chart["steps"][12]) == ("2024-10-27T02:00+02:00", "2024-10-27T02:00+01:00")
    for name, column in {
        "90% interval, low": "q05",
        "50% interval, high": "q75",
        "forecast": "point",
    }.items():
        assert values(chart, name) == pytest.approx(forecast[column], abs=0.01)
    assert "Forecast of spot" not in report.charts


@pytest.mark.parametrize(("weight", "case"), [(1, "In the worst case"), (0.1, "If the forecast holds")])
def test_an_interval_plans_saving_names_the_case_of_its_schedule(plan_with, weight, case):
    report = plan_with({"plan.method": "interval", "plan.worst_case_weight": weight})
    assert f"{case}, that " in report.text


def test_a_fallback_is_the_first_warning(written):
    plan = replace(written["plan"].outcome.result, fallback="aaro is infeasible.", degraded=True)
    html = reports.plan_report("site", "EUR", plan)
    assert html.index("This plan is degraded") < html.index("aaro is infeasible.") < html.index("series.load")


def test_demand_that_cannot_be_met_is_drawn(plan_with):
    report = plan_with({"demand.shop.power": 300})
    chart = report.charts["Supply above, use below"]
    assert "This plan is degraded" in report.text
    assert np.nanmax(values(chart, "unserved")) >= 200
    layers = [values(chart, each["name"]) for each in chart["traces"]]
    assert np.nansum(layers, axis=0) == pytest.approx(0, abs=0.1)


def test_cumulative_cost_ends_at_the_difference_from_the_baseline(written):
    report = written["backtest"]
    summary = report.outcome.summary
    costs = pd.read_csv(report.path.with_name("days.csv")).groupby("name")["cost"].sum()
    chart = report.charts[f"Cumulative cost against {summary['baseline']}"]
    for name, cost in costs.items():
        assert values(chart, name)[-1] == pytest.approx(cost - costs[summary["baseline"]], abs=0.01)
    assert report.text.index(summary["verdict"]["text"]) < report.text.index("Self-sufficiency")


def test_the_trade_runs_through_the_levels(written):
    report = written["backtest"]
    days = pd.read_csv(report.path.with_name("days.csv")).groupby("level")["cost"]
    (trace,) = (each for each in report.charts["The mean day against the worst"]["traces"] if "text" in each)
    assert trace["text"] == ["0.3", "0.8"]
    assert trace["x"] == pytest.approx(list(days.mean()), abs=0.01)
    assert trace["y"] == pytest.approx(list(days.max()), abs=0.01)
    assert "Energy off the committed position" in report.charts


def test_a_year_stays_light_and_names_its_worst_day_and_fallbacks(written):
    short = written["backtest"].outcome.result
    template = short.days[short.days["level"].isna()].drop_duplicates("name")
    dates = pd.date_range("2023-01-01", "2023-12-31").strftime("%Y-%m-%d")
    days = template.loc[template.index.repeat(365)].reset_index(drop=True)
    days = days.assign(day=np.tile(dates, 3), cost=np.random.default_rng(0).uniform(5, 15, len(days)))
    bad = (days["day"] == "2023-07-04") & (days["name"] == "deterministic-follow")
    days.loc[bad, ["cost", "fallback", "degraded"]] = 99.0, "no plan meets every requirement", True
    html = reports.backtest_report("site", "EUR", Backtest.of(days, {}, [], "UTC", "EUR", False))
    own = html[: html.index("</main>")]
    assert len(own) < 100_000
    assert own.partition("The dearest days")[2].partition("</td>")[0].endswith("Tue 4 Jul 2023")
    assert "2023-07-04" in own.partition("<h2>Fallbacks")[2]
    assert "--level 0.5 --level 0.8" in own


def test_forecast_scores_and_calibration(written):
    report = written["forecast"]
    best = min(report.outcome.summary["scores"], key=lambda each: each["nrmse"])
    assert f"{best['model']} is best, with an NRMSE of {best['nrmse']:.1f}%" in report.text
    for score in report.outcome.summary["scores"]:
        misses = np.abs(values(report.charts["Calibration"], score["model"]) - np.arange(1, 100))
        assert misses.max() == pytest.approx(100 * score["calibration_max"], abs=0.01)
    assert report.charts["NRMSE by month"]["traces"][0]["x"] == ["2024-09", "2024-10"]
    assert len(report.charts["NRMSE by hour"]["traces"][0]["x"]) == 24
    assert report.charts[f"The last days: {best['model']} against the measurements"]["unit"] == "kW"


def test_the_calendar_puts_a_gap_on_its_weekday(written):
    (calendar,) = written["check"].charts["Steps measured each day, in %"]["traces"]
    week, wednesday = calendar["x"].index("2024-09-23"), calendar["y"].index("Wed")
    assert calendar["z"][wednesday][week] == 75
    assert [value for row in calendar["z"] for value in row if value is not None].count(100) == 39


def test_a_fleet_leads_with_its_failures_and_links_to_the_rest(written):
    rows = [
        {
            "name": "a",
            "status": "ok",
            "error": None,
            "folder": "a #1",
            "summary": written["plan"].outcome.summary,
        },
        {"name": "<b>", "status": "failed", "error": "no <file>", "folder": None, "summary": None},
    ]
    html = reports.fleet_report(rows)
    assert html.index("1 of 2 sites failed: &lt;b&gt;.") < html.index("no &lt;file&gt;")
    assert 'href="./a%20%231/report.html"' in html
    assert len(html) < 20_000
    rows[0]["summary"] = written["backtest"].outcome.summary
    assert "too few days to say" in reports.fleet_report(rows)
    assert "1 of 1 site failed" in reports.fleet_report(rows[1:])


def test_figures():
    assert formats.money(-1234.5, "EUR") == "−1,234.50 EUR"
    assert (formats.money(-0.001), formats.percent(None), formats.number(np.nan)) == ("0.00", "–", "–")
    assert charts.rounded([1234.5678, np.nan, np.inf, 1e-9]) == [1234.6, None, None, 0]
    assert charts.rounded([0.123456]) == [0.12346]


def test_reports_import_no_heavy_library():
    code = "import sys, evaluation.reports; print({'plotly', 'pyomo', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
