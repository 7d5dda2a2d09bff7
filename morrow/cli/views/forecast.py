"""The scores of forecasts."""

from morrow.cli.terminal import Summary, figure, show_table


def forecast(summary: Summary) -> None:
    rows = [
        (
            score["series"],
            score["model"],
            score["quantiles"],
            *(figure(score[key]) for key in ("nrmse", "nmae", "r2", "crps")),
            figure(score["calibration_max"], 3),
        )
        for score in summary["scores"]
    ]
    headers = ["series", "model", "quantiles", "NRMSE %", "NMAE %", "R²", "CRPS %", "calibration"]
    show_table(f"Forecast scores for {summary['name']}, {summary['from']} to {summary['to']}", headers, rows)
