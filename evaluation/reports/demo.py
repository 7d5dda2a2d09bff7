"""The demo's report: the back-test's verdict, the forecasts' scores and a plan, on one page."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from morrow.data.demo import CREDIT
from morrow.evaluation.reports import formats
from morrow.evaluation.reports.backtest import backtest_stats, cost_section
from morrow.evaluation.reports.forecast import forecast_sections
from morrow.evaluation.reports.page import page
from morrow.evaluation.reports.plan import plan_answer, plan_sections

if TYPE_CHECKING:
    from morrow.evaluation.backtest.results import Backtest
    from morrow.evaluation.forecasts.comparison import ForecastComparison
    from morrow.optimization.results import Plan


def demo_report(
    name: str,
    currency: str,
    comparison: "ForecastComparison",
    backtest: "Backtest",
    plan: "Plan",
    summary: Mapping[str, Any] | None = None,
) -> str:
    outlook, *carriers = plan_sections(plan, currency)
    days = backtest.days["day"]
    return page(
        name,
        f"A back-test of {formats.period(days.min(), days.max())}, its forecasts, and the next day’s plan",
        backtest.verdict["text"],
        [
            cost_section(backtest, currency),
            *forecast_sections(comparison),
            replace(outlook, title="The next day’s plan", lead=plan_answer(plan, currency)),
            *carriers,
        ],
        stats=backtest_stats(backtest, currency),
        warnings=[
            *backtest.warnings,
            *comparison.warnings,
            *plan.warnings,
            *(summary or {}).get("warnings", ()),
        ],
        footnote=f"{CREDIT} Times are local, in {plan.clock.timezone}.",
    )
