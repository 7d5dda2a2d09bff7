"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from morrow.optimization.choices import SolverName

SiteFile = Annotated[Path, Argument(metavar="SITE", help="A site file, or a folder with a site.toml.")]
Sites = Annotated[list[Path], Argument(metavar="SITE", help="Site files, or folders with a site.toml.")]

Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder to write. Default: one in the workspace.")
]
Json = Annotated[bool, Option("--json", help="Print the summary as JSON, alone on standard output.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a site key, like plan.level=0.8. Repeats."),
]
Solver = Annotated[
    SolverName, Option("--solver", help="auto is Gurobi where its licence allows, and else HiGHS.")
]
NoTrack = Annotated[bool, Option("--no-track", help="Run without Prefect and MLflow.")]
NeverTracked = Annotated[bool, Option("--no-track", hidden=True)]  # so that a script can always pass it
Cluster = Annotated[
    str | None,
    Option("--cluster", metavar="ADDRESS", help="A Dask scheduler for several sites. Default: a local one."),
]
Workers = Annotated[
    int | None, Option("--workers", metavar="N", min=1, help="Processes to use. Default: one for each core.")
]
