"""What a back-test found."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from morrow.data.clock import HOUR
from morrow.evaluation.backtest.field import IN_THE_ENERGIES, Field, fields_of
from morrow.evaluation.backtest.saving import levelled_costs, own_days
from morrow.evaluation.backtest.self_reliance import self_reliance
from morrow.evaluation.backtest.settlement import ENERGIES, MISSED
from morrow.evaluation.backtest.verdict import verdict

WORST_SHARE = 0.05


@dataclass(frozen=True)
class Backtest:
    """`days` has a row for each run and day, and `flows` each run's realised flows, by the run's `name`."""

    results: list[dict[str, Any]]  # the figures of each run
    days: pd.DataFrame
    flows: Mapping[str, pd.DataFrame]
    baseline: str  # the name of the run that savings are measured against
    verdict: dict[str, Any]  # the advice, with its text and its saving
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
        perfect_is_bound: bool | Collection[str],
        swept: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> "Backtest":
        """In a sweep, `swept` has each run's values, and `perfect_is_bound` names the lower bounds."""
        bounds = ["perfect"] * perfect_is_bound if isinstance(perfect_is_bound, bool) else perfect_is_bound
        days = days.fillna({column: 0.0 for column in days if column.startswith(MISSED)})
        results = [
            _result(name, own) | {"lower_bound": name in bounds, "sweep": dict((swept or {}).get(name, {}))}
            for name, own in days.groupby("name", sort=False)
        ]
        fields = fields_of(results, days["day"].nunique())
        for field in reversed(fields):  # a shared run is measured in the best field
            baseline = field.baseline
            gap = baseline["cost"] - field.perfect["cost"]
            for result in field.results:
                result["baseline"] = baseline["name"]
                result["gap_closed"] = (baseline["cost"] - result["cost"]) / gap if gap > 1e-6 else None
        warnings = [*warnings, *(sentence for result in results for sentence in _warnings(result, days))]
        advice = verdict(fields, days, currency)
        return cls(results, days, flows, fields[0].baseline["name"], advice, tuple(warnings), timezone)

    @property
    def fields(self) -> list[Field]:
        """The runs of each value of a sweep, with their references. The verdict is about the first."""
        return fields_of(self.results, self.verdict["days"])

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
    totals = {key: float(days[key].sum()) for key in ("cost", *ENERGIES, "discomfort_kh")}
    promised = days[days["planned_high"].notna() & (days["method"] != "deterministic")]
    within = promised["cost"] <= promised["planned_high"] + 1e-6 * (1 + promised["planned_high"].abs())
    worst_days = levelled_costs(own_days(days, name)).nlargest(math.ceil(WORST_SHARE * len(days)))
    missed = days.loc[:, days.columns.str.startswith(MISSED)].sum()
    return {
        "name": name,
        "method": first["method"],
        "control": None if pd.isna(first["control"]) else first["control"],
        "level": None if pd.isna(first["level"]) else float(first["level"]),
        **totals,
        **self_reliance(totals),
        "mean_day_cost": float(days["cost"].mean()),
        "worst_day_cost": float(days["cost"].max()),
        "worst_days_cost": float(worst_days.mean()),
        "missed": {key.removeprefix(MISSED): float(amount) for key, amount in missed.items() if amount > 0},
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
    for key, amount in result["missed"].items():
        if amount > 0.01 and not key.endswith(IN_THE_ENERGIES):
            since = own.loc[own[MISSED + key] > 0, "day"].iloc[0]
            warnings.append(
                f"{name} missed a requirement, first on {since}: {key} adds up to {amount:,.2f}. "
                "Its cost does not count that."
            )
    if result["lower_bound"]:
        warnings.append(f"{name} is a lower bound: its on/off and either/or decisions may take fractions.")
    return warnings
