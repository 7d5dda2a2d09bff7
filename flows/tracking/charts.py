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
        figure = Figure(figsize=(8, 4))
        # Fixed margins, since fitting them draws everything twice. The legend has the right-hand one.
        right = max(0.5, 0.9 - 0.009 * max(len(str(name)) for name in chart.lines))
        axes = figure.add_axes((0.1, 0.12, right - 0.1, 0.8))
        lines = axes.plot(index, chart.lines.to_numpy(float), marker="." if len(index) < 32 else "")
        axes.set(title=chart.title, xlabel=index.name or "", ylabel=chart.unit)
        if isinstance(index, pd.DatetimeIndex):
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator(), index.tz))
        axes.grid(alpha=0.3)
        names = [str(name) for name in chart.lines]
        axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        figure.savefig(path, dpi=110, pil_kwargs={"compress_level": 1})
    return path
