"""Make the manual's screenshots by following its tutorials: `python -m docs.tools.screenshots`.

It needs Chromium, and takes a few minutes. The data is the tutorials' own, from the bundled year.
"""

import contextlib
import io
import os
import re
import shutil
import tempfile
from pathlib import Path

import httpx
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from docs.tools.examples import DOCS, follow
from docs.tools.terminals import Terminals, free_port

WIDTH_PX, COLOURS = 1200, 128
# Of a report, only the answer and the charts that are marked as kept.
EXCERPT = """
body { max-width: none; padding: 20px 26px 8px }
header > :not(.answer), nav, footer, main > details, section > :not(.kept), p.note { display: none }
.answer { margin: 0 0 16px; font-size: 18px }
section { gap: 0; margin: 0; padding: 0; border: 0 }
"""


def main() -> None:
    os.environ.pop("MORROW_HOME", None)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), sync_playwright() as driver:
        shutil.copytree(DOCS / "tutorials" / "exports", folder, dirs_exist_ok=True)
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH_PX, "height": 720})
        page.set_default_timeout(300_000)
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        for pictures in (_reports, _live_page, _servers):
            with Terminals() as terminals:
                pictures(page, terminals)


def _reports(page: Page, terminals: Terminals) -> None:
    _follow("exports-to-verdict", terminals)
    _excerpt(page, "plan", ("Forecast", 0), ("Electricity", 0), ("Electricity", 1))
    _excerpt(page, "backtest", ("Costs", 0))


def _live_page(page: Page, terminals: Terminals) -> None:
    port = free_port()
    simulation = f"morrow run works --simulate --at 2013-05-22 --days 1 --port {port}"
    terminals.start(simulation.split(), ready="2013-05-22 17:00")
    page.goto(f"http://127.0.0.1:{port}/")
    page.wait_for_selector("#charts svg")
    _save("live-page", page.screenshot(full_page=True))


def _servers(page: Page, terminals: Terminals) -> None:
    _follow("a-night", terminals)
    api, ui = re.search(r"API_URL=(\S+) PREFECT_UI_URL=(\S+)", terminals.logs["morrow"].read_text()).groups()
    _comparison(page, api)
    _night(page, api, ui)


def _comparison(page: Page, api: str) -> None:
    logs = _ask(api, "logs", {"logs": {"flow_run_id": {"any_": [_newest(api, "backtest")]}}})
    page.set_viewport_size({"width": WIDTH_PX, "height": 1500})
    page.goto(re.search(r"http\S+compare-runs\S+", " ".join(each["message"] for each in logs))[0])
    page.get_by_role("cell", name="rule", exact=True).first.wait_for()
    for section in ("Visualizations", "Parameters"):
        page.get_by_text(section, exact=True).first.click()
    page.wait_for_timeout(5_000)
    _save("mlflow-comparison", page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH_PX, "height": 860}))


def _night(page: Page, api: str, ui: str) -> None:
    page.set_viewport_size({"width": WIDTH_PX, "height": 720})
    page.goto(f"{ui}/runs/flow-run/{_newest(api, 'nightly')}")
    page.wait_for_selector("canvas")
    page.wait_for_timeout(40_000)  # the graph gives no sign that it is drawn, and is slow without a GPU
    page.keyboard.press("c")  # centres it
    page.wait_for_timeout(15_000)
    _save("prefect-night", page.screenshot())


def _newest(api: str, flow: str) -> str:
    completed = {"state": {"type": {"any_": ["COMPLETED"]}}}
    query = {"flows": {"name": {"any_": [flow]}}, "flow_runs": completed, "sort": "START_TIME_DESC"}
    return _ask(api, "flow_runs", query)[0]["id"]


def _ask(api: str, things: str, query: dict) -> list[dict]:
    return httpx.post(f"{api}/{things}/filter", json=query, timeout=120, trust_env=False).json()


def _follow(tutorial: str, terminals: Terminals) -> None:
    follow((DOCS / "tutorials" / f"{tutorial}.md").read_text("utf-8"), terminals.run, terminals.start)


def _excerpt(page: Page, name: str, *charts: tuple[str, int]) -> None:
    """Each of `charts` is a section's title, and a chart's place in it."""
    page.goto(Path(name, "report.html").absolute().as_uri())
    page.wait_for_selector("body[data-drawn]")
    for title, place in charts:
        section = page.locator("section").filter(has=page.get_by_role("heading", name=title, exact=True))
        section.first.locator("figure").nth(place).evaluate("figure => figure.classList.add('kept')")
    page.add_style_tag(content=EXCERPT)
    page.wait_for_timeout(3_000)
    _save(name, page.locator("body").screenshot())


def _save(name: str, screenshot: bytes) -> None:
    picture = Image.open(io.BytesIO(screenshot)).convert("RGB")
    small = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    small.save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
