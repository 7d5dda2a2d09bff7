"""What one run saves against another in a year, and within which interval."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from morrow.data.periods import MONTHS
from morrow.evaluation.backtest.confidence import margin_of_periods, margins_of_days

FEWEST_DAYS = 14
FEWEST_PERIODS = 3
YEAR_DAYS = 365


@dataclass(frozen=True)
class Billing:
    """Peak charges that are billed `per` month or year, in some `months`. They have two columns of days."""

    per: str
    months: tuple[int, ...] = MONTHS

    @classmethod
    def among(cls, days: pd.DataFrame) -> list["Billing"]:
        found = filter(None, (re.fullmatch(r"(month|year)ly_peak_cost((?:_\d+)*)", each) for each in days))
        return [cls(each[1], tuple(map(int, each[2].split("_")[1:])) or MONTHS) for each in found]

    @property
    def paid(self) -> str:
        """The column of what a day added to these charges."""
        return f"{self.per}ly_peak_cost" + "".join(
            f"_{each}" for each in self.months if self.months != MONTHS
        )

    @property
    def alone(self) -> str:
        """The column of what they would be if the day were their whole period."""
        return self.paid.replace("cost", "alone")

    @property
    def in_a_year(self) -> int:
        return len(self.months) if self.per == "month" else 1

    def periods(self, days: pd.Index) -> pd.Index:
        """The period of each ISO day, or NaN where none is billed."""
        names = days.str[: len("2024-05" if self.per == "month" else "2024")]
        return names.where(days.str[5:7].astype(int).isin(self.months))


def own_days(days: pd.DataFrame, name: str) -> pd.DataFrame:
    """One run's costs and peak charges, by day."""
    peaks = [column for each in Billing.among(days) for column in (each.paid, each.alone)]
    return days[days["name"] == name].set_index("day").reindex(columns=["cost", *peaks]).fillna(0.0)


def levelled_costs(own: pd.DataFrame) -> pd.Series:
    """Each day's cost, with a period's peak charges spread evenly over its days. The total is unchanged."""
    costs = _without_peaks(own)
    for billing in Billing.among(own):
        costs += own[billing.paid].groupby(billing.periods(own.index)).transform("mean").fillna(0.0)
    return costs


def cost_per_year(own: pd.DataFrame) -> float:
    """Energy is scaled by days. A peak is paid once in each period, however little of that was replayed."""
    per_year = YEAR_DAYS * _without_peaks(own).mean()
    for billing in Billing.among(own):
        if len(periods := _by_period(own, billing)):
            per_year += billing.in_a_year * np.average(periods["sum"], weights=periods["size"])
    return float(per_year)


def saving(days: pd.DataFrame, name: str, against: str) -> dict[str, Any]:
    """What `name` saved in `total`, and would in a year of such days. Too few days give no interval."""
    own, other = own_days(days, name), own_days(days, against)
    saved = other - own
    per_year, low, high = cost_per_year(saved), None, None
    if len(saved) >= FEWEST_DAYS:
        below, above = margins_of_days(_without_peaks(saved).to_numpy())
        # The margins add up, because the luck of energy and of peaks need not be independent.
        peaks = sum(each.in_a_year * _peak_margin(own, other, each) for each in Billing.among(own))
        low, high = per_year - YEAR_DAYS * below - peaks, per_year + YEAR_DAYS * above + peaks
    return {
        "against": against,
        "total": float(saved["cost"].sum()),
        "per_year": per_year,
        "low": low,
        "high": high,
    }


def _without_peaks(own: pd.DataFrame) -> pd.Series:
    return own["cost"] - own[[each.paid for each in Billing.among(own)]].sum(axis=1)


def _by_period(own: pd.DataFrame, billing: Billing) -> pd.DataFrame:
    return own[billing.paid].groupby(billing.periods(own.index)).agg(["sum", "size"])


def _peak_margin(own: pd.DataFrame, other: pd.DataFrame, billing: Billing) -> float:
    """For the mean period's saving. With too few periods, the peaks of whole weeks show how it varies."""
    periods = _by_period(other - own, billing)
    period_days = YEAR_DAYS / 12 * len(billing.months) / billing.in_a_year
    mostly_replayed = periods.loc[periods["size"] >= period_days / 2, "sum"].to_numpy()
    if len(mostly_replayed) >= FEWEST_PERIODS:
        return margin_of_periods(mostly_replayed, len(mostly_replayed))
    billed = billing.periods(own.index).notna()
    span = max(min(7, billed.sum() // 2), 1)  # shorter than a week if there are not two
    if (spans := billed.sum() // span) < 2:
        return 0.0
    ours, theirs = (
        each[billing.alone].to_numpy()[billed][-span * spans :].reshape(spans, span).max(axis=1)
        for each in (own, other)
    )
    return margin_of_periods(theirs - ours, max(len(mostly_replayed), 1))
