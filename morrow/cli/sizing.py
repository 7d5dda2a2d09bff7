"""`size`: which units to build, and how large."""

from morrow.cli.flags import flags
from morrow.cli.options import Json, NoTrack, Out, Overrides, SiteFile
from morrow.cli.running import run_and_show
from morrow.cli.terminal import Summary, figure, say, show_table
from morrow.flows.jobs.requests import SizeRequest


@flags
def size(
    site: SiteFile,
    request: SizeRequest,
    overrides: Overrides = None,
    out: Out = None,
    as_json: Json = False,
    no_track: NoTrack = False,
) -> None:
    """Choose which of the site's candidates to build, and how large.

    Finds the cheapest design for nominal demands and prices, and the cheapest for their worst case, and
    writes both as site files for `morrow backtest`. To size a site's battery, add for example:

    --set 'candidate.battery={ max_size = 500, unit_cost = 300 }'
    """
    run_and_show(request, _show, [site], overrides, out, as_json, track=not no_track)


def _show(summary: Summary) -> None:
    designs = summary["designs"]
    sizes = [
        (name, *(figure(designs[each]["units"][name] or None, 1) for each in ("nominal", "robust")), measure)
        for name, measure in summary["measures"].items()
    ]
    say(f"Sized on {summary['periods']}.\n")
    show_table(f"What to build at {summary['name']}", ["unit", "nominal", "robust", "size in"], sizes)
    costs = [
        (
            label,
            *(figure(design[key], 0) for key in ("investment", "operating_cost", "annual_cost")),
            None if design.get("above_nominal") is None else f"{design['above_nominal']:+.1%}",
        )
        for label, design in (
            ("nominal", designs["nominal"]),
            (f"robust, worst case at omega = {summary['omega']:g}", designs["robust"]),
            ("robust, at nominal values", designs["robust_at_nominal"]),
            *([("building nothing", summary["existing"])] if summary["existing"]["feasible"] else []),
        )
    ]
    headers = ["design", "investment", "operation a year", "total a year", "above nominal"]
    show_table(f"Costs in {summary['currency']}", headers, costs)
    say(f"{summary['verdict']}\n")
