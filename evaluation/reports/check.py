"""The report on a site's data: what is there, and what is wrong with it."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from morrow.data.reading.problems import counted
from morrow.evaluation.reports import charts, formats
from morrow.evaluation.reports.blocks import Block, Cell, Chart, Notes, Section, Table, Trace
from morrow.evaluation.reports.formats import number, percent
from morrow.evaluation.reports.page import page

if TYPE_CHECKING:
    from morrow.data.quality.findings import SeriesQuality

WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
COVERAGE_SCALE = [[0, "#8f2d1e"], [0.5, charts.RED], [0.9, charts.AMBER], [0.999, "#f3dc8f"], [1, "#bfe0d2"]]
MEAN_SCALE = [[0, "#eef3f9"], [0.5, "#6fa3d8"], [1, "#1b3a63"]]
LISTED_SPANS = 20
REASONS = {
    "impossible": "far beyond the capacity",
    "spike": "far beyond all earlier readings",
    "zeros": "zeros that measure nothing",
    "set_aside": "as the site file says",
}


def check_report(
    name: str, quality: Mapping[str, "SeriesQuality"], summary: Mapping[str, Any] | None = None
) -> str:
    flawed = [each for each in quality.values() if each.findings]
    findings = [f"series.{each.name}: {finding}" for each in flawed for finding in each.findings]
    answer = "The site file is valid, and no fault was found in its data."
    if flawed:
        names = formats.listed([each.name for each in flawed])
        answer = f"The site file is valid. Its data has {counted(len(findings), 'finding')}, in {names}."
    sections = [Section(f"Series {each.name}", list(_series(each))) for each in quality.values()]
    return page(
        name,
        "Check of the site and its data",
        answer,
        [Section("Overview", [_overview(quality)] if quality else []), *sections],
        warnings=[*findings, *(summary or {}).get("warnings", ())],
        tone="warn" if flawed else "good",
        footnote="Days and times are the site’s local ones.",
    )


def _overview(quality: Mapping[str, "SeriesQuality"]) -> Table:
    rows: list[list[str | Cell]] = []
    for each in quality.values():
        ends = [formats.UNDEFINED if end is None else formats.day(end) for end in (each.first, each.last)]
        counts: tuple[int, ...] = (len(each.gaps), len(each.filled), len(each.stuck), len(each.set_aside))
        counts += (each.duplicates, each.beyond_capacity)
        flaws = [Cell(number(count), "warn" if count else "") for count in counts]
        rows.append([each.name, each.unit, *ends, percent(each.coverage, 1), *flaws])
    headers = [
        "Series",
        "Unit",
        "From",
        "To",
        "Measured",
        "Long gaps",
        "Filled gaps",
        "Stuck",
        "Set aside",
        "Duplicates",
        "Beyond capacity",
    ]
    return Table("", headers, rows, text_columns=2)


def _series(quality: "SeriesQuality") -> Iterator[Block]:
    if quality.findings:
        yield Notes("Findings", quality.findings, "warn")
    if not quality.daily.empty:
        yield from _calendars(quality)
    kinds = {"missing": quality.gaps, "stuck": quality.stuck, "filled": quality.filled}
    spans = sorted(
        ((kind, span) for kind, each in kinds.items() for span in each), key=lambda pair: -pair[1].hours
    )
    if spans:
        rows = [
            [kind, formats.moment(span.start), formats.moment(span.end), number(span.hours, 2)]
            for kind, span in spans[:LISTED_SPANS]
        ]
        yield Table(
            "The longest gaps and stuck periods",
            ["Values", "From", "Until", "Hours"],
            rows,
            text_columns=3,
            folded=True,
        )
    if quality.set_aside:
        rows = [
            [REASONS[span.reason], formats.moment(span.start), formats.moment(span.end), f"{span.raw:,.6g}"]
            for span in sorted(quality.set_aside, key=lambda span: span.start)[-LISTED_SPANS:]
        ]
        yield Table(
            "Readings set aside", ["Reason", "From", "Until", "Largest reading"], rows, text_columns=3
        )
    if quality.understood:
        yield Table(
            "How the file was read", [], list(quality.understood.items()), text_columns=2, folded=True
        )


def _calendars(quality: "SeriesQuality") -> Iterator[Chart]:
    daily = quality.daily.set_axis(pd.DatetimeIndex(quality.daily.index))
    layout = {
        "hovermode": "closest",
        "margin": {"l": 40, "r": 56, "b": 36, "autoexpand": False},
        "xaxis": {"type": "date", "showgrid": False, "ticks": ""},
        "yaxis": {"autorange": "reversed", "showgrid": False, "fixedrange": True, "dtick": 2, "ticks": ""},
    }
    if quality.coverage < 1:
        measured = _calendar(100 * daily["coverage"], "% measured", COVERAGE_SCALE) | {"zmin": 0, "zmax": 100}
        note = "Green days are whole. Values that were filled or set aside count as not measured."
        yield Chart("Steps measured each day, in %", "", [measured], note, layout=layout, height_px=175)
    mean = _calendar(daily["mean"], quality.unit, MEAN_SCALE)
    title = f"Each day’s mean, in {quality.unit or 'the file’s unit'}"
    note = "No step is missing." if quality.coverage == 1 else "A day without values is blank."
    yield Chart(title, "", [mean], note, layout=layout, height_px=175)


def _calendar(daily: pd.Series, unit: str, scale: list[list[Any]]) -> Trace:
    """A column for each week and a row for each weekday."""
    first, last = daily.index[[0, -1]]
    days = pd.date_range(
        first - pd.Timedelta(days=first.day_of_week), last + pd.Timedelta(days=6 - last.day_of_week)
    )
    values = charts.rounded(daily.reindex(days))
    texts = [f"{formats.day(day)}: {value or 0:,g} {unit}" for day, value in zip(days, values, strict=True)]
    return {
        "type": "heatmap",
        "x": list(
            pd.date_range(days[0], periods=len(days) // 7 + 1, freq="7D").strftime("%Y-%m-%d")
        ),  # edges
        "y": WEEKDAYS,
        "z": [values[weekday::7] for weekday in range(7)],
        "hovertext": [texts[weekday::7] for weekday in range(7)],
        "hoverongaps": False,
        "colorscale": scale,
        "colorbar": {"thickness": 8, "outlinewidth": 0, "xpad": 0, "ypad": 0},
        "xgap": 1 if len(days) < 800 else 0,
        "ygap": 1,
    }
