"""What each run of a back-test cost."""

from typing import Any

from morrow.cli.terminal import Summary, figure, percent, say, show_table


def backtest(summary: Summary) -> None:
    results = sorted(summary["results"], key=lambda result: -result["cost"])
    columns: dict[str, list[Any]] = {
        "method": [result["method"] + " (lower bound)" * result["lower_bound"] for result in results],
        "control": [result["control"] for result in results],
    }
    if len({result["level"] for result in results} - {None}) > 1:
        columns["level"] = [result["level"] for result in results]
    columns[f"cost {summary['currency']}"] = [figure(result["cost"]) for result in results]
    columns["gap closed"] = [percent(result["gap_closed"]) for result in results]
    for key in ("shortfall_kwh", "surplus_kwh", "unserved_kwh", "fallback_days"):
        if any(result[key] for result in results):
            columns[key.replace("_kwh", " kWh").replace("_", " ")] = [
                figure(each[key], 0) for each in results
            ]
    title = f"Realised costs for {summary['name']}, {summary['from']} to {summary['to']}"
    show_table(title, list(columns), zip(*columns.values(), strict=True))
    say(f"{summary['verdict']['text']}\n")
