"""A job's answer in a sentence or two, from its summary, for the pages of Prefect and MLflow."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

Summary = Mapping[str, Any]


def verdict_of(summary: Summary) -> str:
    return _VERDICTS.get(summary["command"], _done)(summary)


def best_scores(scores: Sequence[Summary]) -> list[Summary]:
    """For each series, the score of the model with the least NRMSE."""
    scored = [score for score in scores if score["nrmse"] is not None and score["nrmse"] >= 0]
    return [
        min((score for score in scored if score["series"] == name), key=lambda score: score["nrmse"])
        for name in dict.fromkeys(score["series"] for score in scored)
    ]


def _plan(summary: Summary) -> str:
    cost = f"{summary['cost']['first_day']['nominal']:,.2f} {summary['currency']}"
    reason = f" Degraded: {summary['warnings'][0]}" if summary["degraded"] and summary["warnings"] else ""
    return f"{summary['day']} is planned ({summary['method']}), to cost {cost}.{reason}"


def _forecast(summary: Summary) -> str:
    sentences = [
        f"For {best['series']}, {best['model']} has the least NRMSE, {best['nrmse']:.1f}%."
        for best in best_scores(summary["scores"])
    ]
    return " ".join(sentences) or _done(summary)


def _size(summary: Summary) -> str:
    sentences = [
        f"The {name} design costs {design['annual_cost']:,.0f} {summary['currency']} a year."
        for name, design in summary["designs"].items()
        if design and design.get("annual_cost") is not None
    ]
    return " ".join(sentences) or _done(summary)


def _done(summary: Summary) -> str:
    return f"{summary['command']} done. Warnings: {len(summary['warnings'])}."


_VERDICTS: dict[str, Callable[[Summary], str]] = {
    "plan": _plan,
    "forecast": _forecast,
    "backtest": lambda summary: summary["verdict"]["text"],
    "size": _size,
}
