"""Each command's summary, as tables for the terminal."""

from morrow.cli.views.backtest import backtest
from morrow.cli.views.check import check
from morrow.cli.views.demo import demo
from morrow.cli.views.forecast import forecast
from morrow.cli.views.plan import plan
from morrow.cli.views.reading import reading

__all__ = ["backtest", "check", "demo", "forecast", "plan", "reading"]
