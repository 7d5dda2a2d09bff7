"""One self-contained HTML page: the answer, the warnings, and then the sections."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from morrow.evaluation.reports.blocks import Chart, Section, Stat, Tone
from morrow.evaluation.reports.cover import Cover, cover_section

ASSETS = Path(__file__).with_name("assets")
_cover: ContextVar[Cover | None] = ContextVar("cover", default=None)


@contextmanager
def covered_by(cover: Cover) -> Iterator[None]:
    """End each page made in this block with the site's facts, which no report then has to know of."""
    token = _cover.set(cover)
    try:
        yield
    finally:
        _cover.reset(token)


def page(
    name: str,
    subject: str,
    answer: str,
    sections: Sequence[Section],
    *,
    stats: Sequence[Stat] = (),
    warnings: Iterable[str] = (),
    tone: Tone = "",
    footnote: str = "",
) -> str:
    """`name` is the site's, `subject` says what the page is about, and `tone` colours the `answer`."""
    if (cover := _cover.get()) is not None:
        sections = [*sections, cover_section(cover)]
    sections = [section for section in sections if section.blocks]
    has_charts = any(isinstance(block, Chart) for section in sections for block in section.blocks)
    return _template().render(
        name=name,
        subject=subject,
        answer=answer,
        tone=tone,
        stats=stats,
        warnings=list(dict.fromkeys(warnings)),
        sections=sections,
        footnote=footnote,
        style=_asset(ASSETS / "page.css"),
        scripts=[_asset(_plotly_js()), _asset(ASSETS / "charts.js")] if has_charts else [],
    )


def _specification(chart: Chart) -> dict[str, Any]:
    """What `charts.js` draws."""
    steps = None if chart.steps is None else [each.isoformat(timespec="minutes") for each in chart.steps]
    keys = ("title", "unit", "x_title", "traces", "layout")
    return {"steps": steps, **{key: getattr(chart, key) for key in keys}}


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"specification": _specification, "kind": lambda block: type(block).__name__}
    return environment.get_template("page.html")


@cache
def _asset(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8"))


def _plotly_js() -> Path:
    """The library that the plotly package ships, found without the second it takes to import that."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("Reports need the plotly package: pip install plotly")
    return Path(package.origin).with_name("package_data") / "plotly.min.js"
