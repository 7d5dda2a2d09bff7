"""Each command's summary, as tables for the terminal."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from morrow.cli.terminal import figure, percent, say, show_table

if TYPE_CHECKING:
    from morrow.data.reading import Reading

Summary = Mapping[str, Any]

_BOUNDS = {
    "guaranteed": "guaranteed over the uncertainty set",
    "estimate": "an estimate",
    "scenarios": "the range of the scenarios",
}
_SOURCES = {
    "given": "from --state",
    "measured": "measured",
    "published": "from the last published plan",
    "initial": "initial value",
}


def reading(read: "Reading") -> None:
    show_table("Understood", [], read.understood.items())
    for note in read.notes:
        say(f"Note: {note}")


def check(summary: Summary) -> None:
    rows = [
        (
            name,
            each["unit"],
            *(each[end] and each[end][:16].replace("T", " ") for end in ("first", "last")),
            f"{figure(100 * each['coverage'], 1)}%",
            *(figure(each[count], 0) for count in ("gaps", "filled", "stuck")),
        )
        for name, each in summary["series"].items()
    ]
    headers = ["series", "unit", "first", "last", "coverage", "gaps", "filled", "stuck"]
    say(f"The site file is valid. Components: {', '.join(summary['components']) or 'none'}.\n")
    show_table(f"Data of {summary['name']}, in {summary['timezone']}", headers, rows)
    say("Findings" if summary["warnings"] else "Nothing looks wrong.", "bold")
    for finding in summary["warnings"]:
        say(f"- {finding}")
    say()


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
    show_table(f"Forecast scores for {summary['name']}, {_period(summary)}", headers, rows)


def plan(summary: Summary) -> None:
    cost, currency = summary["cost"], summary["currency"]
    rows = [
        ("method", f"{summary['method']}, solved by {summary['solver']}"),
        ("issued", _local(summary["issued_at"])),
        ("valid until", _local(summary["valid_until"])),
        ("data until", _local(summary["data_until"])),
        ("cost of the day", _cost(cost["first_day"], cost["bound"], currency)),
    ]
    if any(cost[key] != value for key, value in cost["first_day"].items()):
        rows.append(("cost of the horizon", _cost(cost, cost["bound"], currency)))
    rows += [
        (key, f"{each['value']:g}{'h' * key.endswith('_for')} ({_SOURCES[each['source']]})")
        for key, each in summary["state"].items()
    ]
    if summary["fallback"]:
        rows.append(("fallback", summary["fallback"]))
    if summary["degraded"]:
        rows.append(("degraded", "yes: see the warnings"))
    show_table(f"Plan for {summary['name']}, {summary['day']}", [], rows)
    if verified := summary.get("verify"):
        _verification(verified, currency)


def _verification(verified: Summary, currency: str) -> None:
    cost, where = verified["cost"], verified["worst_constraint"]
    rows = [
        ("worst violation", f"{verified['worst_violation']:.3g}, of {where}" if where else "none"),
        ("cost", f"{figure(cost['min'])} to {figure(cost['max'])} {currency}, mean {figure(cost['mean'])}"),
        ("within the plan's range", percent(verified["share_within_range"])),
    ]
    show_table(f"Tried on {verified['samples']:,} samples of its set", [], rows)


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
    title = f"Realised costs for {summary['name']}, {_period(summary)}"
    show_table(title, list(columns), zip(*columns.values(), strict=True))
    say(f"{summary['verdict']['text']}\n")


def demo(summary: Summary) -> None:
    say(f"{summary['credit']}\n")
    plan(summary["plan"])
    forecast(summary["forecast"])
    backtest(summary["backtest"])


def _period(summary: Summary) -> str:
    return f"{summary['from']} to {summary['to']}"


def _local(moment: str | None) -> str | None:
    """`2024-05-22T00:00:00+02:00` as `2024-05-22 00:00 +02:00`."""
    return moment and f"{moment[:10]} {moment[11:16]} {moment[19:]}"


def _cost(cost: Summary, bound: str, currency: str) -> str:
    nominal, low, high = (figure(cost[key]) for key in ("nominal", "low", "high"))
    return f"{nominal} {currency}" + (
        "" if low == high else f" ({low} to {high}: {_BOUNDS.get(bound, bound)})"
    )
