"""Which method to use at a site, with which of a sweep's values, and how sure that is."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from morrow.evaluation.backtest.confidence import CONFIDENCE
from morrow.evaluation.backtest.field import Field, Result, is_papers_baseline
from morrow.evaluation.backtest.saving import FEWEST_DAYS, FEWEST_PERIODS, Billing, saving

NEARLY_A_YEAR_DAYS = 330
LEAST_SAVING = 1e-3  # a year; less is a solver's rounding


def verdict(fields: Sequence[Field], days: pd.DataFrame, currency: str) -> dict[str, Any]:
    """The best run of the first field, set against that field's baseline."""
    field, judge = fields[0], _Judge(fields[0], days, currency)
    best, use = field.best, judge.choice()
    over_baseline = judge.saving(best, field.baseline)
    sentences = [*judge.advice(use), *judge.on_the_sweep(fields[1:]), *judge.limits()]
    return {
        "text": " ".join(dict.fromkeys(sentences)),
        "use": use and use["name"],
        "best": best["name"],
        "method": best["method"],
        "control": best["control"],
        "saving": over_baseline,
        "saving_over_baseline": over_baseline,
        "saving_over_rule": judge.saving(best, field.rule),
        "days": judge.count,
        "passed_over": sorted({name for each in fields for name in each.passed_over}),
        "settings": _settings(use or best),
    }


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {json.dumps(value, default=str)}" for key, value in values.items())


def _settings(result: Result) -> dict[str, Any]:
    """The keys of the site file that make this run. The rule is the plant's own, and needs none."""
    chosen = {f"plan.{key}": result[key] for key in ("method", "control", "level") if result[key] is not None}
    return (chosen if result["control"] else {}) | result["sweep"]


class _Judge:
    def __init__(self, field: Field, days: pd.DataFrame, currency: str) -> None:
        self.field, self.days, self.currency = field, days, currency
        self.count = int(days["day"].nunique())

    def saving(self, result: Result, against: Result) -> dict[str, Any]:
        return saving(self.days, result["name"], against["name"])

    def choice(self) -> Result | None:
        """The best plan if it surely beats the baseline, and else the simplest run that is as good."""
        best, baseline, rule = self.field.best, self.field.baseline, self.field.rule
        if self.count < FEWEST_DAYS:
            return None
        if self._beats(best, baseline):
            return best
        return next((each for each in (baseline, best) if self._beats(each, rule)), rule)

    def advice(self, use: Result | None) -> Iterator[str]:
        best, baseline, rule = self.field.best, self.field.baseline, self.field.rule
        if use is None:
            yield f"Too few days for a verdict: replay at least {FEWEST_DAYS}."
            yield f"So far {self._called(best)} {self._change(best, rule if best is baseline else baseline)}."
        elif use is rule:
            yield (
                "Use the rule: every plan left more undone."
                if self._fails(best)
                else "The rule is as good here, as far as these days can tell, and needs no forecast."
            )
            yield f"The best plan, {self._called(best)}, {self._change(best, rule)}."
        else:
            yield f"Use {self._called(use)}."
            yield f"It {self._change(use, rule if use is baseline else baseline)}."
            if use is not best:
                yield f"{self._called(best).capitalize()} is not surely better: it {self._change(best, use)}."
            elif baseline is not use and baseline is not rule:
                yield f"It {self._change(use, rule)}."
        for each in filter(self._fails, self.field.results):
            if each is rule or each["cost"] < (use or best)["cost"]:
                yield f"{each['name']} is passed over, because it left more undone than others."

    def on_the_sweep(self, others: Sequence[Field]) -> Iterator[str]:
        if not others:
            return
        leader, second = (min(each.best, each.rule, key=each.rank) for each in (self.field, others[0]))
        if leader is second:
            called = self._called(leader)
            yield f"No value of the sweep beats {called}; the nearest is {assignments(self.field.values)}."
        else:
            change = self._change(leader, second, assignments(others[0].values))
            yield f"The sweep's best is {assignments(self.field.values)}, which {change}."
            if self.count >= FEWEST_DAYS and self.saving(leader, second)["low"] <= LEAST_SAVING:
                yield "These days do not show it to be surely cheaper."
        same_plant = all(each.perfect is self.field.perfect for each in others)
        if not same_plant and not all(key.startswith("plan.") for key in self.field.values):
            yield "That compares running costs only, and not what the change itself would cost."
            return
        served = (
            each
            for field in (self.field, *others)
            for each in field.results
            if each["control"] and each["name"] not in field.passed_over
        )
        safest = min(
            served, key=lambda each: (round(each["worst_days_cost"], 2), each["cost"]), default=leader
        )
        if safest["worst_days_cost"] < leader["worst_days_cost"] - 0.01:
            yield (
                f"For milder bad days there is {safest['name']}: its worst 5% of days cost "
                f"{self._money(leader['worst_days_cost'] - safest['worst_days_cost'], 2)} less each, and its "
                f"mean day {self._money(safest['mean_day_cost'] - leader['mean_day_cost'], 2)} more."
            )

    def limits(self) -> Iterator[str]:
        if self.count < FEWEST_DAYS:
            return
        if self.count < NEARLY_A_YEAR_DAYS:
            yield f"That scales {self.count} days to a year, and other seasons may differ."
        for each in Billing.among(self.days):
            periods = each.periods(pd.Index(self.days["day"].unique())).nunique()
            if not periods:
                yield "It leaves out a peak charge that is billed only in other months."
            elif periods < FEWEST_PERIODS:
                yield f"The {each.per}ly peak charges rest on {periods} {each.per}{'s' * (periods > 1)}."
        if Billing.among(self.days):
            yield "The rule starts without past peaks to go by, which counts against it at first."

    def _fails(self, result: Result) -> bool:
        return result["name"] in self.field.passed_over

    def _beats(self, result: Result, other: Result) -> bool:
        return not self._fails(result) and (
            self._fails(other) or self.saving(result, other)["low"] > LEAST_SAVING
        )

    def _called(self, result: Result) -> str:
        if result is self.field.rule:
            return "the rule"
        levels = {each["level"] for each in self.field.results} - {None}
        level = f" at level {result['level']:g}" if result["level"] is not None and len(levels) > 1 else ""
        return f"{result['method']} with {result['control']}{level}"

    def _change(self, result: Result, against: Result, called: str = "") -> str:
        saved = self.saving(result, against)
        called = called or "the baseline, " * is_papers_baseline(against) + self._called(against)
        if saved["low"] is None:
            verb = "saved" if saved["total"] > -0.005 else "lost"
            return f"{verb} {self._money(abs(saved['total']), 2)} in these days against {called}"
        verb = "saves" if saved["per_year"] > -0.5 else "loses"
        return (
            f"{verb} {self._money(abs(saved['per_year']))} a year against {called} "
            f"({CONFIDENCE:.0%} interval of the saving: {saved['low']:z,.0f} to {saved['high']:z,.0f})"
        )

    def _money(self, amount: float, decimals: int = 0) -> str:
        return f"{amount:z,.{decimals}f} {self.currency}".strip()
