"""The demo's three jobs."""

from morrow.cli.terminal import Summary, say
from morrow.cli.views.backtest import backtest
from morrow.cli.views.forecast import forecast
from morrow.cli.views.plan import plan


def demo(summary: Summary) -> None:
    say(f"{summary['credit']}\n")
    plan(summary["plan"])
    forecast(summary["forecast"])
    backtest(summary["backtest"])
