"""Markdown for the pages of Prefect and MLflow, in which a user's text stays text."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from morrow.flows.runtime.credentials import hide_credentials


def escape(text: object) -> str:
    one_line = " ".join(hide_credentials(str(text)).split())
    return re.sub(r"[\\`*_\[\]<>|&#~$]", lambda match: f"&#{ord(match[0])};", one_line)


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {escape(line)}" for line in lines)


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    names = list(rows[0])
    lines = [
        map(escape, names),
        ["---"] * len(names),
        *([_cell(row[name]) for name in names] for row in rows),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    return "" if value is None else f"{value:,.2f}" if isinstance(value, float) else escape(value)
