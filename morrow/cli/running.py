"""Running a job for one site or several, and showing how it went."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from morrow.cli import terminal
from morrow.cli.terminal import Summary
from morrow.flows.jobs.requests import Request
from morrow.flows.orchestration.session import session
from morrow.flows.runtime.workspace import site_folder, workspace, writing_to_workspace

if TYPE_CHECKING:
    from morrow.flows.site.definition import Site

View = Callable[[Summary], None]


def run_and_show(
    request: Request,
    view: View,
    sites: Sequence[Path],
    overrides: Sequence[str] | None,
    out: Path | None,
    as_json: bool,
    track: bool,
    cluster: str | None = None,
    workers: int | None = None,
) -> None:
    """Run the request's job, and show its summary through `view` or as JSON."""
    if len(sites) > 1 or cluster:
        _run_fleet(request, sites, overrides or (), out, as_json, track, cluster, workers)
        return

    @cache
    def prepared() -> tuple["Site", Path]:
        from morrow.flows.orchestration.running import job_of
        from morrow.flows.site.definition import load_site

        site = load_site(sites[0], overrides or ())
        folder = writable(out or site_folder(site.name) / "results" / request.job)
        job_of(request)
        return site, folder

    with writing_to_workspace(workspace()), session() as current:
        if track and sites[0].exists():
            current.connect(meanwhile=prepared)
        site, folder = prepared()
        from morrow.flows.orchestration.running import run

        with terminal.working(f"{request.job} {site.name}") as progress:
            outcome = run(site, request, track=track, out=folder, progress=progress)
    show(outcome.summary, view, as_json, folder, outcome.links)


def writable(out: Path) -> Path:
    from morrow.flows.outputs.files import require_writable

    out = out.expanduser().absolute()
    require_writable(out)
    return out


def show(
    summary: Summary, view: View, as_json: bool, out: Path, links: Mapping[str, str] | None = None
) -> None:
    if as_json:
        terminal.show_json(summary)
    else:
        view(summary)
    if summary.get("command") != "check":  # whose warnings are its result
        for warning in summary.get("warnings", ()):
            terminal.warn(warning)
    tell = terminal.note if as_json else terminal.say
    tell(f"Files:  {out}\nReport: {out / 'report.html'}")
    if links:
        from morrow.flows.tracking.links import running_ui

        tell(f"MLflow: {next(iter(links.values()))}" + ("" if running_ui() else " (start `morrow ui` first)"))


def _run_fleet(
    request: Request,
    sites: Sequence[Path],
    overrides: Sequence[str],
    out: Path | None,
    as_json: bool,
    track: bool,
    cluster: str | None,
    workers: int | None,
) -> None:
    from morrow.flows.fleet import run_fleet

    out = writable(out or workspace() / "results" / request.job)
    with terminal.working(f"{request.job} {len(sites)} sites") as progress:
        summary = run_fleet(
            request,
            sites,
            overrides=overrides,
            out=out,
            track=track,
            cluster=cluster,
            progress=progress,
            workers=workers,
        )
    show(summary, _show_fleet, as_json, out)
    failed = [site for site in summary["sites"] if site["status"] == "failed"]
    for site in failed:
        terminal.fail(f"{site['name']} failed: {site['error']}")
    if failed:
        raise typer.Exit(1)


def _show_fleet(summary: Summary) -> None:
    rows = [(site["name"], site["status"], site["path"]) for site in summary["sites"]]
    terminal.show_table(f"{len(rows)} sites", ["site", "status", "file"], rows)
