"""Markdown from docstrings and rows."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Sequence

NOTICE = "<!-- `make reference` writes this page from the code. Change the code, not the page. -->"


def page(title: str, introduction: str, sections: Iterable[str]) -> str:
    parts = (f"# {title}", NOTICE, inspect.cleandoc(introduction), *sections)
    return "\n\n".join(part for part in parts if part) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |" for row in rows
    ]
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines]) if lines else ""


def prose(docstring: str | None) -> str:
    """Indented paragraphs, which hold equations, and lines of options become blocks of code."""
    paragraphs = re.split(r"\n\s*\n", (docstring or "").strip())
    return "\n\n".join(
        f"```text\n{textwrap.dedent(each)}\n```" if each.startswith((" ", "--")) else each
        for each in paragraphs
    )


def alternatives(words: Sequence[str]) -> str:
    *others, last = dict.fromkeys(words)
    return f"{', '.join(others)} or {last}" if others else last
