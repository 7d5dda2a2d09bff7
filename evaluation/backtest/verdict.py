"""Which method to use at a site, and how sure that is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.values import Floats

BLOCK_DAYS = 7  # weather and prices persist, so days are resampled a week at a time
FEWEST_DAYS = 14
RESAMPLES = 4000
CONFIDENCE = 0.95
YEAR_DAYS = 365


def block_bootstrap(daily: Floats) -> tuple[float, float]:
    """The interval of the mean, by the circular block bootstrap (Politis and Romano 1992)."""
    random = np.random.default_rng(0)
    block = int(np.clip(len(daily) // 4, 1, BLOCK_DAYS))
    starts = random.integers(len(daily), size=(RESAMPLES, -(-len(daily) // block), 1))
    days = (starts + np.arange(block)).reshape(RESAMPLES, -1)[:, : len(daily)] % len(daily)
    low, high = np.quantile(daily[days].mean(axis=1), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)


def saving(costs: pd.DataFrame, name: str, against: str) -> dict[str, Any]:
    """What `name` saves in a year of such days. `costs` has a row for each day and a column for each name."""
    daily = (costs[against] - costs[name]).to_numpy()
    low, high = (
        (YEAR_DAYS * end for end in block_bootstrap(daily)) if len(daily) >= FEWEST_DAYS else (None, None)
    )
    return {"against": against, "per_year": YEAR_DAYS * float(daily.mean()), "low": low, "high": high}


def verdict(
    results: Sequence[dict[str, Any]], days: pd.DataFrame, baseline: str, currency: str
) -> dict[str, Any]:
    """The cheapest run among those that serve the demand as well as any, set against the rule."""
    costs = days.pivot_table(index="day", columns="name", values="cost")
    (rule,) = (each for each in results if each["name"] == "rule")
    planned = [each for each in results if each["control"] is not None]
    tolerated_kwh = 1.05 * min(
        each["unserved_kwh"] + each["spilled_kwh"] for each in (*planned, rule)
    ) + 0.1 * len(costs)

    def fails(result: dict[str, Any]) -> bool:
        return bool(result["unserved_kwh"] + result["spilled_kwh"] > tolerated_kwh)

    best = min(planned, key=lambda each: (fails(each), each["cost"]))
    over_rule = saving(costs, best["name"], "rule")
    sure = over_rule["low"] is not None and over_rule["low"] > 0
    use_plan = not fails(best) and (sure or fails(rule))
    called = f"{best['method']} with {best['control']}"
    if best["level"] is not None and len({each["level"] for each in planned} - {None}) > 1:
        called += f" at level {best['level']:g}"
    amount = f"{abs(over_rule['per_year']):,.0f} {currency}".strip()
    change = f"{'saves' if over_rule['per_year'] >= 0 else 'loses'} {amount} a year against the rule"
    if over_rule["low"] is not None:
        change += (
            f" ({CONFIDENCE:.0%} interval of the saving: {over_rule['low']:,.0f} to {over_rule['high']:,.0f})"
        )

    if fails(best):
        text = f"Use the rule: every plan left more energy unserved or spilled. The best, {called}, {change}."
    elif use_plan:
        text = f"Use {called}. It {change}."
        if fails(rule):
            text += (
                f" The rule left {rule['unserved_kwh'] + rule['spilled_kwh']:,.0f} kWh unserved or spilled."
            )
    elif over_rule["low"] is None:
        text = f"Too few days for a verdict: replay at least {FEWEST_DAYS}. So far {called} {change}."
    else:
        text = f"The rule is as good here, and needs no forecast. The best plan, {called}, {change}."
    if FEWEST_DAYS <= len(costs) < 330:
        text += f" That scales {len(costs)} days to a year, and other seasons may differ."
    return {
        "text": text,
        "use": best["name"] if use_plan else "rule" if over_rule["low"] is not None else None,
        "best": best["name"],
        "method": best["method"],
        "control": best["control"],
        "saving": over_rule,
        "saving_over_baseline": saving(costs, best["name"], baseline),
        "days": len(costs),
    }
