"""Draw the explanations' figures: `python -m docs.tools.figures`.

The intervals are forecasts of the bundled year. The other figures run their page's own example.
"""

import os
import tempfile
from typing import Any

import matplotlib.dates as dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import morrow
from docs.tools.examples import DOCS, follow
from docs.tools.terminals import Terminals
from morrow.data import demo

BLUE, ORANGE, GREEN, GREY = "#2a6fb0", "#e08a1e", "#2e8b6a", "#777777"
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "morrow",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


def intervals(_: dict[str, Any]) -> Figure:
    pv = {"file": str(demo.FILE), "column": "pv_kw", "unit": "kW", "kind": "pv", "capacity_kw": 100}
    site = morrow.load_site({"timezone": demo.TIMEZONE, "step": "1h", "series": {"pv": pv}})
    scored = morrow.forecast(site, "2013-04-01", "2013-09-30")
    local = pd.DatetimeIndex(scored.table["time"]).tz_convert(demo.TIMEZONE).tz_localize(None)
    days = scored.table.set_index(local).loc["2013-05-20":"2013-05-24"]
    figure, (fan, curve) = plt.subplots(1, 2, figsize=(9, 3.3), width_ratios=(2.2, 1))
    fan.fill_between(days.index, days["q10"], days["q90"], color=BLUE, alpha=0.2, lw=0, label="80% interval")
    fan.plot(days["point"], color=BLUE, label="forecast")
    fan.plot(days["actual"], color="black", lw=1, label="measured")
    fan.xaxis.set(major_locator=dates.DayLocator(), major_formatter=dates.DateFormatter("%d May"))
    fan.set(ylabel="PV, kW", ylim=(0, 105))
    fan.legend(ncols=3, loc="upper center")
    curve.plot([0, 1], [0, 1], color=GREY, ls=":")
    curve.plot(scored.calibration["level"], scored.calibration["coverage"], color=BLUE)
    curve.set(xlabel="quantile", ylabel="share of measurements below it")
    return figure


def interval_scheduling(example: dict[str, Any]) -> Figure:
    tariff, position_kwh = example["tariff"], np.arange(30, 91, 10)
    figure, axes = plt.subplots(figsize=(7, 3.3))
    for pv_kwh, colour in ((20, ORANGE), (40, BLUE), (60, GREEN)):
        lack_kwh = 100 - pv_kwh - position_kwh
        imbalance = lack_kwh * np.where(lack_kwh > 0, tariff["shortfall"], tariff["surplus"])
        cost = tariff["buy"] * position_kwh + imbalance
        axes.plot(position_kwh, cost, color=colour)
        axes.text(91, cost[-1], f"{pv_kwh} kWh of PV", color=colour, va="center")
    for position, low, high, label in ((60, 11, 18, "the default"), (80, 14, 16, "for the worst case")):
        axes.plot([position, position], [low, high], color="black", marker="_")
        axes.text(position, low - 1.8, label, ha="center")
    axes.set(xlabel="position, kWh", ylabel="cost, EUR", xlim=(30, 103), yticks=range(8, 22, 4))
    return figure


def aaro(example: dict[str, Any]) -> Figure:
    figure, (charge, cost) = plt.subplots(1, 2, figsize=(8, 3))
    hours, pv_kw = pd.date_range("2025-06-02T00:00Z", periods=2, freq="h"), [20, 40, 60]
    for name, label, colour in (("fixed", "a fixed schedule", ORANGE), ("rules", "decision rules", BLUE)):
        days = [pd.DataFrame({"pv": [each, 0]}, hours) for each in pv_kw]
        first, second = (
            pd.DataFrame(morrow.dispatch(example[name], hour, day)["setpoints"] for day in days)
            for hour in hours
        )
        charge.plot(pv_kw, first["battery.charge_kw"], color=colour, label=label)
        cost.plot(pv_kw, 0.30 * (first["grid.buy_kw"] + second["grid.buy_kw"]), color=colour)
    charge.set(xlabel="PV in the first hour, kW", ylabel="charge, kW", xticks=pv_kw)
    cost.set(xlabel="PV in the first hour, kW", ylabel="cost, EUR", xticks=pv_kw, ylim=(0, 16))
    charge.legend()
    return figure


def predictive_control(example: dict[str, Any]) -> Figure:
    figure, both = plt.subplots(1, 2, figsize=(8, 3), sharey=True)
    hours, load_kw = ["first hour", "second hour"], example["measured"]["load"].to_numpy()
    for axes, (control, import_kw) in zip(both, example["imports_kw"].items(), strict=True):
        axes.bar(hours, import_kw, 0.6, color=BLUE, label="from the grid")
        axes.bar(hours, load_kw - import_kw, 0.6, bottom=import_kw, color=GREEN, label="from the battery")
        axes.axhline(10, color="black", ls=":", label="the peak that is paid for")
        axes.set(title=control, yticks=range(0, 17, 4))
    both[0].set(ylabel="load, kW")
    figure.legend(*both[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def main() -> None:
    with tempfile.TemporaryDirectory() as workspace, Terminals() as terminals, plt.rc_context(STYLE):
        os.environ["MORROW_HOME"] = workspace
        for draw in (intervals, interval_scheduling, aaro, predictive_control):
            name = draw.__name__.replace("_", "-")
            page = (DOCS / "explanations" / f"{name}.md").read_text("utf-8")
            figure = draw(follow(page, terminals.run, terminals.start))
            figure.savefig(DOCS / "images" / f"{name}.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
