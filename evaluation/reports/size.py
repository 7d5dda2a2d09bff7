"""The report of a sizing: what to build, what robustness costs, and what going without it risks."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from morrow.evaluation.reports import charts
from morrow.evaluation.reports.blocks import Block, Chart, Notes, Section, Stat, Table
from morrow.evaluation.reports.formats import UNDEFINED, money, number, percent
from morrow.evaluation.reports.page import page

if TYPE_CHECKING:
    from morrow.optimization.sizing.results import Design, Sizing

OMEGA = "ω: the demands’ intervals, as a multiple of those given"


def size_report(name: str, currency: str, sizing: "Sizing", summary: Mapping[str, Any] | None = None) -> str:
    settings = sizing.settings
    return page(
        name,
        "Sizing",
        sizing.verdict,
        [
            Section("What to build", [_units(sizing, currency), _costs(sizing, currency)]),
            Section("The nominal design in the worst case", list(_failures(sizing))),
            Section("Cost against robustness", list(_sweep(sizing, currency))),
            Section("Operation", [*_energy(sizing), _periods(sizing)]),
        ],
        stats=[
            Stat("Nominal design, a year", money(sizing.nominal.annual_cost, currency), "at nominal values"),
            _against_nominal("Robust design, a year", sizing, sizing.robust_at_nominal, currency),
            _against_nominal("Its worst case, a year", sizing, sizing.robust, currency),
            Stat(
                "Its investment",
                money(sizing.robust.investment, currency),
                f"nominal design: {money(sizing.nominal.investment)}",
            ),
        ],
        warnings=[*sizing.warnings, *(summary or {}).get("warnings", ())],
        footnote=f"Investments are repaid at {percent(settings.interest_rate, 1)} over "
        f"{settings.lifetime_years:g} years, or a candidate’s own lifetime. Solved by {sizing.solver}.",
    )


def _against_nominal(label: str, sizing: "Sizing", design: "Design", currency: str) -> Stat:
    share = percent(sizing.above_nominal(design), 1)
    return Stat(label, money(design.annual_cost, currency), f"{share} above the nominal design")


def _units(sizing: "Sizing", currency: str) -> Table:
    designs = sizing.nominal, sizing.robust
    rows = [
        [
            name,
            offer.measure,
            " to ".join(dict.fromkeys(number(size) for size in offer.candidate.size_range)),
            *(number(each.units[name] or None, 1) for each in designs),
            *(number(each.investments[name] if each.units[name] else None) for each in designs),
        ]
        for name, offer in sizing.offers.items()
    ]
    return Table(
        "",
        ["Unit", "Size in", "On offer", "Nominal", "Robust", f"Nominal, {currency}", f"Robust, {currency}"],
        rows,
        note=f"{UNDEFINED} is not built. design.toml and design-nominal.toml hold the two designs as site "
        "files, for morrow backtest.",
        text_columns=2,
    )


def _costs(sizing: "Sizing", currency: str) -> Table:
    designs = {
        "Nominal design": sizing.nominal,
        "Robust design at nominal values": sizing.robust_at_nominal,
        "Building nothing": sizing.existing,
        f"Robust design in its worst case, ω = {sizing.settings.omega:g}": sizing.robust,
        "Nominal design in that worst case": sizing.nominal_in_worst_case,
    }
    rows = [
        [
            label + " (does not meet every demand exactly)" * bool(each.lacks),
            *map(number, (each.capital_cost, each.maintenance_cost, each.operating_cost, each.annual_cost)),
            percent(sizing.above_nominal(each), 1),
        ]
        for label, each in designs.items()
        if not (each is sizing.existing and each.lacks)
    ]
    return Table(
        f"Costs a year, in {currency}",
        ["", "Capital", "Maintenance", "Operation", "Total", "Above nominal"],
        rows,
        note="A worst case buys more energy at worse prices, so only rows with the same conditions compare "
        "designs. Every figure assumes operation with perfect foresight.",
    )


def _failures(sizing: "Sizing") -> Iterator[Block]:
    rows = [
        [lack.subject, lack.when, number(lack.worst, 1), number(lack.yearly_kwh)]
        for lack in sizing.nominal_in_worst_case.lacks
        if lack.kind == "unserved_kw"
    ]
    if rows:
        note = "A peak of no duration adds no kWh."
        yield Table(
            "", ["Carrier", "Worst at", "Missing, kW", "Missing, kWh a year"], rows, note, text_columns=2
        )
    if others := [lack.text for lack in sizing.nominal_in_worst_case.lacks if lack.kind != "unserved_kw"]:
        yield Notes("", others)


def _sweep(sizing: "Sizing", currency: str) -> Iterator[Block]:
    sweep = sizing.sweep.loc[lambda table: table["feasible"]]
    if len(sweep) < 2:
        return
    omegas, efficient = sweep["omega"].tolist(), sweep[sweep["efficient"]]
    yield Chart(
        "The robust design in its worst case",
        f"{currency} a year",
        [charts.line("worst case", sweep["robust_cost"], charts.RED, omegas)],
        note="Prices are at their worst at every ω.",
        x_title=OMEGA,
        half=True,
    )
    yield Chart(
        "The robust design at nominal values",
        f"{currency} a year",
        [
            charts.line("robust design", sweep["cost_at_nominal"], charts.BLUE, omegas),
            charts.points(
                "efficient", efficient["cost_at_nominal"], charts.GREEN, efficient["omega"].tolist()
            ),
            charts.line(
                "nominal design",
                np.full(len(omegas), sizing.nominal.annual_cost),
                charts.GREY,
                omegas,
                dash="dash",
                mode="lines",
            ),
        ],
        note="A design is efficient if no more robust one costs as little.",
        x_title=OMEGA,
        half=True,
    )
    built = [name for name in sizing.offers if sweep[f"{name}.size"].any()]
    rows = [
        [
            f"{row['omega']:g}",
            *(number(row[key]) for key in ("robust_cost", "cost_at_nominal", "investment")),
            *(number(row[f"{name}.size"] or None) for name in built),
        ]
        for row in sweep.to_dict("records")
    ]
    yield Table(
        "The design at each ω",
        ["ω", "Worst case", "At nominal", "Investment", *built],
        rows,
        marked=[omegas.index(sizing.settings.omega)],
    )


def _energy(sizing: "Sizing") -> Iterator[Chart]:
    designs = {"nominal design": sizing.nominal, "robust design": sizing.robust_at_nominal}
    supplies = [each.energy_kwh for each in designs.values()]
    for carrier in sizing.robust_at_nominal.energy_kwh:
        colours = charts.colours(
            name for each in supplies for name, kwh in each.get(carrier, {}).items() if abs(kwh) > 1
        )
        mwh = {name: [each.get(carrier, {}).get(name, 0.0) / 1000 for each in supplies] for name in colours}
        traces = [charts.bars(name, each, colours[name], list(designs)) for name, each in mwh.items()]
        if traces:
            yield Chart(f"Supply and use of {carrier} at nominal values", "MWh a year", traces, half=True)


def _periods(sizing: "Sizing") -> Table:
    rows = [[each.name, "yes" * each.extreme, number(each.hours)] for each in sizing.periods.periods]
    return Table(
        f"Periods: {sizing.periods.description}",
        ["Period", "Extreme", "Hours a year"],
        rows,
        text_columns=2,
        folded=True,
    )
