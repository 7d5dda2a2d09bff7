"""The quality of a site's data."""

from morrow.cli.terminal import Summary, figure, say, show_table
from morrow.cli.views.links import links


def check(summary: Summary) -> None:
    rows = [
        (
            name,
            each["unit"],
            *(each[end] and each[end][:16].replace("T", " ") for end in ("first", "last")),
            f"{figure(100 * each['coverage'], 1)}%",
            *(figure(each[count], 0) for count in ("gaps", "filled", "stuck", "set_aside")),
        )
        for name, each in summary["series"].items()
    ]
    headers = ["series", "unit", "first", "last", "coverage", "gaps", "filled", "stuck", "set aside"]
    say(f"The site file is valid. Components: {', '.join(summary['components']) or 'none'}.\n")
    show_table(f"Data of {summary['name']}, in {summary['timezone']}", headers, rows)
    links(summary)
    for name, each in summary["series"].items():
        if arrays := each["understood"].get("estimated arrays"):
            say(f"The clear days of {name} look like those of arrays = {arrays}")
    say("Findings" if summary["warnings"] else "Nothing looks wrong.", "bold")
    for finding in summary["warnings"]:
        say(f"- {finding}")
    say()
