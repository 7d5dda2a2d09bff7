"""The report of a fleet: which sites need attention, and a link to each one's own report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from morrow.data.reading.problems import counted
from morrow.evaluation.reports import formats
from morrow.evaluation.reports.blocks import Cell, Section, Stat, Table, Tone
from morrow.evaluation.reports.formats import money, number
from morrow.evaluation.reports.page import page

Row = Mapping[str, Any]
TONES: dict[str, Tone] = {"failed": "bad", "degraded": "warn", "ok": "good"}


def fleet_report(rows: Sequence[Row], footnote: str = "") -> str:
    """Each row has a site's `name`, `status`, `error`, `folder` (beside this report) and `summary`."""
    rows = sorted(rows, key=lambda row: list(TONES).index(row["status"]))
    counts = Counter(row["status"] for row in rows)
    done = [row for row in rows if row["summary"]]
    troubles: list[list[str | Cell]] = [
        [_name(row), _status(row), _reason(row)] for row in rows if row["status"] != "ok"
    ]
    attention = Table("", ["Site", "Status", "Why"], troubles, text_columns=3)
    command = done[0]["summary"]["command"] if done else None
    subject, table = {"plan": ("Plans", _plans), "backtest": ("Back-tests", _backtests)}.get(
        str(command), ("Runs", _runs)
    )
    return page(
        "Fleet",
        f"{subject} of {counted(len(rows), 'site')}",
        _answer(rows, counts),
        [
            Section("Needs attention", [attention] if troubles else []),
            Section(subject, [table(done)] if done else []),
        ],
        stats=[
            Stat(status, number(counts[status]), tone=tone if counts[status] else "")
            for status, tone in reversed(TONES.items())
        ],
        tone=TONES[rows[0]["status"]] if rows else "",
        footnote=footnote,
    )


def _answer(rows: Sequence[Row], counts: Mapping[str, int]) -> str:
    if counts["ok"] == len(rows):
        return "Every site succeeded."
    sentences = []
    for status, words in (("failed", "failed"), ("degraded", "ran degraded")):
        if names := [row["name"] for row in rows if row["status"] == status]:
            sentences.append(
                f"{len(names)} of {counted(len(rows), 'site')} {words}: {formats.listed(names)}."
            )
    return " ".join(sentences)


def _name(row: Row) -> Cell:
    return Cell(row["name"], link=row["folder"] and f"{row['folder']}/report.html")


def _status(row: Row) -> Cell:
    return Cell(row["status"], TONES[row["status"]])


def _reason(row: Row) -> str:
    summary = row["summary"] or {}
    return str(row["error"] or summary.get("fallback") or " ".join(summary.get("warnings", ())[:3]))


def _table(rows: Sequence[Row], headers: list[str], cells: list[list[str]], text_columns: int) -> Table:
    body: list[list[str | Cell]] = [
        [_name(row), _status(row), *own, number(len(row["summary"]["warnings"]))]
        for row, own in zip(rows, cells, strict=True)
    ]
    return Table("", ["Site", "Status", *headers, "Warnings"], body, text_columns=2 + text_columns)


def _runs(rows: Sequence[Row]) -> Table:
    return _table(rows, [], [[] for _ in rows], text_columns=0)


def _plans(rows: Sequence[Row]) -> Table:
    def cells(plan: Row) -> list[str]:
        cost = plan["cost"]["first_day"]
        amounts = (money(cost[key], plan["currency"]) for key in ("nominal", "low", "high"))
        return [plan["method"], formats.day(plan["day"]), *amounts]

    headers = ["Method", "Day", "Cost of the day", "Low", "High"]
    return _table(rows, headers, [cells(row["summary"]) for row in rows], text_columns=1)


def _backtests(rows: Sequence[Row]) -> Table:
    def cells(backtest: Row) -> list[str]:
        verdict = backtest["verdict"]
        saving = verdict["saving_over_rule" if verdict["best"] == backtest["baseline"] else "saving"]
        return [
            verdict["use"] or "too few days to say",
            verdict["best"],
            saving["against"],
            formats.UNDEFINED
            if saving["low"] is None
            else f"{number(saving['per_year'])} {backtest['currency']}",
            formats.span(saving["low"], saving["high"]),
        ]

    headers = ["Use", "Best plan", "Against", "Saving a year", "Interval"]
    return _table(rows, headers, [cells(row["summary"]) for row in rows], text_columns=3)
