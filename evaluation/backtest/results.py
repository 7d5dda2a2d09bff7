"""What a back-test found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from morrow.data.clock import HOUR
from morrow.evaluation.backtest.settlement import ENERGIES, self_reliance
from morrow.evaluation.backtest.verdict import verdict

PAPERS_BASELINE = "deterministic-follow"


@dataclass(frozen=True)
class Backtest:
    """`days` has a row for each run and day, and `flows` each run's realised flows, by the run's `name`."""

    results: list[dict[str, Any]]
    days: pd.DataFrame
    flows: Mapping[str, pd.DataFrame]
    baseline: str
    verdict: dict[str, Any]
    warnings: tuple[str, ...]
    timezone: str

    @classmethod
    def of(
        cls,
        days: pd.DataFrame,
        flows: Mapping[str, pd.DataFrame],
        warnings: list[str],
        timezone: str,
        currency: str,
        perfect_is_bound: bool,
    ) -> "Backtest":
        results = {str(name): _result(str(name), own) for name, own in days.groupby("name", sort=False)}
        baseline = min(("rule", PAPERS_BASELINE), key=lambda name: results[name]["cost"])
        gap = results[baseline]["cost"] - results["perfect"]["cost"]
        for name, result in results.items():
            result["gap_closed"] = (results[baseline]["cost"] - result["cost"]) / gap if gap > 1e-6 else None
            result["lower_bound"] = perfect_is_bound and name == "perfect"
        listed = list(results.values())
        warnings = [*warnings, *(sentence for result in listed for sentence in _warnings(result, days))]
        return cls(
            listed,
            days,
            flows,
            baseline,
            verdict(listed, days, baseline, currency),
            tuple(warnings),
            timezone,
        )

    @property
    def energy_kwh(self) -> dict[str, dict[str, float]]:
        """The realised total of each flow, for each run."""
        totals = {}
        for name, flows in self.flows.items():
            power_kw = flows.filter(regex="_kw$").rename(columns=lambda column: column.removesuffix("_kw"))
            totals[name] = (power_kw.sum() * ((flows.index[1] - flows.index[0]) / HOUR)).round(6).to_dict()
        return totals

    def summary(self) -> dict[str, Any]:
        return {
            "results": self.results,
            "energy_kwh": self.energy_kwh,
            "baseline": self.baseline,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
        }


def _result(name: str, days: pd.DataFrame) -> dict[str, Any]:
    first = days.iloc[0]
    totals = {key: float(days[key].sum()) for key in ("cost", *ENERGIES)}
    promised = days[days["planned_high"].notna() & (days["method"] != "deterministic")]
    within = promised["cost"] <= promised["planned_high"] + 1e-6 * (1 + promised["planned_high"].abs())
    return {
        "name": name,
        "method": first["method"],
        "control": None if pd.isna(first["control"]) else first["control"],
        "level": None if pd.isna(first["level"]) else float(first["level"]),
        **totals,
        **self_reliance(totals),
        "mean_day_cost": float(days["cost"].mean()),
        "worst_day_cost": float(days["cost"].max()),
        "within_high": float(within.mean()) if len(promised) else None,
        "mean_low": float(promised["planned_low"].mean()) if len(promised) else None,
        "mean_high": float(promised["planned_high"].mean()) if len(promised) else None,
        "mean_best_case_cost": _mean_best_case_cost(days),
        "fallback_days": int(days["fallback"].notna().sum()),
        "degraded_days": int(days["degraded"].sum()),
        "solver": "+".join(sorted({part for each in days["solver"] for part in each.split("+")})),
        "seconds": float(days["seconds"].sum()),
    }


def _mean_best_case_cost(days: pd.DataFrame) -> float | None:
    """What a day cost with `interval`'s other schedule, from the same states. A fallback has only one."""
    if "best_case_cost" not in days or days["best_case_cost"].isna().all():
        return None
    return float(days["best_case_cost"].fillna(days["cost"]).mean())


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count} days"


def _warnings(result: dict[str, Any], days: pd.DataFrame) -> list[str]:
    name, warnings = result["name"], []
    own = days[days["name"] == name]
    if result["fallback_days"]:
        first = own[own["fallback"].notna()].iloc[0]
        warnings.append(
            f"{name} fell back on {_days(result['fallback_days'])}, "
            f"first on {first['day']}: {first['fallback']}"
        )
    if hurried := result["degraded_days"] - result["fallback_days"]:
        warnings.append(f"{name} hit the solver's time limit on {_days(hurried)}.")
    for key, words in (("unserved_kwh", "unserved"), ("spilled_kwh", "with nowhere to go")):
        if result[key] > 0.01:
            since = own.loc[own[key] > 0, "day"].iloc[0]
            warnings.append(
                f"{name} left {result[key]:,.1f} kWh {words}, first on {since}. Its cost does not count that."
            )
    if result["lower_bound"]:
        warnings.append("perfect is a lower bound: its on/off and either/or decisions may take fractions.")
    return warnings
