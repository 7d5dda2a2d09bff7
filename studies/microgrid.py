"""Static plans against decision rules, as in Hönen, Hurink and Zwart: by scenario, and by device."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from typing import Any

from morrow.flows.site.definition import Site, load_site
from morrow.optimization.control.verify import verify
from studies.sites import plan_once, shown
from studies.tables import table

QUICK = ("step=1h", "plan.horizon=24h", "plan.reveal=12h")
FILES = {"A": "scenario-a.toml", "B": "site.toml", "C": "scenario-c.toml"}
STATIC, ROBUST, ALL = "static", "`robust`", "all rules"
# The flows of the site's `adjust` that keep their rules.
DEVICES = {
    STATIC: (),
    "PV": ("roofs.*",),
    "vehicles": ("car_*",),
    "battery": ("battery.*",),
    "generator": ("generator.*", "fuel.*"),
    "intraday": ("intraday.*",),
    "vehicles, PV and intraday": ("car_*", "roofs.*", "intraday.*"),
    ALL: ("*",),
}


@dataclass(frozen=True)
class Costs:
    worst_case: float
    mean: float


def run(site: Site, quick: bool, solver: str) -> Iterator[str]:
    draws, violations = 10 if quick else 100, []

    @cache
    def costs(scenario: str, structure: str, second_solve: bool = True) -> Costs:
        chosen = load_site(site.path.with_name(FILES[scenario]), site.overrides)
        keys = {"plan.second_solve": second_solve, "plan.time_limit": "1h", **structured(chosen, structure)}
        plan = plan_once(chosen.with_overrides(keys), solver)
        tried = verify(plan, draws, corners=False)
        violations.append(tried["worst_violation"])
        return Costs(plan.objective, tried["cost"]["mean"])

    rows: list[Mapping[str, object]] = [
        {"scenario": scenario}
        | {f"worst case, {each}": costs(scenario, each).worst_case for each in (STATIC, ROBUST, ALL)}
        | {f"mean, {each}": costs(scenario, each).mean for each in (STATIC, ROBUST, ALL)}
        for scenario in shown(["B"] if quick else list(FILES), "Scenarios")
    ]
    yield table(f"Cost in {site.currency}: the worst case, and the mean of {draws} draws:", rows)

    rows = []
    for structure in shown([STATIC, "vehicles", ALL] if quick else list(DEVICES), "Devices"):
        once, twice = costs("B", structure, False), costs("B", structure)
        rows.append(
            {
                "rules for": structure,
                "worst case": twice.worst_case,
                "mean, first solve": once.mean,
                "mean, second solve": twice.mean,
                "gain of the second": once.mean - twice.mean,
            }
        )
    yield table(f"Scenario B in {site.currency}, by the devices that have rules:", rows)
    yield f"The largest violation of any limit or balance in any draw is {max(violations):.0e}."


def structured(site: Site, structure: str) -> dict[str, Any]:
    """The keys for a structure. Without intraday rules, excess supply is given away, as in the paper."""
    if structure == ROBUST:
        return {"plan.method": "robust"}
    adjust = {
        flow: sees
        for flow, sees in site.document["plan"]["adjust"].items()
        if any(fnmatchcase(flow, kept) for kept in DEVICES[structure])
    }
    return {"plan.adjust": adjust if "intraday.sell" in adjust else adjust | {"day_ahead.surplus": "step"}}
