"""The report of day-by-day forecasts: how sharp they were, how well calibrated, and when they missed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.evaluation.forecasts.scores import FIRST_HOUR, LAST_HOUR
from morrow.evaluation.forecasts.significance import SIGNIFICANT
from morrow.evaluation.reports import charts, formats
from morrow.evaluation.reports.blocks import Block, Chart, Section, Stat, Table, Trace
from morrow.evaluation.reports.formats import number, percent
from morrow.evaluation.reports.page import page

if TYPE_CHECKING:
    from morrow.evaluation.forecasts.comparison import ForecastComparison

Score = Mapping[str, Any]
FAN_DAYS = 5
INTERVALS = {"90% interval": ("q05", "q95"), "50% interval": ("q25", "q75")}
SCORE_HEADERS = ["NRMSE, %", "NMAE, %", "CRPS, %", "Skill over persistence", "Skill over SMA"]


def forecast_report(
    name: str, comparison: "ForecastComparison", summary: Mapping[str, Any] | None = None
) -> str:
    time, winners = comparison.table["time"], _winners(comparison)
    return page(
        name,
        f"Forecasts of {formats.period(time.min(), time.max())}",
        " ".join(_finding(comparison, best) for best in winners[:3]),
        forecast_sections(comparison),
        stats=_stats(comparison, winners),
        warnings=[*comparison.warnings, *(summary or {}).get("warnings", ())],
        footnote=f"Times are local, in {time.dt.tz}. A forecast saw only what was known at its issue.",
    )


def forecast_sections(comparison: "ForecastComparison") -> list[Section]:
    winners = _winners(comparison)
    details = [Section(f"Forecasts of {best['series']}", list(_series(comparison, best))) for best in winners]
    return [Section("Forecast scores", [_scores(comparison, winners)]), *details]


def _rivals(comparison: "ForecastComparison", series: str) -> list[Score]:
    return [each for each in comparison.scores if each["series"] == series]


def _least(scores: Sequence[Score], key: str) -> Score:
    return min(scores, key=lambda each: math.inf if each[key] is None else each[key])


def _winners(comparison: "ForecastComparison") -> list[Score]:
    """For each series, the model with the least NRMSE."""
    names = dict.fromkeys(each["series"] for each in comparison.scores)
    return [_least(_rivals(comparison, name), "nrmse") for name in names]


def _rows_of(table: pd.DataFrame, score: Score) -> pd.DataFrame:
    if table.empty:
        return table
    return table[(table["series"] == score["series"]) & (table["model"] == score["model"])]


def _held(comparison: "ForecastComparison", score: Score) -> float:
    """The share of measurements within the 90% interval."""
    rows = _rows_of(comparison.calibration, score)
    below = rows.set_index((100 * rows["level"]).round().astype(int))["coverage"]
    return float(below[95] - below[5])


def _finding(comparison: "ForecastComparison", best: Score) -> str:
    series, model, skill = best["series"], best["model"], best["skill_persistence"]
    if best["nrmse"] is None:
        return f"{series} has no measurements to score in this period."
    rivals = _rivals(comparison, series)
    verb = "is best, with" if len(rivals) > 1 else "has"
    finding = f"For {series}, {model} {verb} an NRMSE of {number(best['nrmse'], 1)}%"
    if skill is not None and model != "persistence":
        finding += f" ({percent(abs(skill))} {'less' if skill >= 0 else 'more'} error than persistence)"
    if close := [each["model"] for each in rivals if each is not best and not _is_worse(each, "nrmse")]:
        finding += f", which this period cannot tell from {formats.listed(close)}"
    if (sharpest := _least(rivals, "crps")) is not best:
        finding += f", but {sharpest['model']} has the least CRPS"
    return f"{finding}."


def _stats(comparison: "ForecastComparison", winners: Sequence[Score]) -> list[Stat]:
    stats = []
    for best in winners[:2]:
        series, held = best["series"], _held(comparison, best)
        stats += [
            Stat(
                f"CRPS of {series}",
                f"{number(best['crps'], 2)}%",
                f"{best['model']}, {best['steps']:,} steps",
            ),
            Stat(
                f"90% interval of {series}",
                f"held {percent(held)}",
                "of the measurements",
                "warn" if abs(held - 0.9) > max(0.07, best["calibration_by_chance"] or 1) else "",
            ),
        ] * (best["crps"] is not None)
    return stats


def _is_worse(score: Score, key: str) -> bool:
    p_value = score.get(f"{key}_p")
    return p_value is not None and p_value < SIGNIFICANT


def _figures(score: Score) -> list[str]:
    errors = (number(score[key], 2) + "*" * _is_worse(score, key) for key in ("nrmse", "nmae", "crps"))
    return [*errors, percent(score["skill_persistence"], 1), percent(score["skill_sma"], 1)]


def _scores(comparison: "ForecastComparison", winners: Sequence[Score]) -> Table:
    scores = comparison.scores
    return Table(
        "",
        [
            "Series and model",
            *SCORE_HEADERS,
            "R²",
            "90% interval held",
            "Calibration, largest miss",
            "Miss by chance",
        ],
        [
            [
                f"{each['series']}: {each['model']}",
                *_figures(each),
                number(each["r2"], 2),
                percent(_held(comparison, each)),
                number(each["calibration_max"], 3),
                number(each["calibration_by_chance"], 3),
            ]
            for each in scores
        ],
        note=f"Scored from {FIRST_HOUR:02}:00 to {LAST_HOUR}:00, in % of the capacity or else of the largest "
        "value. NRMSE and NMAE judge the point forecast, and CRPS the whole distribution. Skill is the share "
        "of a reference’s NRMSE that a model avoids; SMA is the moving average of recent days. Calibrated "
        "quantiles stay within the miss by chance in 95 of 100 such periods. A star marks a score that is "
        "worse than the best beyond chance (Diebold–Mariano).",
        marked=[k for k, each in enumerate(scores) if each in winners and len(scores) > len(winners)],
    )


def _series(comparison: "ForecastComparison", best: Score) -> Iterator[Block]:
    yield _fan(comparison, best)
    if best["nrmse"] is None:
        return
    calibration = comparison.calibration.assign(level=(100 * comparison.calibration["level"]).round())
    ideal = charts.line("ideal", [0, 100], charts.GREY, [0, 100], "dash", 1, mode="lines", hoverinfo="skip")
    yield Chart(
        "Calibration",
        "% of measurements below",
        [ideal, *_lines(comparison, best, calibration, "level", "coverage", factor=100)],
        note="On the diagonal, each quantile is exceeded as often as it says.",
        x_title="quantile, %",
        height_px=300,
        half=True,
    )
    choices = comparison.choices[comparison.choices["series"] == best["series"]].groupby("model", sort=False)
    rows = [[row.model, row.choice, number(row.days)] for row in choices.head(2).itertuples()]
    yield Table(
        "What made the forecasts, most often",
        ["Model", "Choice", "Days"],
        rows,
        text_columns=2,
        half=True,
    )
    hours = comparison.by_hour.assign(hour=comparison.by_hour["hour"].map("{:02}:00".format))
    scored = comparison.by_hour["hour"].between(FIRST_HOUR, LAST_HOUR - 1)  # skill at night is mostly noise
    yield from _breakdown(comparison, best, "hour", hours, hours[scored])
    if len(_rows_of(comparison.by_month, best)) > 1:
        yield from _breakdown(comparison, best, "month", comparison.by_month, comparison.by_month)
    for key, table in (("hour", hours), ("month", comparison.by_month)):
        rows = [[row[key], *_figures(row)] for row in _rows_of(table, best).to_dict("records")]
        yield Table(f"Scores of {best['model']} by {key}", [key.title(), *SCORE_HEADERS], rows, folded=True)


def _breakdown(
    comparison: "ForecastComparison", best: Score, by: str, errors: pd.DataFrame, skills: pd.DataFrame
) -> Iterator[Chart]:
    labelled = {"xaxis": {"type": "category", "tickangle": 0, "nticks": 8 if by == "hour" else 5}}
    lines = _lines(comparison, best, errors, by, "nrmse")
    yield Chart(f"NRMSE by {by}", "%", lines, layout=labelled | charts.FROM_ZERO, height_px=220, half=True)
    own = _rows_of(skills, best)
    bars = [
        charts.bars(f"over {name}", 100 * own[f"skill_{name.lower()}"].astype(float), colour, list(own[by]))
        for name, colour in (("persistence", charts.GREY), ("SMA", charts.INK))
    ]
    title = f"Skill of {best['model']} by {by}"
    yield Chart(title, "%", bars, layout=labelled | {"barmode": "group"}, height_px=220, half=True)


def _lines(
    comparison: "ForecastComparison", best: Score, table: pd.DataFrame, x: str, y: str, factor: float = 1
) -> list[Trace]:
    """A line for each model of the series. A model has the same colour throughout the page."""
    colours, lines = charts.colours(each["model"] for each in comparison.scores), []
    for each in _rivals(comparison, best["series"]):
        model, rows, width = each["model"], _rows_of(table, each), 2.8 if each is best else 1.3
        lines.append(
            charts.line(model, factor * rows[y].astype(float), colours[model], list(rows[x]), width=width)
        )
    return lines


def _fan(comparison: "ForecastComparison", best: Score) -> Chart:
    rows = _rows_of(comparison.table, best)
    issues = rows["issued"].unique()[-FAN_DAYS:]
    rows = rows[rows["issued"] >= issues[0]]
    intervals = {name: (rows[low], rows[high]) for name, (low, high) in INTERVALS.items()}
    return Chart(
        f"The last days: {best['model']} against the measurements",
        comparison.units.get(best["series"], ""),
        [
            *charts.fan(intervals, rows["point"], charts.BLUE),
            charts.line("measured", rows["actual"], charts.INK, width=1.1),
        ],
        note="Each day as it was forecast the day before. forecast.csv has every day.",
        steps=pd.DatetimeIndex(rows["time"]),
        height_px=300,
    )
