"""The reports in Chromium: offline, far from the site's time zone, and with names full of markup."""

import shutil

import pytest

from morrow.evaluation import reports

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")

DESKTOP = {"viewport": {"width": 1200, "height": 900}}
PHONE = {"viewport": {"width": 375, "height": 800}, "is_mobile": True, "has_touch": True}
PATIENCE_MS = 120_000


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser):
    """Open a file, and at the end require that it raised no error and asked for nothing else."""
    faults, contexts = [], []

    def open_page(path, device=DESKTOP):
        contexts.append(browser.new_context(offline=True, timezone_id="Pacific/Auckland", **device))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))
        page.goto(path.as_uri())
        if page.locator("figure").count():
            page.wait_for_selector("body[data-drawn]")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture(scope="module")
def paths(written, names, tmp_path_factory):
    results = [written[command].outcome.result for command in ("forecast", "backtest", "plan")]
    row = {"name": names["site"], "status": "degraded", "error": None, "folder": names["roof"]}
    pages = {
        "demo": reports.demo_report(names["site"], names["currency"], *results),
        "fleet": reports.fleet_report([{**row, "summary": written["plan"].outcome.summary}]),
    }
    paths = {name: tmp_path_factory.mktemp(name) / "report.html" for name in pages}
    for name, html in pages.items():
        paths[name].write_text(html, encoding="utf-8")
    return paths | {command: report.path for command, report in written.items()}


def figure(page, title):
    found = page.locator("figure", has=page.locator("h3", has_text=title)).first
    found.evaluate("figure => figure.scrollIntoView({block: 'center'})")
    return found


def point(chart, share):
    """A point of the screen, that share of the way along the chart's x axis."""
    box = chart.locator(".nsewdrag").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def hover_text(page, chart, share):
    page.mouse.move(*point(chart, share), steps=2)
    chart.locator(".hoverlayer text").first.wait_for()
    return " | ".join(chart.locator(".hoverlayer text").all_text_contents())


@pytest.mark.parametrize("command", ["plan", "backtest", "forecast", "check", "fleet"])
def test_a_report_fits_a_phone_and_keeps_names_as_text(visit, paths, names, command):
    page = visit(paths[command], PHONE)
    assert names["site"] in page.locator("header").inner_text()
    assert page.evaluate("window.ran") is None
    assert page.locator("body img, body b, svg a").count() == 0
    assert page.locator(".chart:has(.trace, .hm)").count() == page.locator("figure").count()
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_markup_stays_text_in_legends_axes_and_hover_labels(visit, paths, names):
    page = visit(paths["demo"])
    assert page.title().startswith(names["site"])
    flows = figure(page, "Supply above")
    assert names["roof"] in flows.locator(".legend button").all_inner_texts()
    assert names["roof"] in hover_text(page, flows, 0.55)
    prices = figure(page, "Prices")
    assert prices.locator(".ytitle").text_content() == f"{names['currency']}/kWh"
    assert f" {names['currency']}/kWh" in hover_text(page, prices, 0.5)
    assert page.locator("svg a").count() == 0


def test_charts_hover_and_zoom_together_in_the_sites_time(visit, paths):
    page = visit(paths["plan"])
    flows = figure(page, "Supply above")
    prices = page.locator("figure", has_text="Prices").first

    label = hover_text(page, flows, 12.5 / 100)
    assert "Sun 27 Oct, step from 02:00 UTC+01:00" in label
    assert "pump : -2 kW" in label

    whole_day = prices.locator(".xtick").all_text_contents()
    page.mouse.move(*point(flows, 3 / 100))
    page.mouse.down()
    page.mouse.move(*point(flows, 34 / 100), steps=4)
    page.mouse.up()
    ticks = playwright.expect(prices.locator(".xtick"))
    hours = ["01:00", "02:00", "02:00", "03:00", "04:00", "05:00", "06:00", "07:00"]
    ticks.to_contain_text(hours, timeout=PATIENCE_MS)
    assert "12:00" not in prices.locator(".xtick").all_text_contents()

    flows.locator(".modebar-btn[data-title^=Reset]").click()
    ticks.to_have_text(whole_day, timeout=PATIENCE_MS)

    drawn = flows.locator(".trace.bars").count()
    flows.get_by_role("button", name="pump").click()
    playwright.expect(flows.locator(".trace.bars")).to_have_count(drawn - 1, timeout=PATIENCE_MS)


def test_a_site_of_many_parts_and_one_step(visit, plan_with):
    homes = range(8)
    changes = {f"series.home_{k}": {"point": 2, "lower": 1, "upper": 3} for k in homes}
    changes |= {f"demand.home_{k}": {"carrier": "electricity", "power": f"home_{k}"} for k in homes}
    page = visit(plan_with({**changes, "plan.horizon": "15min"}).path)
    assert "9 demands" in figure(page, "Supply above").locator(".legend").inner_text()

    folded = page.locator("figure", has_text="Forecast of home_7")
    assert folded.locator("svg").count() == 0
    page.locator("summary", has_text="More forecasts").click()
    forecast = folded.locator(".js-line").last
    forecast.wait_for(state="attached")
    assert forecast.bounding_box()["width"] > 300
