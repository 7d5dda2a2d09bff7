"""What `morrow check` found at a site's links."""

from morrow.cli import terminal
from morrow.cli.terminal import Summary


def links(summary: Summary) -> None:
    from morrow.flows.jobs.links import age_text

    rows: list[list[str | None]] = []
    for name, link in summary.get("links", {}).items():
        state = "fails" if link["error"] else "answers"
        for series, reading in link["series"].items():
            value, seconds = reading["value"], reading["age_seconds"]
            shown = None if value is None else f"{value:,.6g} {reading['unit'] or ''}".strip()
            rows.append(
                [name, link["kind"], state, series, shown, None if seconds is None else age_text(seconds)]
            )
        if not link["series"]:
            rows.append([name, link["kind"], state, None, None, None])
    if rows:
        terminal.show_table("Links", ["link", "kind", "state", "series", "last value", "age"], rows)
