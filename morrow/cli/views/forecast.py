"""The scores of forecasts."""

from morrow.cli.terminal import Summary, figure, say, show_table

SIGNIFICANT = 0.05


def forecast(summary: Summary) -> None:
    rows = [
        (
            score["series"],
            score["model"],
            score["quantiles"],
            _marked(score, "nrmse"),
            *(figure(score[key]) for key in ("nmae", "r2")),
            _marked(score, "crps"),
            figure(score["calibration_max"], 3),
            figure(score.get("calibration_by_chance"), 3),
        )
        for score in summary["scores"]
    ]
    headers = [
        "series",
        "model",
        "quantiles",
        "NRMSE %",
        "NMAE %",
        "R²",
        "CRPS %",
        "calibration",
        "by chance",
    ]
    show_table(f"Forecast scores for {summary['name']}, {summary['from']} to {summary['to']}", headers, rows)
    say("Calibration is the largest error of coverage; up to the figure beside it, chance explains it.")
    if any("nrmse_best" in score for score in summary["scores"]):
        say(
            f"* marks a score that is worse than the best beyond chance (Diebold–Mariano, p < {SIGNIFICANT})."
        )


def _marked(score: Summary, key: str) -> str:
    p_value = score.get(f"{key}_p")
    return figure(score[key]) + "*" * (p_value is not None and p_value < SIGNIFICANT)
