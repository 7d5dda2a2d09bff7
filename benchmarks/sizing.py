"""How long the campus template takes with HiGHS, what robustness costs there, and a battery for Aargau."""

import tempfile
from pathlib import Path

import morrow
from benchmarks.measure import Figure, Skipped, reference_site
from morrow.flows.jobs.init import init_from_template

BATTERY_EUR_PER_KWH = (100, 150, 200, 250, 300, 350)


def run(quick: bool) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        site = morrow.load_site(init_from_template(Path(folder), "campus"))
        figures = _campus("campus", site.with_overrides({"size.sweep": []} if quick else {}))
        if quick:
            return figures
        exact = site.with_overrides({"size.sweep": [], "size.overproduction": False})
        figures += [*_campus("campus without overproduction", exact), _raised_peaks(site)]
    try:
        return figures + _aargau(reference_site("aargau"))
    except Skipped:
        return figures


def _campus(name: str, site: morrow.Site) -> list[Figure]:
    sizing = morrow.size(site, solver="highs")
    solves = [sizing.nominal, *(point.robust for point in sizing.points if point.robust)]
    return [
        Figure(f"{name}: slowest solve", max(each.seconds for each in solves), "s", at_most=60),
        Figure(f"{name}: largest gap", 100 * max(each.gap for each in solves), "%", at_most=0.5),
        *(Figure(f"{name}: {key}", each.annual_cost / 1e6, "M EUR") for key, each in sizing.designs.items()),
    ]


def _raised_peaks(site: morrow.Site) -> Figure:
    """Security of supply alone: the cheapest design at nominal values that meets the highest peaks."""
    shares = {each.power.series: site.size.uncertainty[name] for name, each in site.plant.demand.items()}
    raised = {
        f"size.cases.{name}.values": {series: kw * (1 + shares[series]) for series, kw in case.values.items()}
        for name, case in site.size.cases.items()
        if not case.hours
    }
    sizing = morrow.size(site.with_overrides(raised | {"size.uncertainty": {}}), solver="highs")
    return Figure("campus with only its peaks raised: nominal", sizing.nominal.annual_cost / 1e6, "M EUR")


def _aargau(path: Path) -> list[Figure]:
    figures = []
    for price in BATTERY_EUR_PER_KWH:
        keys = {"candidate.battery": {"max_size": 600, "unit_cost": price}}
        sizing = morrow.size(morrow.load_site(path, keys), solver="highs")
        gain = sizing.existing.annual_cost - sizing.nominal.annual_cost
        figures += [
            Figure(f"aargau at {price} EUR/kWh: battery", sizing.nominal.units["battery"], "kWh"),
            Figure(f"aargau at {price} EUR/kWh: gain a year", gain, "EUR"),
        ]
    return figures
