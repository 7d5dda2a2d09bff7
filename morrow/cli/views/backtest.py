"""What each run of a back-test cost."""

from typing import Any

from morrow.cli.terminal import Summary, figure, percent, say, show_table
from morrow.evaluation.backtest.field import IN_THE_ENERGIES


def backtest(summary: Summary) -> None:
    results = sorted(summary["results"], key=lambda result: -result["cost"])
    columns: dict[str, list[Any]] = {
        "method": [result["method"] + " (lower bound)" * result["lower_bound"] for result in results],
        "control": [result["control"] for result in results],
    }
    if len({result["level"] for result in results} - {None}) > 1:
        columns["level"] = [result["level"] for result in results]
    swept = dict.fromkeys(key for result in results for key in result["sweep"])
    for key in (key for key in swept if key.removeprefix("plan.") not in columns):
        columns[key] = [result["sweep"].get(key) for result in results]
    columns[f"cost {summary['currency']}"] = [figure(result["cost"]) for result in results]
    if swept:
        columns["mean day"] = [figure(result["mean_day_cost"]) for result in results]
        columns["worst 5% of days"] = [figure(result["worst_days_cost"]) for result in results]
    columns["gap closed"] = [percent(result["gap_closed"]) for result in results]
    for key in ("shortfall_kwh", "surplus_kwh", "unserved_kwh", "fallback_days"):
        if any(result[key] for result in results):
            columns[key.replace("_kwh", " kWh").replace("_", " ")] = [
                figure(each[key], 0) for each in results
            ]
    for key in dict.fromkeys(
        key for result in results for key in result["missed"] if not key.endswith(IN_THE_ENERGIES)
    ):
        columns[key] = [figure(result["missed"].get(key, 0.0), 1) for result in results]
    title = f"Realised costs for {summary['name']}, {summary['from']} to {summary['to']}"
    show_table(title, list(columns), zip(*columns.values(), strict=True))
    say(f"{summary['verdict']['text']}\n")
    if summary["verdict"]["lines"]:
        chosen = "For the site file" if summary["verdict"]["use"] else "The best so far, for the site file"
        say(f"{chosen}:\n", "bold")
        say("\n".join(summary["verdict"]["lines"]) + "\n")
