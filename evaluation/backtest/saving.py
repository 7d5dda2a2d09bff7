"""What one run saves against another in a year, and within which interval."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from morrow.evaluation.backtest.confidence import margin_of_periods, margins_of_days

FEWEST_DAYS = 14
FEWEST_PERIODS = 3
YEAR_DAYS = 365


@dataclass(frozen=True)
class Billing:
    """A period for which a peak is billed. `prefix` is the length of its name in an ISO date."""

    per: str
    in_a_year: int
    prefix: int

    @property
    def paid(self) -> str:
        """The column of what a day added to these charges."""
        return f"{self.per}ly_peak_cost"

    @property
    def alone(self) -> str:
        """The column of what the charges would be if the day were their whole period."""
        return f"{self.per}ly_peak_alone"


BILLINGS = {"month": Billing("month", 12, len("2024-05")), "year": Billing("year", 1, len("2024"))}


def own_days(days: pd.DataFrame, name: str) -> pd.DataFrame:
    """One run's rows, by day, with every column of the peak charges."""
    own = days[days["name"] == name].set_index("day")
    peaks = [column for each in BILLINGS.values() for column in (each.paid, each.alone)]
    return own.reindex(columns=["cost", *peaks]).fillna(0.0)


def levelled_costs(own: pd.DataFrame) -> pd.Series:
    """Each day's cost, with a period's peak charges spread evenly over its days. The total is unchanged."""
    costs = _without_peaks(own)
    for billing in BILLINGS.values():
        costs += own[billing.paid].groupby(own.index.str[: billing.prefix]).transform("mean")
    return costs


def cost_per_year(own: pd.DataFrame) -> float:
    """Energy is scaled by days. A peak is paid once in each period, however little of that was replayed."""
    per_year = YEAR_DAYS * _without_peaks(own).mean()
    for billing in BILLINGS.values():
        periods = _by_period(own, billing)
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
        peaks = sum(each.in_a_year * _peak_margin(own, other, each) for each in BILLINGS.values())
        low, high = per_year - YEAR_DAYS * below - peaks, per_year + YEAR_DAYS * above + peaks
    return {
        "against": against,
        "total": float(saved["cost"].sum()),
        "per_year": per_year,
        "low": low,
        "high": high,
    }


def _without_peaks(own: pd.DataFrame) -> pd.Series:
    return own["cost"] - own[[each.paid for each in BILLINGS.values()]].sum(axis=1)


def _by_period(own: pd.DataFrame, billing: Billing) -> pd.DataFrame:
    return own[billing.paid].groupby(own.index.str[: billing.prefix]).agg(["sum", "size"])


def _peak_margin(own: pd.DataFrame, other: pd.DataFrame, billing: Billing) -> float:
    """For the mean period's saving. With too few periods, the peaks of whole weeks show how it varies."""
    periods = _by_period(other - own, billing)
    mostly_replayed = periods.loc[periods["size"] >= YEAR_DAYS / billing.in_a_year / 2, "sum"].to_numpy()
    if len(mostly_replayed) >= FEWEST_PERIODS:
        return margin_of_periods(mostly_replayed, len(mostly_replayed))
    weeks = len(own) // 7
    ours, theirs = (
        each[billing.alone].to_numpy()[-7 * weeks :].reshape(weeks, 7).max(axis=1) for each in (own, other)
    )
    return margin_of_periods(theirs - ours, max(len(mostly_replayed), 1))
