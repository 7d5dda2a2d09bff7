"""The part of a back-test's report on risk: what caution costs, and what the bad days were."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from morrow.evaluation.backtest.field import Result
from morrow.evaluation.reports import charts, formats
from morrow.evaluation.reports.blocks import Block, Chart, Section, Table
from morrow.evaluation.reports.formats import money, percent

if TYPE_CHECKING:
    from morrow.evaluation.backtest.results import Backtest

REFERENCE_COLOURS = {"rule": charts.GREY, "perfect": charts.INK}
WORST_DAYS = 5
PROMISES = {
    "mean_day_cost": "Mean day",
    "mean_best_case_cost": "Mean day on the best case’s schedule",
    "worst_days_cost": "Worst 5% of days",
    "worst_day_cost": "Worst day",
    "mean_low": "Mean of the plan’s low",
    "mean_high": "Mean of the plan’s high",
}


def risk_section(backtest: "Backtest", currency: str) -> Section:
    return Section("Risk", [*_trade(backtest, currency), *_bad_days(backtest, currency)])


def run_colours(backtest: "Backtest") -> dict[str, str]:
    planned = [each["name"] for each in backtest.results if each["control"]]
    references = (each for each in backtest.results if not each["control"])
    colours = charts.colours([backtest.verdict["best"], *planned])
    return colours | {each["name"]: REFERENCE_COLOURS[each["method"]] for each in references}


def daily_costs(backtest: "Backtest") -> pd.DataFrame:
    return backtest.days.pivot(index="day", columns="name", values="cost")


def _setting(result: Result, family: list[Result]) -> str:
    """What sets a run apart from the others of its method and control."""
    own = {"plan.level": result["level"], **result["sweep"]}
    others = [{"plan.level": each["level"], **each["sweep"]} for each in family]
    return ", ".join(str(own[key]) for key in own if any(each.get(key) != own[key] for each in others))


def _trade(backtest: "Backtest", currency: str) -> Iterator[Block]:
    """The mean day against the worst days, with a line through the settings of each method and control."""
    families: dict[str, list[Result]] = {}
    for each in sorted(backtest.results, key=lambda each: 0 if each["sweep"] else each["level"] or 0):
        families.setdefault("-".join(filter(None, (each["method"], each["control"]))), []).append(each)
    colours, traces = run_colours(backtest), []
    for family, members in families.items():
        mean, worst = ([each[key] for each in members] for key in ("mean_day_cost", "worst_days_cost"))
        colour = colours[members[0]["name"]]
        trace = charts.points(family, worst, colour, charts.rounded(mean))
        trace["hovertext"] = [
            f"{each['name']}: mean {money(x)}, worst days {money(y, currency)}"
            for each, x, y in zip(members, mean, worst, strict=True)
        ]
        if len(members) > 1:
            trace |= {
                "mode": "lines+markers+text",
                "text": [_setting(each, members) for each in members],
                "textposition": "top center",
                "line": {"color": colour, "width": 1.5},
                "cliponaxis": False,
            }
        traces.append(trace)
    varied = {name: members for name, members in families.items() if len(members) > 1}
    setting = ", ".join(backtest.fields[0].values) or "level"
    hint = "To see what caution costs, run a robust method with --level 0.5 --level 0.8 --level 0.95."
    yield Chart(
        "The mean day against the worst",
        f"mean of the worst 5% of days, {currency}",
        traces,
        note=f"Lower left is better. {f'The labels at the points give the {setting}.' if varied else hint}",
        x_title=f"mean day, {currency}",
        layout={"hovermode": "closest"},
        height_px=320,
    )
    runs = [(name, each, _setting(each, members)) for name, members in varied.items() for each in members]
    keys = [key for key in PROMISES if any(each[key] is not None for _, each, _ in runs)]
    if runs:
        yield Table(
            f"What each {setting} costs and promises, in {currency}",
            ["Method and control", setting, *(PROMISES[key] for key in keys), "Days within the high"],
            [
                [name, label, *(money(each[key]) for key in keys), percent(each["within_high"])]
                for name, each, label in runs
            ],
        )


def _bad_days(backtest: "Backtest", currency: str) -> Iterator[Block]:
    field, costs = backtest.fields[0], daily_costs(backtest)
    best, rule, perfect = (each["name"] for each in (field.best, field.rule, field.perfect))
    own, dates = backtest.days[backtest.days["name"] == best].set_index("day"), list(costs.index)
    traces = [
        charts.line(name, costs[name], colour, dates, width=width)
        for name, colour, width in ((rule, charts.GREY, 1), (best, charts.BLUE, 1.8))
    ]
    if (own["planned_high"] > own["planned_low"]).any():
        traces[:0] = charts.band(
            "planned range", own["planned_low"], own["planned_high"], charts.BLUE, 0.16, dates
        )
    yield Chart("Each day’s cost", currency, traces, layout=charts.day_axis(len(dates)))
    loss = costs[best] - costs[rule]
    rankings = {
        f"The dearest days of {best}": costs[best],
        "The days on which it lost most to the rule": loss[loss >= 0.005],
    }
    for title, ranking in rankings.items():
        rows = [
            [
                formats.day(day),
                *map(money, [own["planned_nominal"][day], *costs.loc[day, [best, rule, perfect]]]),
            ]
            for day in ranking.nlargest(WORST_DAYS).index
        ]
        if rows:
            yield Table(
                f"{title}, in {currency}", ["Day", "Planned", "Realised", "rule", "perfect"], rows, half=True
            )
