"""The time to build and solve a plan with HiGHS, and how it grows with the plant."""

from dataclasses import replace
from datetime import date, timedelta
from statistics import median

from benchmarks.measure import Figure, in_fresh_process, reference_site
from benchmarks.support.planning import outlooks, timed_plan
from morrow.flows.site import templates
from morrow.flows.site.definition import load_site
from morrow.optimization.components.plant import Plant


def run(quick: bool) -> list[Figure]:
    district = load_site(reference_site("district"))
    committed = load_site(reference_site("aargau-committed"), ["plan.method=aaro"])
    industrial = load_site(reference_site("industrial"), ["plan.mip_gap=0.001", "plan.worst_case_weight=1"])
    microgrid = load_site(templates.FOLDER / "microgrid.toml")
    year = [date(2019, 3, 1) + timedelta(days=offset) for offset in range(0, 305, 75 if quick else 15)]

    def seconds(site, days, repeats=1):
        return [timed_plan(site, outlook, repeats)[1] for outlook in outlooks(site, days)]

    (few, _, few_gb), (many, _, many_gb) = (in_fresh_process(_many_sites_in_one, count) for count in (4, 40))
    return [
        Figure("district, aaro over 72 h", seconds(district, [date(2024, 5, 22)], 3)[0], "s", at_most=1),
        Figure(
            "aargau-committed, aaro's default structure, slowest day",
            max(seconds(committed, year)),
            "s",
            at_most=5,
        ),
        Figure("microgrid, aaro over 192 steps", seconds(microgrid, [date(2024, 5, 22)])[0], "s", at_most=3),
        Figure(
            "industrial, interval to a 0.1% gap, median day",
            median(seconds(industrial, year)),
            "s",
            at_most=2,
        ),
        Figure("160 components against 16: time", many / few, "×", at_most=15),
        Figure("160 components against 16: memory", many_gb / few_gb, "×", at_most=12),
    ]


def _many_sites_in_one(count: int) -> float:
    """The seconds for a plant with that many unlike roofs, loads, batteries and markets on one carrier."""
    site = load_site(reference_site("aargau"), ["series.pv.model=sma", "series.load.model=sma"])
    (outlook,) = outlooks(site, [date(2019, 5, 22)])
    tables = site.plant.model_dump(exclude_unset=True)
    copies = {
        kind: {f"{name}{k}": each for name, each in table.items() for k in range(count)}
        for kind, table in tables.items()
    }
    for k, name in enumerate(copies["storage"]):
        copies["storage"][name] = copies["storage"][name] | {"capacity_kwh": 100 + 100 * k / count}
    timed_plan(site, outlook)
    return timed_plan(replace(site, plant=Plant.model_validate(copies)), outlook)[1]
