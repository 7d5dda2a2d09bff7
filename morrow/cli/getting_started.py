"""`demo` and `init`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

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


def _file(flag: str, help: str) -> Any:
    return Option(flag, metavar="FILE", help=help, rich_help_panel="From your files")


def _fact(flag: str, unit: str, help: str) -> Any:
    return Option(flag, metavar=unit, help=help, rich_help_panel="Without a meter")


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder for site.toml. It names the site.")],
    template: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="battery (the default), home, depot, industrial, district, microgrid, hub or campus.",
        ),
    ] = None,
    pv: Annotated[Path | None, _file("--pv", "Your PV's production.")] = None,
    load: Annotated[Path | None, _file("--load", "Your load.")] = None,
    imported: Annotated[
        Path | None, _file("--import", "Without --load: what you take from the grid.")
    ] = None,
    exported: Annotated[Path | None, _file("--export", "With --import: what you feed in.")] = None,
    charge: Annotated[Path | None, _file("--charge", "With --import: what a battery takes.")] = None,
    discharge: Annotated[Path | None, _file("--discharge", "With --import: what a battery gives.")] = None,
    prices: Annotated[Path | None, _file("--prices", "Your day-ahead prices.")] = None,
    latitude: Annotated[float | None, _fact("--latitude", "DEGREES", "North of the equator.")] = None,
    longitude: Annotated[float | None, _fact("--longitude", "DEGREES", "East of Greenwich.")] = None,
    pv_kw: Annotated[float | None, _fact("--pv-kw", "KW", "The PV's rated power.")] = None,
    yearly_kwh: Annotated[float | None, _fact("--yearly-kwh", "KWH", "What the site uses in a year.")] = None,
    home_assistant: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Propose a site from the energy dashboard. The token is in HOME_ASSISTANT_TOKEN.",
        ),
    ] = None,
    timezone: Annotated[
        str | None, Option(metavar="ZONE", help="The site's zone, like Europe/Zurich.")
    ] = None,
    overrides: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A site key, like series.pv.unit=W. Repeats."),
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace files that are already there.")] = False,
    as_json: Json = False,
    _no_track: NeverTracked = False,
) -> None:
    """Write a commented site file: from a template, your files, a few facts or Home Assistant."""
    from morrow.flows.jobs.init import init_from_files, init_from_home_assistant, init_from_template
    from morrow.flows.site.document import name_for

    flows = {"import": imported, "export": exported, "charge": charge, "discharge": discharge}
    given = {"pv": pv, "load": load, **flows, "spot": prices}
    files = {name: file for name, file in given.items() if file is not None}
    facts = (latitude, longitude, pv_kw, yearly_kwh)
    is_own = bool(files) or any(fact is not None for fact in facts)
    if home_assistant is not None:
        if is_own or template:
            raise InputError("--home-assistant finds the site itself. Change its proposal with --set.")
        zone = [f"timezone={timezone}"] if timezone else []
        site = init_from_home_assistant(
            folder, home_assistant, overrides=zone + (overrides or []), force=force
        )
    elif not is_own:
        if timezone or overrides:
            raise InputError(
                "--timezone and --set go with --pv FILE or the like. A template is edited by hand."
            )
        site = init_from_template(folder, template or "battery", name=name_for(folder), force=force)
    elif template in (None, "battery"):
        from morrow.flows.site.starter import Facts

        site = init_from_files(
            folder, files, Facts(*facts), timezone=timezone, overrides=overrides or [], force=force
        )
    else:
        raise InputError(
            f"Your files and facts make a battery site. Leave them out to start from {template}."
        )
    if as_json:
        terminal.show_json({"format": 1, "site": site})
    else:
        terminal.say(f"Wrote {site}. Its comments say what to change and what to run. First:")
        terminal.say(f"\n  morrow check {shlex.quote(str(site))}", "bold")
