"""Follow a page of the manual as its reader would. The tests and the screenshots both go through here.

Its blocks of code are taken in order, in the current folder:

    sh                            commands; with a title, they keep running in another terminal
    toml or csv, with a title     tables to put into that site file, or that file's whole content
    python                        code, which shares its names with the page's other blocks
    text, after sh or python      lines of the output, in which … stands for anything

A command's figures are compared only if they have decimals, and then within `TOLERANCE`, since solvers choose
differently among equally good plans. A block that follows the comment `<!-- not run -->` is passed over.
"""

import contextlib
import io
import re
import shlex
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

DOCS = Path(__file__).parents[1]
FENCE = re.compile(r'^(<!-- not run -->\n+)?```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
FIGURE = r"(-?\d[\d,]*\.\d+)"
TOLERANCE = 0.02  # of the largest figure in the line

Run = Callable[[list[str]], tuple[int, str]]  # a command's words, to its exit status and all its output
Start = Callable[[list[str]], object]


@dataclass(frozen=True)
class Block:
    language: str
    title: str
    code: str
    shown: str = ""


def blocks_of(text: str) -> list[Block]:
    found = FENCE.findall(text)
    outputs = [code if language == "text" else "" for _, language, _, code in found[1:]] + [""]
    return [Block(*each[1:], shown) for each, shown in zip(found, outputs, strict=True) if not each[0]]


def follow(text: str, run: Run, start: Start) -> dict[str, Any]:
    """The names that the page's Python defines. Raises AssertionError where the page is wrong."""
    names: dict[str, Any] = {"__name__": "__main__"}
    for block in blocks_of(text):
        if block.language == "sh":
            _type(block, run, start)
        elif block.language == "python":
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block.code, names)
            assert block.shown in printed.getvalue(), f"{block.code}\nprints\n{printed.getvalue()}"
        elif block.language == "toml" and block.title:
            _put_tables(Path(block.title), tomllib.loads(block.code))
        elif block.language == "csv":
            Path(block.title).write_text(block.code, encoding="utf-8")
    return names


def _type(block: Block, run: Run, start: Start) -> None:
    commands = [shlex.split(line, comments=True) for line in block.code.replace("\\\n", " ").splitlines()]
    if block.title:
        for command in commands:
            start(command)
        return
    output = ""
    for command in commands:
        status, printed = run(command)
        fails = block.shown.startswith("Error") or "# exits with 1" in block.code
        assert bool(status) == fails, f"{shlex.join(command)} exits with {status}:\n{printed}"
        output += printed
    for part in re.split(r"\n|…", block.shown):
        assert _prints(output, part), f"{block.code}does not print {part!r}, but\n{output}"


def _prints(output: str, part: str) -> bool:
    """The same letters and about the same figures, whatever the layout, the times and the ports."""
    tokens = re.finditer(rf"{FIGURE}|[^\W\d]", part)
    pattern = r"[\W\d]*?".join(FIGURE if each[1] else each[0] for each in tokens)
    shown = _numbers(re.findall(FIGURE, part))
    margin = TOLERANCE * max(map(abs, shown), default=0)
    return any(
        all(abs(one - other) <= margin for one, other in zip(_numbers(found.groups()), shown, strict=True))
        for found in re.finditer(pattern, output)
    )


def _numbers(figures: Iterable[str]) -> list[float]:
    return [float(each.replace(",", "")) for each in figures]


def _put_tables(path: Path, tables: dict[str, Any]) -> None:
    """Each key replaces the one of its name in its table, and the table's other keys stay."""
    site = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    for key, value in tables.items():
        if not isinstance(value, dict):
            site[key] = value
        elif all(isinstance(each, dict) for each in value.values()):
            for name, keys in value.items():
                site.setdefault(key, {}).setdefault(name, {}).update(keys)
        else:
            site.setdefault(key, {}).update(value)
    path.parent.mkdir(exist_ok=True)
    path.write_text(tomli_w.dumps(site), encoding="utf-8")
