"""Traces for charts. Without `x`, a trace has one value for each of its chart's steps."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morrow.evaluation.reports.blocks import Trace

BLUE, AMBER, GREEN, RED, VIOLET = "#2f6fb5", "#e9a21b", "#2a9d78", "#cf4f3a", "#8663b8"
INK, GREY = "#1d2733", "#8894a2"
PALETTE = (BLUE, AMBER, GREEN, RED, VIOLET, "#3fb0cc", "#c9639f", "#8a6a46", "#94ad3a", "#27456e")
DIGITS = 5  # of a trace's largest value; more would only weigh on the page
FROM_ZERO = {"yaxis": {"rangemode": "tozero"}}


def colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), cycle(PALETTE)))


def faded(colour: str, opacity: float) -> str:
    return f"{colour}{round(255 * opacity):02x}"


def rounded(values: ArrayLike) -> list[Any]:
    """Numbers for JSON: short, and None where missing."""
    array = np.asarray(values, dtype=float)
    largest = np.max(np.abs(array), where=np.isfinite(array), initial=1e-3)
    short = array.round(max(0, DIGITS - 1 - math.floor(math.log10(largest)))) + 0.0
    return [value if math.isfinite(value) else None for value in short.tolist()]


def line(
    name: str,
    y: ArrayLike,
    colour: str,
    x: Sequence[Any] | None = None,
    dash: str = "solid",
    width: float = 1.8,
    **more: Any,
) -> Trace:
    """Over steps it is a staircase, since each value holds for its whole step."""
    style = {"color": colour, "width": width, "dash": dash, "shape": "hvh" if x is None else "linear"}
    mode = "lines+markers" if x is not None and len(x) <= 14 else "lines"
    return {
        "type": "scatter",
        "mode": mode,
        "line": style,
        "marker": {"size": 5},
        **_data(name, x, y),
        **more,
    }


def level(name: str, y: ArrayLike, colour: str, dash: str = "solid") -> Trace:
    """A quantity at the steps' boundaries, such as stored energy: one value more than there are steps."""
    trace = line(name, y, colour, dash=dash, x0=0)
    trace["line"]["shape"] = "linear"
    return trace


def bars(name: str, y: ArrayLike, colour: str, x: Sequence[Any] | None = None, **more: Any) -> Trace:
    """Bars stack, upwards and downwards apart, unless the chart's layout has another `barmode`."""
    return {"type": "bar", "marker": {"color": colour}, **_data(name, x, y), **more}


def ranking(name: str, labels: Sequence[str], values: ArrayLike, colour: str) -> Trace:
    """Bars that lie down, the first at the bottom, so that long labels can be read."""
    return bars(name, [], colour) | {"orientation": "h", "x": rounded(values), "y": list(labels)}


def points(name: str, y: ArrayLike, colour: str, x: Sequence[Any], symbol: str = "circle") -> Trace:
    marker = {"color": colour, "size": 10, "symbol": symbol}
    return {"type": "scatter", "mode": "markers", "marker": marker, **_data(name, x, y)}


def band(
    name: str, low: ArrayLike, high: ArrayLike, colour: str, opacity: float, x: Sequence[Any] | None = None
) -> list[Trace]:
    def edge(side: str, y: ArrayLike) -> Trace:
        return line(f"{name}, {side}", y, colour, x, width=0, mode="lines", legendgroup=name)

    return [edge("low", low), edge("high", high) | {"fill": "tonexty", "fillcolor": faded(colour, opacity)}]


def fan(intervals: Mapping[str, tuple[ArrayLike, ArrayLike]], point: ArrayLike, colour: str) -> list[Trace]:
    """One or two intervals, the wider first, around a point forecast."""
    shaded = zip(intervals.items(), (0.2, 0.34), strict=False)
    bands = [trace for (name, ends), opacity in shaded for trace in band(name, *ends, colour, opacity)]
    return [*bands, line("forecast", point, colour)]


def day_axis(days: int) -> dict[str, Any]:
    """The layout for an x of ISO dates. Left alone, a few days would get ticks at noon."""
    ticks = {"dtick": 86_400_000} if days < 8 else {}
    return {"xaxis": {"type": "date", "hoverformat": "%a %-d %b %Y", "tickformat": "%-d %b\n%Y", **ticks}}


def _data(name: str, x: Sequence[Any] | None, y: ArrayLike) -> Trace:
    return {"name": name, "y": rounded(y)} | ({} if x is None else {"x": np.asarray(x).tolist()})
