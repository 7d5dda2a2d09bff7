"""What to expect of a plan, whatever its method: its range of cost, and its saving against the rule."""

from dataclasses import replace
from typing import Any

import numpy as np

from morrow.data.values import Floats
from morrow.optimization.control.loop import operate
from morrow.optimization.control.rule import Rule, ways_to_use_stores
from morrow.optimization.control.simulation import run_plan
from morrow.optimization.model.problem import Problem
from morrow.optimization.model.terminal_value import terminal_value, typical_prices
from morrow.optimization.results import Plan

RANKS = (0.05, 0.5, 0.95)  # of the scenarios that are run, from the cheapest to the dearest
_NEGLIGIBLE = 1e-3


def prospects(plan: Plan) -> dict[str, Any]:
    """The keys `scenario_cost` and `against_rule` of a plan's summary, in the site's currency."""
    return {"scenario_cost": scenario_cost(plan), "against_rule": against_rule(plan)}


def scenario_cost(plan: Plan) -> dict[str, Any] | None:
    """The first day's cost when the plan is followed through some scenarios. None if nothing is uncertain.

    Running all of them would take seconds. So they are ranked by an estimate, and those at `RANKS` are run.
    """
    series = plan.outlook.series
    scenarios = {name: each.scenarios for name, each in series.items() if each.scenarios is not None}
    if not scenarios:
        return None
    count = min(map(len, scenarios.values()))
    futures = [{name: rows[k] for name, rows in scenarios.items()} for k in range(count)]
    ranked = np.argsort(_rough_costs(plan, futures), kind="stable")
    chosen = dict.fromkeys(ranked[int(rank * count)] for rank in RANKS)
    costs = [run_plan(plan, "follow", futures[k], plan.inputs.first_day_steps).cost for k in chosen]
    return {"low": min(costs), "median": float(np.median(costs)), "high": max(costs), "runs": len(costs)}


def against_rule(plan: Plan) -> dict[str, Any]:
    """Over the whole horizon, both on the inputs that the plan assumes, with leftover energy at its worth.

    The rule knows its flow in a committed market, so it pays for no imbalance. `rule_falls_short` says that
    it misses a requirement which the plan meets, and so is cheaper than it should be.
    """
    model, planned = plan.model, plan.problem
    problem = Problem.of(model, replace(planned.conditions, ends_plan=False), "free", planned.penalty_per_kwh)
    worth = terminal_value(model, problem.conditions, problem.cash_cost) * (plan.settings.end == "value")
    slacks = [j for j, column in enumerate(model.columns) if column.soft]

    def net_cost(values: Floats) -> float:
        return float(problem.cost_by_step(values).sum() - worth @ values[len(problem) - 1])

    def missed(values: Floats) -> float:
        return float(values[: len(problem), slacks].sum())

    runs = (operate(problem, Rule(problem, shaving=each)) for each in ways_to_use_stores(model))
    rule = min(runs, key=problem.objective)
    return {
        "saving": net_cost(rule) - net_cost(plan.nominal_values),
        "rule_cost": float(problem.cost_by_step(rule).sum()),
        "rule_falls_short": missed(rule) > missed(plan.nominal_values) + _NEGLIGIBLE,
    }


def _rough_costs(plan: Plan, futures: list[dict[str, Floats]]) -> list[float]:
    """The planned flows at each future's prices, and what it lacks of each carrier at a typical price."""
    model, problem, steps = plan.model, plan.problem, plan.inputs.first_day_steps
    buy, sell = typical_prices(model, problem.conditions, problem.cash_cost)
    per_kw = -model.step_hours * (buy + sell) / 2 @ model.rows.dense()[model.balances]
    costs = []
    for future in futures:
        conditions = replace(problem.conditions, series={**problem.conditions.series, **future})
        paid = (model.cash_cost(conditions)[:steps] * plan.values[:steps]).sum()
        lacking = (
            per_kw[j] * future[name][:steps].sum() for name, j in model.series.items() if name in future
        )
        costs.append(paid + sum(lacking))
    return costs
