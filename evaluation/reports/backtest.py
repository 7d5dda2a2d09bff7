"""The report of a back-test: which method to use, what it saves, and what can go wrong."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.data.reading.problems import counted
from morrow.evaluation.backtest.verdict import CONFIDENCE, saving
from morrow.evaluation.reports import charts, formats
from morrow.evaluation.reports.blocks import Block, Chart, Section, Stat, Table
from morrow.evaluation.reports.formats import money, number, percent
from morrow.evaluation.reports.page import page

if TYPE_CHECKING:
    from morrow.evaluation.backtest.results import Backtest

Result = Mapping[str, Any]
REFERENCE_COLOURS = {"rule": charts.GREY, "perfect": charts.INK}
WORST_DAYS = 5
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
            Section("Risk", [*_trade(backtest, currency), *_bad_days(backtest, currency)]),
            Section("Imbalance", list(_imbalance(backtest))),
            Section("Fallbacks", list(_fallbacks(backtest))),
            Section("Energy", [_energy(backtest)]),
        ],
        stats=backtest_stats(backtest, currency),
        warnings=[*backtest.warnings, *(summary or {}).get("warnings", ())],
        footnote=f"Days are local, in {backtest.timezone}.",
    )


def backtest_stats(backtest: "Backtest", currency: str) -> list[Stat]:
    verdict, saved = backtest.verdict, backtest.verdict["saving"]
    results = {each["name"]: each for each in backtest.results}
    best = results[verdict["best"]]
    interval = (
        "too few days for an interval"
        if saved["low"] is None
        else f"{CONFIDENCE:.0%} interval: {formats.span(saved['low'], saved['high'])}"
    )
    return [
        Stat(
            "Best plan",
            best["name"],
            "recommended" if verdict["use"] == best["name"] else "not shown to beat the rule",
        ),
        Stat("Saving a year, against the rule", f"{number(saved['per_year'])} {currency}", interval),
        Stat(
            f"Cost of {counted(verdict['days'], 'day')}",
            money(best["cost"], currency),
            f"rule {money(results['rule']['cost'])}; perfect {money(results['perfect']['cost'])}",
        ),
        Stat("Gap closed", percent(best["gap_closed"]), f"from {backtest.baseline} to perfect"),
    ]


def cost_section(backtest: "Backtest", currency: str) -> Section:
    return Section("Costs", [_results(backtest, currency), _cumulative(backtest, currency)])


def _colours(backtest: "Backtest") -> dict[str, str]:
    planned = [each["name"] for each in backtest.results if each["name"] not in REFERENCE_COLOURS]
    return charts.colours([backtest.verdict["best"], *planned]) | REFERENCE_COLOURS


def _by_day(backtest: "Backtest", column: str) -> pd.DataFrame:
    return backtest.days.pivot(index="day", columns="name", values=column)


def _results(backtest: "Backtest", currency: str) -> Table:
    costs = _by_day(backtest, "cost")
    ranked = [
        {**each, **saving(costs, each["name"], "rule")}
        for each in sorted(backtest.results, key=lambda each: each["cost"])
    ]

    def column(key: str, written: Callable[[Any], str]) -> list[str]:
        return [written(each[key]) for each in ranked]

    columns = {
        "Method and control": [each["name"] + " (lower bound)" * each["lower_bound"] for each in ranked],
        f"Cost, {currency}": column("cost", money),
        "Gap closed": column("gap_closed", percent),
        f"Saving a year, {currency}": column("per_year", number),
        f"Its {CONFIDENCE:.0%} interval": [
            formats.span(*((None, None) if each["name"] == "rule" else (each["low"], each["high"])))
            for each in ranked
        ],
        f"Worst day, {currency}": column("worst_day_cost", money),
        "Days within the plan’s high": column("within_high", percent),
        "Self-consumption": column("self_consumption", percent),
        "Self-sufficiency": column("self_sufficiency", percent),
    }
    columns = {header: cells for header, cells in columns.items() if set(cells) != {formats.UNDEFINED}}
    columns |= {header: cells for key, header in FAULTS.items() if set(cells := column(key, number)) != {"0"}}
    return Table(
        "",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        note="Savings are against rule, which needs no forecast; perfect knows the whole period. "
        f"Gap closed runs from 0% at the baseline, {backtest.baseline}, to 100% at perfect. "
        "A plan’s high is the most that it expected the day to cost.",
        marked=[k for k, each in enumerate(ranked) if each["name"] == backtest.verdict["use"]],
    )


def _cumulative(backtest: "Backtest", currency: str) -> Chart:
    costs, colours = _by_day(backtest, "cost"), _colours(backtest)
    extra = costs.sub(costs[backtest.baseline], axis=0).cumsum()
    traces = [
        charts.line(
            name,
            extra[name],
            colour,
            list(extra.index),
            dash="dash" if name in REFERENCE_COLOURS else "solid",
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


def _trade(backtest: "Backtest", currency: str) -> Iterator[Block]:
    """The mean day against the worst, with a line through the levels of each method and control."""
    families: dict[str, list[Result]] = {}
    for each in backtest.results:
        families.setdefault("-".join(filter(None, (each["method"], each["control"]))), []).append(each)
    colours, traces = _colours(backtest), []
    for family, members in families.items():
        members.sort(key=lambda each: each["level"] or 0)
        mean, worst = ([each[key] for each in members] for key in ("mean_day_cost", "worst_day_cost"))
        trace = charts.points(family, worst, colours[members[0]["name"]], charts.rounded(mean))
        trace["hovertext"] = [
            f"{each['name']}: mean {money(x)}, worst {money(y, currency)}"
            for each, x, y in zip(members, mean, worst, strict=True)
        ]
        if len(members) > 1:
            labels = [f"{each['level']:g}" for each in members]
            line = {"color": trace["marker"]["color"], "width": 1.5}
            trace |= {
                "mode": "lines+markers+text",
                "text": labels,
                "textposition": "top center",
                "line": line,
            }
        traces.append(trace)
    has_levels = any(len(members) > 1 for members in families.values())
    yield Chart(
        "The mean day against the worst",
        f"worst day, {currency}",
        traces,
        note="Lower left is better. "
        + (
            "The figures at the points are levels."
            if has_levels
            else "To see what caution costs, run a robust method with --level 0.5 --level 0.8 --level 0.95."
        ),
        x_title=f"mean day, {currency}",
        layout={"hovermode": "closest"},
        height_px=320,
    )
    levelled = [each for members in families.values() if len(members) > 1 for each in members]
    if levelled:
        headers = {
            "mean_day_cost": "Mean day",
            "mean_best_case_cost": "Mean day on the best case’s schedule",
            "worst_day_cost": "Worst day",
            "mean_low": "Mean of the plan’s low",
            "mean_high": "Mean of the plan’s high",
        }
        keys = [key for key in headers if any(each[key] is not None for each in levelled)]
        yield Table(
            f"What each level costs and promises, in {currency}",
            ["Method and control", "Level", *(headers[key] for key in keys), "Days within the high"],
            [
                [
                    f"{each['method']}-{each['control']}",
                    f"{each['level']:g}",
                    *(money(each[key]) for key in keys),
                    percent(each["within_high"]),
                ]
                for each in levelled
            ],
        )


def _bad_days(backtest: "Backtest", currency: str) -> Iterator[Block]:
    best, costs = backtest.verdict["best"], _by_day(backtest, "cost")
    own, dates = backtest.days[backtest.days["name"] == best].set_index("day"), list(costs.index)
    traces = [
        charts.line(name, costs[name], colour, dates, width=width)
        for name, colour, width in (("rule", charts.GREY, 1), (best, charts.BLUE, 1.8))
    ]
    if (own["planned_high"] > own["planned_low"]).any():
        traces[:0] = charts.band(
            "planned range", own["planned_low"], own["planned_high"], charts.BLUE, 0.16, dates
        )
    yield Chart("Each day’s cost", currency, traces, layout=charts.day_axis(len(dates)))
    rankings = {
        f"The dearest days of {best}": costs[best],
        "The days on which it lost most to the rule": (costs[best] - costs["rule"]).loc[
            lambda loss: loss >= 0.005
        ],
    }
    for title, ranking in rankings.items():
        rows = [
            [
                formats.day(day),
                *map(money, [own["planned_nominal"][day], *costs.loc[day, [best, "rule", "perfect"]]]),
            ]
            for day in ranking.nlargest(WORST_DAYS).index
        ]
        if rows:
            yield Table(
                f"{title}, in {currency}", ["Day", "Planned", "Realised", "rule", "perfect"], rows, half=True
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
