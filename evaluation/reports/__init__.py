"""Self-contained HTML reports. Each function returns a page's text."""

from morrow.evaluation.reports.backtest import backtest_report
from morrow.evaluation.reports.check import check_report
from morrow.evaluation.reports.demo import demo_report
from morrow.evaluation.reports.fleet import fleet_report
from morrow.evaluation.reports.forecast import forecast_report
from morrow.evaluation.reports.plan import plan_report
from morrow.evaluation.reports.size import size_report

__all__ = [
    "backtest_report",
    "check_report",
    "demo_report",
    "fleet_report",
    "forecast_report",
    "plan_report",
    "size_report",
]
