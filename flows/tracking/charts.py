"""Charts as PNG files, which MLflow shows beside a run and in its compare view."""

from pathlib import Path

import pandas as pd
from matplotlib import rc_context
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from morrow.flows.tracking.record import Chart


def draw(chart: Chart, folder: Path) -> Path:
    path = folder / f"{chart.file_stem}.png"
    index = chart.lines.index
    with rc_context({"text.parse_math": False, "font.size": 9}):
        figure = Figure(figsize=(8, 4), layout="constrained")
        axes = figure.subplots()
        lines = axes.plot(index, chart.lines.to_numpy(float), marker="." if len(index) < 32 else "")
        axes.set(title=chart.title, xlabel=index.name or "", ylabel=chart.unit)
        if isinstance(index, pd.DatetimeIndex):
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator(), index.tz))
        axes.grid(alpha=0.3)
        figure.legend(lines, [str(name) for name in chart.lines], loc="outside right upper", frameon=False)
        figure.savefig(path, dpi=110)
    return path
