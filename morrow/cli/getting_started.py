"""`demo` and `init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from morrow.cli import terminal, views
from morrow.cli.options import Json, NeverTracked, NoTrack, Out, Overrides, Solver
from morrow.cli.running import show, writable
from morrow.data.errors import InputError
from morrow.flows.runtime.workspace import workspace


def demo(
    solver: Solver = "auto",
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    no_track: NoTrack = False,
) -> None:
    """Forecast, back-test and plan a site with bundled, measured PV."""
    from morrow.flows.orchestration.demo import demo as run_demo

    out = writable(out or workspace() / "demo")
    summary = run_demo(
        out, overrides=overrides or [], solver=solver, track=not no_track, stage=terminal.working
    )
    show(summary, views.demo, as_json, out)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for site.toml.")],
    template: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="battery (the default), home, depot, industrial, district, microgrid, hub or campus.",
        ),
    ] = None,
    pv: Annotated[Path | None, Option(metavar="FILE", help="Your PV export: makes a battery site.")] = None,
    load: Annotated[Path | None, Option(metavar="FILE", help="With --pv: your load.")] = None,
    prices: Annotated[Path | None, Option(metavar="FILE", help="With --pv: your day-ahead prices.")] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="With --pv: the site's zone, like Europe/Zurich.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="With --pv: a site key, like series.pv.unit=W. Repeats."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace files that are already there.")] = False,
    as_json: Json = False,
    _no_track: NeverTracked = False,
) -> None:
    """Write a commented site file, from a template or from your files."""
    from morrow.flows.jobs.init import init_from_files, init_from_template

    if pv is None:
        if load or prices or timezone or overrides:
            raise InputError(
                "--load, --prices, --timezone and --set go with --pv FILE. A template is edited by hand."
            )
        site = init_from_template(folder, template or "battery", force=force)
    elif template in (None, "battery"):
        site = init_from_files(
            folder, pv, load, prices, timezone=timezone, overrides=overrides or [], force=force
        )
    else:
        raise InputError(f"--pv writes a battery site. Leave out --pv to start from the template {template}.")
    if as_json:
        terminal.show_json({"format": 1, "site": site})
    else:
        terminal.say(f"Wrote {site}. Its comments say what to change and what to run. First:")
        terminal.say(f"\n  morrow check {shlex.quote(str(site))}", "bold")
