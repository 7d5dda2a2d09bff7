"""The report of a back-test: which method to use, what it saves, and what can go wrong."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.data.reading.problems import counted
from morrow.evaluation.backtest.confidence import CONFIDENCE
from morrow.evaluation.backtest.field import IN_THE_ENERGIES
from morrow.evaluation.backtest.saving import saving
from morrow.evaluation.reports import charts, formats
from morrow.evaluation.reports.backtest_risk import REFERENCE_COLOURS, daily_costs, risk_section, run_colours
from morrow.evaluation.reports.blocks import Block, Chart, Section, Stat, Table
from morrow.evaluation.reports.formats import money, number, percent
from morrow.evaluation.reports.page import page

if TYPE_CHECKING:
    from morrow.evaluation.backtest.results import Backtest

Result = Mapping[str, Any]
FAULTS = {"unserved_kwh": "Unserved, kWh", "spilled_kwh": "Spilled, kWh", "fallback_days": "Fallback days"}


def backtest_report(
    name: str, currency: str, backtest: "Backtest", summary: Mapping[str, Any] | None = None
) -> str:
    days = backtest.days["day"]
    return page(
        name,
        f"Back-test of {formats.period(days.min(), days.max())}",
        backtest.verdict["text"],
        [
            cost_section(backtest, currency),
            Section("For the site file", list(_site_file(backtest))),
            risk_section(backtest, currency),
            Section("Imbalance", list(_imbalance(backtest))),
            Section("Fallbacks", list(_fallbacks(backtest))),
            Section("Energy", [_energy(backtest)]),
        ],
        stats=backtest_stats(backtest, currency),
        warnings=[*backtest.warnings, *(summary or {}).get("warnings", ())],
        footnote=f"Days are local, in {backtest.timezone}.",
    )


def backtest_stats(backtest: "Backtest", currency: str) -> list[Stat]:
    verdict, field = backtest.verdict, backtest.fields[0]
    best, days = field.best, counted(verdict["days"], "day")
    saved = verdict["saving_over_rule" if best is field.baseline else "saving"]
    if saved["low"] is None:
        note = f"against {saved['against']}; too few days for a yearly figure"
        saving_stat = Stat(f"Saving in {days}", money(saved["total"], currency), note)
    else:
        saving_stat = Stat(
            f"Saving a year, against {saved['against']}",
            f"{number(saved['per_year'])} {currency}",
            f"{CONFIDENCE:.0%} interval: {formats.span(saved['low'], saved['high'])}",
        )
    standing = {best["name"]: "recommended", None: "so far"}
    return [
        Stat("Best plan", best["name"], standing.get(verdict["use"], f"not shown to beat {verdict['use']}")),
        saving_stat,
        Stat(
            f"Cost of {days}",
            money(best["cost"], currency),
            f"rule {money(field.rule['cost'])}; perfect {money(field.perfect['cost'])}",
        ),
        Stat("Gap closed", percent(best["gap_closed"]), f"from {backtest.baseline} to perfect"),
    ]


def cost_section(backtest: "Backtest", currency: str) -> Section:
    return Section("Costs", [_results(backtest, currency), _cumulative(backtest, currency)])


def _site_file(backtest: "Backtest") -> Iterator[Block]:
    if lines := backtest.verdict.get("lines"):
        chosen = backtest.verdict["use"] or f"{backtest.verdict['best']}, the best so far"
        yield Table("", [], [[line] for line in lines], note=f"These lines give {chosen}.")


def _results(backtest: "Backtest", currency: str) -> Table:
    ranked = [
        {**each, **saving(backtest.days, each["name"], each["baseline"])}
        for each in sorted(backtest.results, key=lambda each: each["cost"])
    ]

    def column(key: str, written: Callable[[Any], str]) -> list[str]:
        return [written(each[key]) for each in ranked]

    def label(result: Result) -> str:
        passed_over = result["name"] in backtest.verdict["passed_over"]
        return result["name"] + " (lower bound)" * result["lower_bound"] + " (passed over)" * passed_over

    savings = {f"Saving, {currency}": column("total", money)}
    if backtest.verdict["saving"]["low"] is not None:
        savings = {
            f"Saving a year, {currency}": column("per_year", number),
            f"Its {CONFIDENCE:.0%} interval": [
                formats.span(None if each["name"] == each["baseline"] else each["low"], each["high"])
                for each in ranked
            ],
        }
    columns = {
        "Method and control": [label(each) for each in ranked],
        **{
            key: [str(each["sweep"].get(key, formats.UNDEFINED)) for each in ranked]
            for key in backtest.fields[0].values
        },
        f"Cost, {currency}": column("cost", money),
        "Gap closed": column("gap_closed", percent),
        **savings,
        f"Worst 5% of days, {currency}": column("worst_days_cost", money),
        "Days within the plan’s high": column("within_high", percent),
        "Self-consumption": column("self_consumption", percent),
        "Self-sufficiency": column("self_sufficiency", percent),
    }
    columns = {header: cells for header, cells in columns.items() if set(cells) != {formats.UNDEFINED}}
    columns |= {header: cells for key, header in FAULTS.items() if set(cells := column(key, number)) != {"0"}}
    columns |= {
        f"Missed: {key}": [number(each["missed"].get(key, 0), 1) for each in ranked]
        for result in ranked
        for key in result["missed"]
        if not key.endswith(IN_THE_ENERGIES)
    }
    baseline = backtest.baseline if len({each["baseline"] for each in ranked}) == 1 else "each value’s own"
    return Table(
        "",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        note=f"Savings are against the baseline, {baseline}: the cheaper of the rule and a followed plan. "
        "Gap closed runs from 0% there to 100% at perfect, which knows the whole period. "
        "A plan’s high is the most that it expected the day to cost.",
        marked=[k for k, each in enumerate(ranked) if each["name"] == backtest.verdict["use"]],
    )


def _cumulative(backtest: "Backtest", currency: str) -> Chart:
    costs, colours = daily_costs(backtest), run_colours(backtest)
    extra = costs.sub(costs[backtest.baseline], axis=0).cumsum()
    traces = [
        charts.line(
            name,
            extra[name],
            colour,
            list(extra.index),
            dash="dash" if colour in REFERENCE_COLOURS.values() else "solid",
            width=3 if name == backtest.verdict["best"] else 1.5,
        )
        for name, colour in colours.items()
    ]
    return Chart(
        f"Cumulative cost against {backtest.baseline}",
        currency,
        traces,
        note="Below zero is cheaper. A steady slope is a steady saving; a jump is one day’s luck.",
        layout=charts.day_axis(len(extra)),
        height_px=340,
    )


def _energy(backtest: "Backtest") -> Table:
    daily_kwh = pd.DataFrame(backtest.energy_kwh).fillna(0.0) / backtest.days["day"].nunique()
    rows = [[str(flow), *map(number, each)] for flow, each in daily_kwh.iterrows() if each.any()]
    return Table("Each flow on the mean day, in kWh", ["Flow", *daily_kwh.columns], rows)


def _imbalance(backtest: "Backtest") -> Iterator[Block]:
    ranked = sorted(backtest.results, key=lambda each: -each["shortfall_kwh"] - each["surplus_kwh"])
    if ranked[0]["shortfall_kwh"] + ranked[0]["surplus_kwh"] < 0.01:
        return
    names = [each["name"] for each in ranked]
    yield Chart(
        "Energy off the committed position",
        "",
        [
            charts.ranking(side, names, [each[f"{side}_kwh"] for each in ranked], colour)
            for side, colour in (("shortfall", charts.RED), ("surplus", charts.AMBER))
        ],
        note="Shortfall is energy taken beyond the position, and surplus is energy left over.",
        x_title="kWh",
        layout={"hovermode": "y unified"},
        height_px=80 + 26 * len(names),
    )


def _fallbacks(backtest: "Backtest") -> Iterator[Block]:
    fallen = backtest.days[backtest.days["fallback"].notna()]
    rows = [
        [name, reason, formats.listed(list(days["day"]))]
        for (name, reason), days in fallen.groupby(["name", "fallback"])
    ]
    if rows:
        yield Table("", ["Method and control", "What happened", "Days"], rows, text_columns=3)
