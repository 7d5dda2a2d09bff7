"""The reference of the commands, from their own help."""

import re
from collections.abc import Iterator
from typing import Any

import typer

from docs.tools.markdown import alternatives, page, prose, table
from morrow.cli.app import app

INTRODUCTION = """
`morrow COMMAND --help` prints the same. [Using the commands](../commands.md) explains what they share, the
files that they write, and their exit status.
"""


def commands_page() -> str:
    commands = typer.main.get_command(app).commands
    overview = [(f"[`{name}`](#{name})", each.help.split("\n\n")[0]) for name, each in commands.items()]
    sections = [part for name, command in commands.items() for part in _section(name, command)]
    return page("Commands", INTRODUCTION, [table(["command", "what it does"], overview), *sections])


def _section(name: str, command: Any) -> Iterator[str]:
    context = typer.Context(command, info_name=name)
    usage = " ".join(command.collect_usage_pieces(context)).replace("{", "").replace("}", "")
    records = [record for each in command.params if (record := each.get_help_record(context))]
    yield f"## `{name}`"
    yield f"```text\nmorrow {name} {usage}\n```"
    yield prose(command.help)
    yield table(["argument or option", "meaning"], (_row(*record) for record in records))


def _row(flags: str, meaning: str) -> tuple[str, str]:
    flags = re.sub(r", --\w+_\w+| <(path|str|list\[Path\])>", "", flags)
    if choices := re.search(r" <?(\S+\|[^\s>]+)>?$", flags):
        flags = f"{flags[: choices.start()]} CHOICE"
        meaning = f"{alternatives([f'`{each}`' for each in choices[1].split('|')])}. {meaning}"
    meaning = re.sub(r"\s+\[default: ([^;\]]+)[^\]]*\]$", r" Default: \1.", meaning)
    meaning = re.sub(r"\s+\[required\]$", " Required.", meaning)
    return f"`{flags}`", re.sub(r"\s+\[[^\]]*x[<>]=[^\]]*\]$", "", meaning)
