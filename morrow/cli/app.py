"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from morrow.cli import editing, getting_started, inspecting, live, operations, scheduling, sizing, studies

COMMANDS: list[Callable[..., None]] = [
    getting_started.demo,
    getting_started.init,
    inspecting.read,
    inspecting.check,
    editing.schema,
    studies.forecast,
    scheduling.plan,
    scheduling.dispatch,
    studies.backtest,
    sizing.size,
    live.run,
    operations.serve,
    operations.nightly,
    operations.status,
    operations.claim,
    operations.ui,
]

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit status: 0 done, 2 bad input, 3 no feasible plan, 1 anything else.",
)
for command in COMMANDS:
    app.command()(command)


@app.callback(invoke_without_command=True)
def morrow(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Forecast a site's PV and loads, schedule its plant under that uncertainty, and back-test the result.

    New here? Try `morrow demo`, then `morrow init DIR --pv YOUR_EXPORT.csv`.
    """
    if version:
        from importlib import metadata

        print(f"morrow {metadata.version('morrow')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())
