"""What a flow run's page says of a job's summary."""

from collections.abc import Mapping
from typing import Any

from morrow.flows.outputs.markdown import bullets, escape, table
from morrow.flows.outputs.verdicts import verdict_of

LINK_TEXTS = {
    "Compare": "Compare the runs side by side in MLflow",
    "Run": "Open this run in MLflow",
    "Report": "Open the report",
}
_TABLES = {
    "scores": ("series", "model", "nrmse", "nmae", "r2", "crps", "calibration_max"),
    "results": ("name", "cost", "gap_closed", "shortfall_kwh", "fallback_days"),
    "sites": ("name", "status", "error"),
    "recent": ("figure", "value"),
}
_FACTS = ("issued_at", "valid_until", "data_until", "method", "solver", "fallback", "folder")


def headline(summary: Mapping[str, Any]) -> str:
    if "sites" in summary:
        failed = f" Failed: {', '.join(summary['failed'])}." if summary["failed"] else ""
        return (
            f"{len(summary['sites']) - len(summary['failed'])} of {len(summary['sites'])} sites done.{failed}"
        )
    return f"{summary['name']}: {verdict_of(summary)}"


def page(summary: Mapping[str, Any], links: Mapping[str, str]) -> str:
    parts = [f"**{escape(headline(summary))}**"]
    parts.append("\n".join(f"- [{LINK_TEXTS[label]}](<{address}>)" for label, address in links.items()))
    if lines := summary.get("verdict", {}).get("lines"):
        parts += ["### For the site file", bullets(lines)]
    parts.append("### Details")
    parts.append(bullets(f"{key.replace('_', ' ')}: {summary[key]}" for key in _FACTS if summary.get(key)))
    if summary.get("warnings"):
        parts += ["### Warnings", bullets(summary["warnings"])]
    if state := summary.get("state"):
        parts += ["### Starting state", table([{"of": key, **entry} for key, entry in state.items()])]
    for key, columns in _TABLES.items():
        if rows := summary.get(key):
            parts += [
                f"### {key.title()}",
                table([{name: row.get(name) for name in columns} for row in rows]),
            ]
    return "\n\n".join(parts)
