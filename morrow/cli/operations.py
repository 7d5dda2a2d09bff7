"""Running sites every night: `serve`, `nightly`, `status` and `ui`."""

import os
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from morrow.cli import terminal
from morrow.cli.options import Json, NeverTracked, NoTrack, Overrides, SiteFile, Sites, Solver
from morrow.flows.runtime.workspace import KEEP_DAYS, MOST_KEEP_DAYS

if TYPE_CHECKING:
    from morrow.flows.serving.serve import Addresses


def _port(flag: str, server: str, usual: int) -> Any:
    help_text = f"The port of {server}. Default: {usual}, or any if that is taken."
    return Option(flag, metavar="PORT", min=1, max=65535, help=help_text)


KeepDays = Annotated[
    int | None,
    Option(
        "--keep-days",
        metavar="N",
        min=1,
        max=MOST_KEEP_DAYS,
        help="Each night, delete plans, runs and logs older than this. Default: keep them all.",
    ),
]


def serve(
    sites: Sites,
    overrides: Overrides = None,
    solver: Solver = "auto",
    prefect_port: Annotated[int | None, _port("--prefect-port", "Prefect", 4200)] = None,
    mlflow_port: Annotated[int | None, _port("--mlflow-port", "MLflow", 5000)] = None,
    keep_days: KeepDays = None,
) -> None:
    """Plan each site every night, with the Prefect and MLflow UIs."""
    import pandas as pd

    from morrow.flows.outputs.publishing import LATEST, plans_folder
    from morrow.flows.serving.serve import serve as serve_sites
    from morrow.flows.site.definition import load_site
    from morrow.flows.site.schedule import cron_of, day_for, next_due

    _retain(keep_days)
    loaded = [load_site(path, overrides or ()) for path in sites]

    def ready(addresses: "Addresses") -> None:
        rows = []
        for site in loaded:
            due = next_due(site, pd.Timestamp.now("UTC"))
            when = f"{due.tz_convert(site.clock.timezone):%Y-%m-%d %H:%M} {site.clock.timezone}"
            rows.append(
                (site.name, cron_of(site), when, day_for(site.clock, due), plans_folder(site.name) / LATEST)
            )
        terminal.show_table("Nightly plans", ["site", "cron", "next run", "plans", "published to"], rows)
        terminal.say(f"Prefect: {addresses.prefect_ui}")
        terminal.say(f"MLflow:  {addresses.mlflow or 'unavailable'}")
        variables = f"PREFECT_API_URL={addresses.prefect_api} PREFECT_UI_URL={addresses.prefect_ui}"
        terminal.say(f"For Prefect's own commands: export {variables}")
        terminal.say("Serving. Stop with Ctrl-C.", "bold")

    serve_sites(loaded, ready, solver=solver, prefect_port=prefect_port, mlflow_port=mlflow_port)
    terminal.note("Stopped.")


def nightly(
    site: SiteFile,
    day: Annotated[
        str | None, Option("--day", metavar="DAY", help="The day to plan. Default: the one now due.")
    ] = None,
    overrides: Overrides = None,
    solver: Solver = "auto",
    as_json: Json = False,
    no_track: NoTrack = False,
    keep_days: KeepDays = None,
) -> None:
    """Run one night now and publish its plan, as `serve` does on schedule."""
    from morrow.cli import running, views
    from morrow.flows.jobs.dates import parse_day
    from morrow.flows.nightly.night import nightly as run_night
    from morrow.flows.site.definition import load_site

    _retain(keep_days)
    loaded = load_site(site, overrides or ())
    planned = parse_day(day, "--day") if day else None
    with terminal.working(f"nightly {loaded.name}"):
        outcome = run_night(loaded, day=planned, solver=solver, track=not no_track)
    assert outcome.out is not None
    running.show(outcome.summary, views.plan, as_json, outcome.out, outcome.links)


def status(
    sites: Sites,
    overrides: Overrides = None,
    strict: Annotated[
        bool, Option("--strict", help="Also exit with 1 if the last night was not ok.")
    ] = False,
    as_json: Json = False,
    no_track: NeverTracked = False,
) -> None:
    """Show the last night's outcome. Exits with 1 if no valid plan covers the present."""
    from morrow.flows.nightly.status import status_of_sites

    summary = status_of_sites(sites, overrides or ())
    if as_json:
        terminal.show_json(summary)
    else:
        headers = ["site", "last night", "for", "plan in force", "valid until", "next run"]
        terminal.show_table("Status", headers, map(_status_row, summary["sites"]))
    for site in summary["sites"]:
        for reason in filter(None, [site["error"], *site.get("warnings", ())]):
            terminal.warn(f"{site['name']}: {reason}")
        if not site["covered"]:
            terminal.fail(f"{site['name']}: no valid plan covers the present.")
        for command in site.get("remedies", ()):
            terminal.note(f"To plan it now, run: {command}")
    if any(
        not site["covered"] or (strict and site["status"] not in ("ok", "running"))
        for site in summary["sites"]
    ):
        raise Exit(1)


def claim(site: SiteFile, overrides: Overrides = None) -> None:
    """Give a name, with its plans and history, to this site file. --set values become the site's own."""
    from morrow.flows.site.definition import load_site
    from morrow.flows.site.ownership import hand_over

    loaded = load_site(site, overrides or ())
    earlier = hand_over(loaded)
    instead = f", and no longer to {earlier}" if earlier else ""
    terminal.say(f"The name {loaded.name!r} belongs to {loaded.path}{instead}.")


def ui(port: Annotated[int | None, _port("--port", "MLflow", 5000)] = None) -> None:
    """Open this workspace's past runs in the MLflow UI."""
    from morrow.flows.serving.serve import show_runs

    show_runs(lambda address: terminal.say(f"MLflow: {address}"), port)


def _retain(keep_days: int | None) -> None:
    """Through the environment, which the runs of `serve` inherit."""
    if keep_days is not None:
        os.environ[KEEP_DAYS] = str(keep_days)


def _status_row(site: dict[str, Any]) -> list[str | None]:
    plan = site.get("plan") or {}
    moments = (plan.get("valid_until"), site.get("next_run"))
    shown = [moment and f"{datetime.fromisoformat(moment):%Y-%m-%d %H:%M%z}" for moment in moments]
    return [site["name"], site["status"], site.get("day"), plan.get("day", "none"), *shown]
