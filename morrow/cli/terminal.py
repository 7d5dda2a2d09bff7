"""All that the commands print. Results go to standard output, the rest to standard error.

Text is shown as it is: never read as markup, and without control characters.
"""

import logging
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

from morrow.flows.runtime.credentials import hide_credentials

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

Summary = Mapping[str, Any]

MISSING = "-"

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FIGURE = re.compile(r"[-+>]?[\d,.]*( ?%)?")
_UNLIMITED_WIDTH = 1000
_QUIET_SECONDS = 3


def say(text: str = "", style: str = "") -> None:
    _console().print(_text(text, style), soft_wrap=True)


def note(text: str) -> None:
    _console(stderr=True).print(_text(text, "dim"), soft_wrap=True)


def warn(text: str) -> None:
    _console(stderr=True).print(_text("Warning:", "bold yellow"), _text(text), soft_wrap=True)


def fail(text: str) -> None:
    _console(stderr=True).print(_text("Error:", "bold red"), _text(hide_credentials(text)), soft_wrap=True)


def show_json(summary: Any) -> None:
    from morrow.flows.outputs.files import to_json

    print(to_json(summary), end="", flush=True)


def show_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table whose columns of figures are aligned right. Without headers, a list of labels and values."""
    from rich import box
    from rich.table import Table

    cells = [[MISSING if cell is None else str(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_header=bool(headers), show_edge=False, pad_edge=False)
    table.collapse_padding = True
    for place, column in enumerate(zip(*cells, strict=True)):
        figures = bool(headers) and all(_FIGURE.fullmatch(cell) for cell in column)
        header = _text(headers[place]) if headers else ""
        style = "" if headers or place else "dim"
        table.add_column(header, justify="right" if figures else "left", overflow="fold", style=style)
    for row in cells:
        table.add_row(*map(_text, row))
    say(title, "bold")
    _console().print(table)
    say()


def figure(value: float | None, decimals: int = 2) -> str:
    return MISSING if value is None or value != value else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def percent(share: float | None) -> str:
    return MISSING if share is None else f"{figure(100 * share, 0)}%"


@contextmanager
def working(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback for the work done and the work in all. Meanwhile, standard output stays clean."""
    reporting = _progress_bar if sys.stderr.isatty() else _progress_lines
    with _output_to_stderr(), reporting(label) as report:
        yield report


@contextmanager
def _progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    from rich import progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=_console(stderr=True), transient=True) as bar:
        task = bar.add_task(_text(label).plain, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


@contextmanager
def _progress_lines(label: str) -> Iterator[Callable[[int, int], None]]:
    """For a log file: a line for each tenth of the work, if that takes a while."""
    shown, shown_at = 0, time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal shown, shown_at
        tenths = 10 * done // max(total, 1)
        if tenths > shown and time.monotonic() - shown_at > _QUIET_SECONDS:
            shown, shown_at = tenths, time.monotonic()
            note(f"{label}: {done:,} of {total:,}")

    yield report


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Solvers and child processes write to the descriptor itself, so it moves as well as `sys.stdout`."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    stream = sys.stderr if stderr else sys.stdout
    return Console(stderr=stderr, highlight=False, width=None if stream.isatty() else _UNLIMITED_WIDTH)


def _text(text: str, style: str = "") -> "Text":
    from rich.text import Text

    encoding = sys.stdout.encoding or "utf-8"
    return Text(_CONTROL.sub(" ", text).encode(encoding, "replace").decode(encoding), style)


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else note)(hide_credentials(record.getMessage()))


LOG = _LogHandler()
