"""The report of a plan: what it costs, what it expects, and what it does."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from morrow.data.reading.problems import counted
from morrow.evaluation.reports import formats
from morrow.evaluation.reports.actions import actions_of, actions_table, in_a_sentence
from morrow.evaluation.reports.blocks import Block, Section, Stat, Table
from morrow.evaluation.reports.formats import money, number, percent
from morrow.evaluation.reports.page import page
from morrow.evaluation.reports.schedule import carrier_sections, outlook_sections, planned_day, uses_level

if TYPE_CHECKING:
    from morrow.optimization.results import Plan

MOST_STATS = 6
BOUNDS = {
    "guaranteed": "For inputs within their intervals, the guaranteed range is",
    "estimate": "Its range, estimated and not guaranteed, is",
    "scenarios": "Its range over the scenarios is",
}
STATE_SOURCES = {
    "given": "given with --state",
    "measured": "measured",
    "published": "the last published plan",
    "initial": "the site file",
}


def plan_report(name: str, currency: str, plan: "Plan", summary: Mapping[str, Any] | None = None) -> str:
    """`summary` adds what only the job knows: more warnings, the starting state's sources, a verification."""
    summary, actions = summary or {}, actions_of(plan)
    saving = _saving(plan, currency, summary)
    return page(
        name,
        f"Plan for {formats.day(plan.day)}",
        " ".join(filter(None, [in_a_sentence(actions), saving, plan_answer(plan, currency, summary)])),
        [
            Section("What to do", [actions_table(actions)] if actions else []),
            *plan_sections(plan, currency),
            Section("Details", list(_details(plan, currency, summary))),
        ],
        stats=list(_stats(plan, currency, summary))[:MOST_STATS],
        warnings=[*filter(None, [plan.fallback]), *plan.warnings, *summary.get("warnings", ())],
        tone="warn" if plan.degraded else "",
        footnote=f"Times are local, in {plan.clock.timezone}.",
    )


def plan_answer(plan: "Plan", currency: str, summary: Mapping[str, Any] | None = None) -> str:
    cost = plan.cost["first_day"]
    verb, sign = ("costs", 1) if cost["nominal"] >= 0 else ("earns", -1)
    answer = f"The plan {verb} {money(sign * cost['nominal'], currency)} on {formats.day(plan.day)}"
    low, high = sorted(sign * cost[key] for key in ("low", "high"))
    if money(low) != money(high):
        answer += f". {BOUNDS[plan.cost['bound']]} {money(low)} to {money(high, currency)}"
        if plan.bound_note:
            answer += f". {plan.bound_note.removesuffix('.')}"
    elif spread := (summary or {}).get("scenario_cost"):
        low, high = sorted(sign * spread[key] for key in ("low", "high"))
        answer += (
            f". Followed through the forecast’s scenarios, it {verb} {money(low)} to {money(high, currency)}"
        )
    return f"{answer}.{' This plan is degraded: see the warnings.' if plan.degraded else ''}"


def plan_sections(plan: "Plan", currency: str) -> list[Section]:
    outlook, more = outlook_sections(plan, currency)
    return [outlook, *carrier_sections(plan, currency), more]


def _saving(plan: "Plan", currency: str, summary: Mapping[str, Any]) -> str:
    if not (compared := summary.get("against_rule")):
        return ""
    amount, saves = money(abs(compared["saving"]), currency), compared["saving"] > 0
    change = f"saves {amount} against the rule" if saves else f"costs {amount} more than the rule"
    if amount == money(0, currency):
        change = "costs the same as the rule"
    caution = ", which is the price of its caution" * (
        change.endswith("than the rule") and plan.method != "deterministic"
    )
    short = ", which would miss a requirement" if compared["rule_falls_short"] else caution
    case = "In the worst case" if _schedules_worst_case(plan) else "If the forecast holds"
    return f"{case}, that {change} in {_hours(plan)}{short}."


def _schedules_worst_case(plan: "Plan") -> bool:
    """An `interval` plan at a weight of 1. Below that, its schedule is the nominal case's."""
    return plan.best_case_values is not None and plan.worst_case_values is None


def _hours(plan: "Plan") -> str:
    return f"{len(plan.schedule) * plan.clock.step_hours:g} h"


def _method(plan: "Plan") -> str:
    return f"{plan.method} at level {plan.settings.level:g}" if uses_level(plan) else plan.method


def _stats(plan: "Plan", currency: str, summary: Mapping[str, Any]) -> Iterator[Stat]:
    """The planned day in a few figures."""
    today = planned_day(plan, plan.schedule)
    case = ", worst case" if _schedules_worst_case(plan) else ""

    def energy(names: Iterable[str], flow: str) -> str:
        return f"{number(sum(today[f'{name}.{flow}'].sum() for name in names) * plan.clock.step_hours)} kWh"

    yield Stat("Cost of the day", money(plan.cost["first_day"]["nominal"], currency), _method(plan))
    if compared := summary.get("against_rule"):
        yield Stat(f"Saving in {_hours(plan)}", money(compared["saving"], currency), "against the rule")
    if len(today) < len(plan.schedule):
        low, high = (money(plan.cost[key]) for key in ("low", "high"))
        note = "" if low == high else f"{low} to {high}"
        yield Stat(f"Cost of all {_hours(plan)}", money(plan.cost["nominal"], currency), note)
    for carrier in plan.plant.carriers:
        if sources := [name for name, each in plan.plant.source.items() if each.carrier == carrier]:
            label = sources[0] if len(sources) == 1 else f"{len(sources)} sources of {carrier}"
            curtailed = f"{energy(sources, 'curtailed_kw')} curtailed"
            yield Stat(f"Output of {label}{case}", energy(sources, "output_kw"), curtailed)
    for name, market in plan.plant.market.items():
        sold = f"{energy([name], 'sell_kw')} sold"
        if market.buy is None:
            yield Stat(f"Sold to {name}{case}", energy([name], "sell_kw"))
            continue
        peak = f"peak {number(today[f'{name}.buy_kw'].max())} kW"
        note = peak if market.sell is None else f"{peak}; {sold}"
        yield Stat(f"Bought from {name}{case}", energy([name], "buy_kw"), note)


def _details(plan: "Plan", currency: str, summary: Mapping[str, Any]) -> Iterator[Block]:
    facts = plan.summary()
    spans = {"The planned day": plan.cost["first_day"], "The whole horizon": plan.cost}
    yield Table(
        f"Cost in {currency}",
        ["", "Low", "Nominal", "High"],
        [[span, *(money(cost[key]) for key in ("low", "nominal", "high"))] for span, cost in spans.items()],
        note="Money paid for markets, wear, starts and peaks. A negative cost is income.",
        half=True,
    )
    rows = [
        ["Method", f"{_method(plan)}, run with {plan.control}"],
        ["Issued", formats.moment(facts["issued_at"])],
        ["Data until", formats.moment(facts["data_until"])],
        ["Valid until", f"{formats.moment(facts['valid_until'])} ({counted(len(plan.schedule), 'step')})"],
        ["Solver", plan.solver + (f", gap {percent(plan.mip_gap, 2)}" if plan.mip_gap >= 5e-5 else "")],
        [
            "Objective",
            f"{number(plan.objective, 2)}: what the method minimised, which need not be money paid",
        ],
    ]
    if spread := summary.get("scenario_cost"):
        costs = f"{money(spread['low'])} to {money(spread['high'], currency)}"
        rows.append(
            ["Scenarios", f"Followed through a cheap, a middling and a dear one, the day costs {costs}."]
        )
    if compared := summary.get("against_rule"):
        cost = money(compared["rule_cost"], currency)
        rows.append(
            [
                "The rule",
                f"It would pay {cost} in {_hours(plan)}. The saving also counts energy left in stores.",
            ]
        )
    if trial := summary.get("verify"):
        rows.append(["Verification", _verification(trial, currency)])
    yield Table("How it was made", [], rows, text_columns=2, half=True)
    if state := summary.get("state"):
        starts = [
            [key, STATE_SOURCES[each["source"]], number(each["value"], 1)] for key, each in state.items()
        ]
        yield Table(
            "Starting state", ["State", "From", "Value"], starts, text_columns=2, folded=len(state) > 8
        )


def _verification(trial: Mapping[str, Any], currency: str) -> str:
    worst = trial["worst_constraint"]
    broken = (
        f"the worst violation was {trial['worst_violation']:.3g}, of {worst}"
        if worst
        else "none broke a limit"
    )
    return (
        f"Of {trial['samples']:,} samples, {broken}. They cost {money(trial['cost']['min'])} to "
        f"{money(trial['cost']['max'], currency)}, {percent(trial['share_within_range'])} in the range."
    )
